id: ura_free_receiver
label: URA Free-Running Receiver
category: '[URA]/Free-Running'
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
    default: '1'
-   id: vector
    label: Antenna ports
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: [One vector, Separate]
    hide: part
-   id: live
    label: Source
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [Live (may skip air), File or simulation]
-   id: threads
    label: Threads
    dtype: real
    default: '0'
    hide: part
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
- ${ isinstance(waveform, ura.FreeRunning) }
- ${ radio_rate == 0 or 2 * abs(shift) + waveform.bandwidth <= radio_rate }
- ${ 1 <= antennas <= 64 }
- ${ 0 <= threads <= 4096 }
- ${ 0 <= full_scale }
- ${ antennas % 1 == 0 }
- ${ threads % 1 == 0 }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 64) }

outputs:
-   domain: message
    id: messages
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
        ura.free_receiver(
            ${waveform},
            ${antennas},
            array=${array} or None,
            threads=${threads} or None,
            vector=${vector},
            live=${live},
            full_scale=${full_scale} or None,
            radio_rate=${radio_rate} or None,
            shift=${shift})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Threads', lambda: ${threads})"
    - "ura.cannot_change(self.${id}, 'Full scale', lambda: ${full_scale})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"
    - "ura.cannot_change(self.${id}, 'Array file', lambda: ${array})"

documentation: |-
    The receiver for free-running devices. It takes a radio's raw samples, separates overlapping bursts by time, frequency and channel, and publishes each packet whose check holds. The antennas must share a clock, but need no calibration. When it finds nothing, it logs what the samples show.

    messages: a PDU for each packet, with start (sample), time and duration (s), frequency_offset (Hz), snr_db, channel and utc (seconds since 1970).

    status: five times a second, the state, each antenna's level and the current warning, for a URA Status Display.

    loudest: as often, a PDU with the 2,048 loudest raw samples. Through a PDU to Tagged Stream, it lets the stock spectrum and waterfall show even rare bursts.

    Source: a live source never waits, so if the decoder falls behind, stretches of air are skipped and counted. A file or simulation waits for the decoder, and nothing is lost. A File Source with no Throttle always waits.

    Threads: cores to use; 0 is all.

    Full scale: the I or Q value at which the radio clips, which is 1 for UHD and SoapySDR. With 0, clipping is noticed only where it leaves flat tops.

    Radio rate: the inputs' samples a second, if they differ from the waveform's. With 0 it is read from the rx_rate tag, unless the samples turn out to be at the waveform's rate, as behind a decimator. Shift: how far the signal lies above the centre of the inputs.

    Waveform: the ID of a URA Free-Running Waveform block.

    Array file: the antennas' positions, as in examples/kraken.toml. Each PDU then has a bearing, in degrees clockwise from north, and a bearing_fit. The carrier is that of the rx_freq tag, or else the file's.

file_format: 1
