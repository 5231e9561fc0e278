id: ura_packet_splitter
label: URA Packet Splitter
category: '[URA]/Text and Packets'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ scheme.message_bits >= 16 }

inputs:
-   domain: message
    id: packets

outputs:
-   domain: message
    id: messages

templates:
    imports: from gnuradio import ura
    make: |-
        ura.packet_splitter(${scheme})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"

documentation: |-
    Cuts each packet into messages for a URA Frame Transmitter, which sends one in each frame. A URA Packet Joiner behind the receiver puts them together again. With the default scheme a frame carries 10 bytes, and a packet adds 5 or 6 for its length and its CRC-32.

    packets: PDUs of 0 to 4096 bytes, as from Socket PDU or Random PDU; or text, as from a Message Strobe's pmt.intern("text") or a QT GUI Message Edit Box. Anything else is logged and counted. A PDU's metadata is not sent.

    Scheme: the ID of a URA Scheme block.

file_format: 1
