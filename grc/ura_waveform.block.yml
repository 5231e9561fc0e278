id: variable_ura_waveform
label: URA Beacon Waveform
category: '[URA]/Beacon'
flags: [show_id, python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: 1e6
-   id: period
    label: Beacon period (s)
    dtype: real
    default: '0.1'
-   id: samples_per_symbol
    label: Samples a symbol
    dtype: real
    default: '4'
    hide: part
-   id: roll_off
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: part
-   id: guard
    label: Guard (symbols)
    dtype: real
    default: '64'
    hide: part
-   id: back_off_db
    label: Back-off (dB)
    dtype: real
    default: '12'
    hide: part
-   id: max_timing
    label: Device timing (symbols)
    dtype: real
    default: '0.25'
    hide: part
-   id: max_frequency
    label: Device frequency (Hz)
    dtype: real
    default: '40'
    hide: part
-   id: radius
    label: Cell radius (m)
    dtype: real
    default: '0'

value: ${ ura.Waveform(scheme, sample_rate, int(samples_per_symbol), roll_off, int(guard), back_off_db, period, max_timing, max_frequency, radius) }

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ 1 <= sample_rate <= 1e10 }
- ${ 2 <= samples_per_symbol <= 64 }
- ${ 0.2 <= roll_off <= 0.5 }
- ${ 0 <= guard <= 65536 }
- ${ 0 <= back_off_db <= 60 }
- ${ 0 <= max_timing <= 0.5 }
- ${ 0 <= max_frequency }
- ${ 0 <= radius <= min(64, scheme.slot_length / 4) * 1.5e8 * samples_per_symbol / sample_rate }
- ${ samples_per_symbol % 1 == 0 }
- ${ guard % 1 == 0 }

templates:
    imports: from gnuradio import ura
    var_make: |-
        self.${id} = ${id} = ura.Waveform(
            ${scheme},
            sample_rate=${sample_rate},
            samples_per_symbol=ura.whole(${samples_per_symbol}),
            roll_off=${roll_off},
            guard=ura.whole(${guard}),
            back_off_db=${back_off_db},
            period=${period},
            max_timing=${max_timing},
            max_frequency=${max_frequency},
            radius=${radius})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Sample rate', lambda: ${sample_rate})"
    - "ura.cannot_change(self.${id}, 'Beacon period', lambda: ${period})"
    - "ura.cannot_change(self.${id}, 'Samples a symbol', lambda: ${samples_per_symbol})"
    - "ura.cannot_change(self.${id}, 'Roll-off', lambda: ${roll_off})"
    - "ura.cannot_change(self.${id}, 'Guard', lambda: ${guard})"
    - "ura.cannot_change(self.${id}, 'Back-off', lambda: ${back_off_db})"
    - "ura.cannot_change(self.${id}, 'Device timing', lambda: ${max_timing})"
    - "ura.cannot_change(self.${id}, 'Device frequency', lambda: ${max_frequency})"
    - "ura.cannot_change(self.${id}, 'Cell radius', lambda: ${radius})"

documentation: |-
    How a scheme goes over real radios: a beacon, a guard time, then every device's burst. Set this block's ID to "waveform", and the over-the-air blocks find it. All radios of a trial need the same settings.

    Scheme: the ID of a URA Scheme block. One sample of a codeword is one symbol on the air.

    Sample rate: give the radio blocks waveform.sample_rate. The signal is (1 + Roll-off) x Sample rate / Samples a symbol wide: 337.5 kHz with the defaults.

    Beacon period: seconds from one frame to the next. For a transmitter it must hold a frame, which is 12.8 ms with the defaults.

    Guard: silence between the beacon and the bursts.

    Back-off: how far the mean power lies under the transmitter's full scale.

    Device timing and frequency: how far from the beacon the receiver looks for each device's own errors.

    Cell radius: how far away the receiver looks for devices, which are late by their round trip. 0 serves to about 300 m at 1 MS/s. Only the receiver uses it.

file_format: 1
