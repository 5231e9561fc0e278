id: ura_packet_joiner
label: URA Packet Joiner
category: '[URA]/Text and Packets'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: patience
    label: Patience (frames)
    dtype: real
    default: '128'
    hide: part

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ scheme.message_bits >= 16 }
- ${ patience >= 1 }
- ${ patience % 1 == 0 }

inputs:
-   domain: message
    id: frames

outputs:
-   domain: message
    id: packets
    optional: true
-   domain: message
    id: reports
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.packet_joiner(${scheme}, patience=${patience})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Patience', lambda: ${patience})"

documentation: |-
    Joins the messages of any number of URA Packet Splitters into whole packets. Only a packet whose CRC-32 holds comes out, with its exact length.

    frames: from the receiver's frames port, not from its messages port.

    packets: a PDU for each packet, with the frame and snr_db of its last fragment. Wire it to a URA Text Sink, a URA Frame Display, Socket PDU or Message Debug.

    reports: each frame's report, with the running packets_delivered, packets_lost and packets_waiting.

    Scheme: the ID of a URA Scheme block.

    Patience: frames that a packet waits for its next fragment before it counts as lost.

file_format: 1
