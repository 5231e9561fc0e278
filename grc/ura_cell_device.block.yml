id: ura_cell_device
label: URA Cell Device
category: '[URA]/Beacon'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: full_power_db
    label: Full power below (dBFS)
    dtype: real
    default: '-40'
-   id: delay
    label: Radio delay (samples)
    dtype: raw
    default: None
    hide: ${ 'part' if delay is None else 'none' }
-   id: lead_time
    label: Lead time (s)
    dtype: real
    default: '0.05'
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

asserts:
- ${ isinstance(waveform, ura.Waveform) }
- ${ round(waveform.period * waveform.sample_rate) >= waveform.frame_samples }
- ${ 2 * abs(shift) + waveform.bandwidth <= (radio_rate or waveform.sample_rate) }
- ${ -200 <= full_power_db <= 200 }
- ${ abs(delay or 0) <= waveform.period_samples }
- ${ 0 <= lead_time <= 6 * waveform.period }

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: messages

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: sent
    optional: true
-   domain: message
    id: beacons
    optional: true

templates:
    imports: from gnuradio import ura
    make: ura.cell_device(${waveform}, ${full_power_db}, ${delay}, ${lead_time}, radio_rate=${radio_rate} or None, shift=${shift})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Full power below', lambda: ${full_power_db})"
    - "ura.cannot_change(self.${id}, 'Radio delay', lambda: ${delay})"
    - "ura.cannot_change(self.${id}, 'Lead time', lambda: ${lead_time})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"

documentation: |-
    One device of a cell trial. Wire it between the source and the sink of one full-duplex radio. It locks to the base station's beacons, and then sends each PDU from messages in a frame of its own, with its time, frequency and power corrected.

    If the input has rx_time tags, the output is bursts tagged tx_sob, tx_time, packet_len and tx_eob, for a UHD sink or a URA Soapy Sink. If not, as with a Pluto, it is one unbroken stream, and the block times its bursts by hearing them itself. It says so when a break in a stream has moved them.

    sent: each PDU as it goes out, with gain_db. beacons: a dictionary for each beacon heard, with start, carrier_offset (Hz), power_db (dBFS), snr_db and locked.

    Full power below: while the beacon is weaker than this, the device sends at full power. For each dB more it sends a dB less, so that near and far devices arrive alike.

    Radio delay: None measures the radio's own delay, out and in, with a short probe between two frames. For a radio with timestamps that cannot hear itself, give it in samples.

    Lead time: with timestamps, what the host needs from a received sample to a sent one. Raise it if the radio reports late bursts.

    Radio rate and Shift: for a stock source and sink that run at another rate than the waveform, or are tuned Shift below the signal to keep their carrier leak out of it. With 0 the rate is the waveform's. The URA Soapy blocks do both by themselves, so leave them at 0 there.

    Waveform: the ID of a URA Beacon Waveform block.

file_format: 1
