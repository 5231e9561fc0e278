id: ura_receiver
label: URA Frame Receiver
category: '[URA]/Bare Frames'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: antennas
    label: Antennas
    dtype: real
    default: '32'
-   id: vector
    label: Antenna ports
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [One vector, Separate]
    hide: part
-   id: detector
    label: Detector
    dtype: enum
    default: hygamp
    options: [hygamp, sbl, covariance, amp-mmv, cosamp, group-lasso]
    option_labels: [HyGAMP, Sparse Bayesian learning, Covariance, AMP-MMV, CoSaMP, Group lasso]
-   id: own_detector
    label: Own detector
    dtype: raw
    default: None
    hide: ${ 'part' if own_detector is None else 'none' }
-   id: own_stitcher
    label: Own stitcher
    dtype: raw
    default: None
    hide: ${ 'part' if own_stitcher is None else 'none' }
-   id: refine
    label: Refine across slots
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: max_doubt
    label: Max doubt
    dtype: raw
    default: None
    hide: ${ 'all' if refine == 'False' else 'part' if max_doubt is None else 'none' }
-   id: users
    label: Known users
    dtype: real
    default: '0'
    hide: ${ 'none' if users else 'part' }
-   id: threads
    label: Threads
    dtype: real
    default: '0'
    hide: part
-   id: live
    label: Source
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: [Live (may drop frames), File or simulation]
    hide: ${ 'none' if live == 'True' else 'part' }
-   id: queue_frames
    label: Queue (frames)
    dtype: real
    default: '4'
    hide: ${ 'part' if live == 'True' else 'all' }
-   id: wait_for_tag
    label: First frame
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: [At a frame_start tag, At sample 0]
    hide: part
-   id: array
    label: Array file
    dtype: file_open
    default: ''
    hide: ${ 'none' if array else 'part' }

asserts:
- ${ own_detector is None or callable(own_detector) }
- ${ own_stitcher is None or callable(own_stitcher) }
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ 1 <= antennas <= 1024 }
- ${ antennas * scheme.frame_length <= 2**26 }
- ${ max_doubt is None or 0 <= max_doubt <= 1 }
- ${ 0 <= users <= 10000 }
- ${ 0 <= threads <= 4096 }
- ${ 1 <= queue_frames <= 1024 }
- ${ antennas % 1 == 0 }
- ${ users % 1 == 0 }
- ${ threads % 1 == 0 }
- ${ queue_frames % 1 == 0 }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 1024) }

outputs:
-   domain: message
    id: messages
    optional: true
-   domain: message
    id: frames
    optional: true
-   domain: message
    id: details
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.receiver(
            ${scheme},
            ${antennas},
            users=${users} or None,
            detector=${own_detector} or '${detector}',
            stitcher=${own_stitcher} or 'mixture',
            refine=${refine},
            max_doubt=${max_doubt},
            array=${array} or None,
            threads=${threads} or None,
            vector=${vector},
            live=${live},
            queue_frames=${queue_frames},
            wait_for_tag=${wait_for_tag})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Own detector', lambda: ${own_detector})"
    - "ura.cannot_change(self.${id}, 'Own stitcher', lambda: ${own_stitcher})"
    - "ura.cannot_change(self.${id}, 'Max doubt', lambda: ${max_doubt})"
    - "ura.cannot_change(self.${id}, 'Known users', lambda: ${users})"
    - "ura.cannot_change(self.${id}, 'Threads', lambda: ${threads})"
    - "ura.cannot_change(self.${id}, 'Queue', lambda: ${queue_frames})"
    - "ura.cannot_change(self.${id}, 'Array file', lambda: ${array})"

documentation: |-
    The base station: finds every user's message in each frame. It needs neither the number of users, nor their channels, nor the noise level. Frames start at sample 0, or at a frame_start tag on the first input.

    messages: a PDU for each message, with frame, snr_db (dB per sample and antenna), doubt and channel.

    frames: a dictionary for each frame, with status, messages, withheld, overloaded, decode_seconds, and the counts decoded, dropped and refused.

    details: the same with each slot's detections, for a URA Frame Display.

    Scheme: the ID of a URA Scheme block.

    Detector: finds the codewords in a slot. Refine across slots: recovers users who collide or are missed in a slot. HyGAMP with no refinement is the paper's receiver. A tree-code scheme uses neither setting.

    Max doubt: a message whose chance of being wrong is greater is withheld, and counted. None is 0.02, or 0.5 for fragments of packets, which have a checksum: if the scheme has Packets set, or a URA Packet Joiner is wired to this block.

    Own detector, Own stitcher: a function from a Python Module block, such as epy_module_0.my_stitcher. It replaces the built-in one.

    Known users: 0 learns the number from the signal. Threads: 0 uses every core.

    Source: a file or simulation waits for the decoder, and no frame is lost. A live source never waits: a frame that finds Queue others waiting is dropped whole and counted. A File Source with no Throttle always waits.

    Array file: the antennas' positions, as in examples/kraken.toml. Each PDU then has a bearing, in degrees clockwise from north, and a bearing_fit. Its frequency is the carrier.

file_format: 1
