id: ura_transmitter
label: URA Frame Transmitter
category: '[URA]/Bare Frames'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: continuous
    label: When idle
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: [Silent frames, No samples]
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
    dtype: complex
-   domain: message
    id: sent
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.transmitter(${scheme}, continuous=${continuous}, queue_messages=${queue_messages})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Queue', lambda: ${queue_messages})"

documentation: |-
    One user's transmitter: each PDU becomes one frame of samples with unit mean power. Frames follow back to back, each tagged packet_len.

    A PDU holds one message, packed most significant bit first and padded with zero bits: 13 bytes for 102 bits. Any other PDU is logged, counted and left out. For text, or bytes of any length, put a URA Packet Splitter in front.

    Scheme: the ID of a URA Scheme block.

    When idle: Silent frames keeps several transmitters in step on one URA Frame Channel, and needs a Throttle downstream. No samples waits for the next PDU.

    Queue: messages that may wait. Further ones are dropped, with a warning.

    The sent port repeats each PDU as it goes out, with its frame number, for a URA Scoreboard.

file_format: 1
