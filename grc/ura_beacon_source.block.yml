id: ura_beacon_source
label: URA Beacon Source
category: '[URA]/Beacon'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: timed
    label: Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Continuous stream, Timed bursts]
-   id: start_time
    label: First burst (s)
    dtype: real
    default: '1.0'
    hide: ${ 'none' if timed == 'True' else 'all' }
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

asserts:
- ${ isinstance(waveform, ura.Waveform) }
- ${ round(waveform.period * waveform.sample_rate) >= waveform.frame_samples }
- ${ 2 * abs(shift) + waveform.bandwidth <= (radio_rate or waveform.sample_rate) }
- ${ start_time >= 0 }

outputs:
-   domain: stream
    dtype: complex

templates:
    imports: from gnuradio import ura
    make: ura.beacon_source(${waveform}, ${start_time if timed == 'True' else 'None'}, radio_rate=${radio_rate} or None, shift=${shift})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'First burst', lambda: ${start_time})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"

documentation: |-
    The base station's side of a cell trial: one beacon in each period of the waveform. Devices take their time, frequency and power from it. The base station's own receiver must hear it too.

    Output: a continuous stream has zeros between the frames, and suits any radio. Timed bursts are tagged tx_sob, tx_time, packet_len and tx_eob, for a UHD sink or a URA Soapy Sink. First burst is then a time on the radio's clock.

    Radio rate and Shift: for a stock sink that runs at another rate than the waveform, or is tuned Shift below the signal to keep its carrier leak out of it. With 0 the rate is the waveform's. A URA Soapy Sink does both by itself, so leave them at 0 there.

    Waveform: the ID of a URA Beacon Waveform block.

file_format: 1
