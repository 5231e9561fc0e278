id: ura_slotter
label: URA Slotter
category: '[URA]/Bare Frames'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: queue_messages
    label: Queue (messages)
    dtype: real
    default: '16384'
    hide: part

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ 1 <= queue_messages <= 2**24 }
- ${ queue_messages % 1 == 0 }

inputs:
-   domain: message
    id: messages

outputs:
-   domain: stream
    dtype: int
-   domain: message
    id: sent
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.slotter(${scheme}, queue_messages=${queue_messages})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Queue', lambda: ${queue_messages})"

documentation: |-
    The first half of a transmitter: cuts each PDU into one codeword index for each slot, tagged packet_len. Slot 0 carries the first bits.

    A PDU holds one message, packed most significant bit first and padded with zero bits: 13 bytes for 102 bits. Any other PDU is logged, counted and left out. For text, or bytes of any length, put a URA Packet Splitter in front.

    Scheme: the ID of a URA Scheme block.

    Queue: messages that may wait. Further ones are dropped, with a warning.

    The sent port repeats each PDU as it goes out, with its frame number, for a URA Scoreboard.

file_format: 1
