id: ura_air_receiver
label: URA Beacon Receiver
category: '[URA]/Beacon'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: antennas
    label: Antennas
    dtype: real
    default: '4'
-   id: vector
    label: Antenna ports
    dtype: enum
    default: 'False'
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
    default: 'True'
    options: ['True', 'False']
    option_labels: [Live (may drop frames), File or simulation]
-   id: queue_frames
    label: Queue (frames)
    dtype: real
    default: '16'
    hide: ${ 'part' if live == 'True' else 'all' }
-   id: full_scale
    label: Full scale
    dtype: real
    default: '0'
    hide: part
-   id: radio_rate
    label: Radio rate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if radio_rate else 'part' }
-   id: shift
    label: Shift (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if shift else 'part' }
-   id: array
    label: Array file
    dtype: file_open
    default: ''
    hide: ${ 'none' if array else 'part' }

asserts:
- ${ own_detector is None or callable(own_detector) }
- ${ own_stitcher is None or callable(own_stitcher) }
- ${ isinstance(waveform, ura.Waveform) }
- ${ radio_rate == 0 or 2 * abs(shift) + waveform.bandwidth <= radio_rate }
- ${ 1 <= antennas <= 1024 }
- ${ antennas * waveform.frame_samples <= 2**26 }
- ${ max_doubt is None or 0 <= max_doubt <= 1 }
- ${ 0 <= users <= 10000 }
- ${ 0 <= threads <= 4096 }
- ${ 1 <= queue_frames <= 1024 }
- ${ 0 <= full_scale }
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
-   domain: message
    id: status
    optional: true
-   domain: message
    id: loudest
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.air_receiver(
            ${waveform},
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
            full_scale=${full_scale} or None,
            radio_rate=${radio_rate} or None,
            shift=${shift})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Own detector', lambda: ${own_detector})"
    - "ura.cannot_change(self.${id}, 'Own stitcher', lambda: ${own_stitcher})"
    - "ura.cannot_change(self.${id}, 'Max doubt', lambda: ${max_doubt})"
    - "ura.cannot_change(self.${id}, 'Known users', lambda: ${users})"
    - "ura.cannot_change(self.${id}, 'Threads', lambda: ${threads})"
    - "ura.cannot_change(self.${id}, 'Queue', lambda: ${queue_frames})"
    - "ura.cannot_change(self.${id}, 'Full scale', lambda: ${full_scale})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"
    - "ura.cannot_change(self.${id}, 'Array file', lambda: ${array})"

documentation: |-
    The base station's receiver for real radios. It takes raw samples, finds each beacon, removes DC and the common timing, carrier and clock offsets, and decodes the frame. The channels must share a clock, but need no calibration. It logs clipping, a dead channel and channels out of step, once each.

    messages: a PDU for each message, with frame, snr_db (per symbol), doubt, channel, timing_offset (samples), frequency_offset (Hz), delay (s) and distance (m). Set Radius in the waveform for devices that are far away.

    frames: a dictionary for each frame, as from a URA Frame Receiver, and with start (samples), carrier_offset (Hz), clock_offset (ppm), beacon_snr_db, distances (m), warnings and overflows.

    details: the same with each slot's detections, for a URA Frame Display.

    status: five times a second, the state, each antenna's level and the current warning, for a URA Status Display.

    loudest: as often, a PDU with the 2,048 loudest raw samples. Through a PDU to Tagged Stream, it lets the stock spectrum and waterfall show even rare bursts.

    A new rx_time or rx_rate tag on the first input marks an overflow. It costs only the frames that it touches, which are reported as refused.

    Radio rate: the inputs' samples a second, if they differ from the waveform's. With 0 it is read from the rx_rate tag, unless the samples turn out to be at the waveform's rate, as behind a decimator. Shift: how far the signal lies above the centre of the inputs.

    Waveform: the ID of a URA Beacon Waveform block.

    Detector, Own detector, Own stitcher, Max doubt, Known users, Threads: as in the URA Frame Receiver. Refine across slots also measures each device's own timing and frequency, so leave it on.

    Source: a live source never waits, so a frame that finds Queue others waiting is dropped whole and counted. A file or simulation waits for the decoder, and no frame is lost. A File Source with no Throttle always waits.

    Full scale: the I or Q value at which the radio clips, which is 1 for UHD and SoapySDR. With 0, clipping is noticed only where it leaves flat tops.

    Array file: the antennas' positions, as in examples/kraken.toml. Each PDU then has a bearing, in degrees clockwise from north, and a bearing_fit. The carrier is that of the rx_freq tag, or else the file's.

file_format: 1
