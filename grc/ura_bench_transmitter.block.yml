id: ura_bench_transmitter
label: URA Bench Transmitter
category: '[URA]/Beacon'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: devices
    label: Virtual devices
    dtype: real
    default: '4'
-   id: outputs
    label: Radio outputs
    dtype: real
    default: '1'
-   id: gains
    label: Gains
    dtype: raw
    default: None
    hide: ${ 'part' if gains is None else 'none' }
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
- ${ 1 <= devices <= 10000 }
- ${ 1 <= outputs <= 1024 }
- ${ gains is None or len(gains) == devices }
- ${ gains is None or all((len(row) if hasattr(row, '__len__') else 1) == outputs for row in gains) }
- ${ start_time >= 0 }
- ${ devices % 1 == 0 }
- ${ outputs % 1 == 0 }

inputs:
-   domain: message
    id: messages
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ min(int(outputs), 1024) }
-   domain: message
    id: sent
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.bench_transmitter(
            ${waveform},
            ${f'ura.spread_gains(ura.whole({devices}), ura.whole({outputs}))' if str(gains).strip() in ('None', '') else gains},
            ${start_time if timed == 'True' else 'None'},
            radio_rate=${radio_rate} or None,
            shift=${shift})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Virtual devices', lambda: ${devices})"
    - "ura.cannot_change(self.${id}, 'Radio outputs', lambda: ${outputs})"
    - "ura.cannot_change(self.${id}, 'Gains', lambda: ${gains})"
    - "ura.cannot_change(self.${id}, 'First burst', lambda: ${start_time})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"

documentation: |-
    One radio that sends the beacon and plays several devices. In each period, every virtual device takes one waiting PDU from messages, or keeps silent if there is none. Each PDU that goes out is published on sent.

    Gains: None spreads the devices over 9 dB and round the circle. Or give a complex gain for each device, such as [1, 0.7j, -0.5]; with several outputs, a precoder for each, such as [[1, 1], [1, -1]]. Only the ratios count. The receiver tells devices apart by their gains, so no two may be alike.

    Radio outputs: the transmitter's channels. The beacon is on the first.

    Output: a continuous stream has zeros between the frames, and suits any radio. Timed bursts are tagged tx_sob, tx_time, packet_len and tx_eob, for a UHD sink or a URA Soapy Sink. First burst is then a time on the radio's clock.

    Radio rate and Shift: for a stock sink that runs at another rate than the waveform, or is tuned Shift below the signal to keep its carrier leak out of it. With 0 the rate is the waveform's. A URA Soapy Sink does both by itself, so leave them at 0 there.

    Waveform: the ID of a URA Beacon Waveform block.

file_format: 1
