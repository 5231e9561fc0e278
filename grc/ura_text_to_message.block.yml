id: ura_text_to_message
label: URA Text to Message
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
- ${ scheme.message_bits >= 8 }

inputs:
-   domain: message
    id: text

outputs:
-   domain: message
    id: messages

templates:
    imports: from gnuradio import ura
    make: |-
        ura.text_to_message(${scheme})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"

documentation: |-
    Turns text into PDUs for a URA Frame Transmitter, as UTF-8. It takes what a QT GUI Message Edit Box gives, a Message Strobe's pmt.intern("text"), or a PDU of bytes.

    If the scheme has Packets set, each line is one packet, for a URA Packet Joiner behind the receiver. Otherwise each line starts a new message, padded with zero bytes; set Scramble in the scheme then. A line that is too long for one message, which is 12 bytes with the default scheme, goes on in the next, and arrives as unrelated pieces.

    Scheme: the ID of a URA Scheme block.

file_format: 1
