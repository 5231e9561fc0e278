id: ura_air_channel
label: URA Air Channel
category: '[URA]/Radios and Recordings'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: devices
    label: Devices
    dtype: real
    default: '3'
-   id: antennas
    label: Antennas
    dtype: real
    default: '4'
-   id: vector
    label: Antenna ports
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [One vector, Separate]
    hide: part
-   id: levels
    label: Levels
    dtype: enum
    default: range
    options: [range, cell]
    option_labels: [A range of SNR, The paper's cell]
    hide: part
-   id: lowest_snr_db
    label: Lowest SNR (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if levels == 'range' else 'all' }
-   id: highest_snr_db
    label: Highest SNR (dB)
    dtype: real
    default: '20'
    hide: ${ 'none' if levels == 'range' else 'all' }
-   id: power_dbm
    label: Power (dBm)
    dtype: real
    default: '20'
    hide: ${ 'none' if levels == 'cell' else 'all' }
-   id: radius
    label: Radius (m)
    dtype: real
    default: '0'
-   id: profile
    label: Multipath
    dtype: enum
    default: flat
    options: [flat, EPA, EVA, ETU]
    option_labels: [One path, EPA, EVA, ETU]
-   id: doppler
    label: Doppler (Hz)
    dtype: real
    default: '0'
    hide: part
-   id: crystal_ppm
    label: Crystals (ppm)
    dtype: real
    default: '25'
-   id: oscillator
    label: Oscillators
    dtype: raw
    default: "'ideal'"
    options: ["'ideal'", "'typical'", "'pulled'"]
    option_labels: [Ideal, Typical, Pulled]
-   id: neighbours
    label: Neighbours
    dtype: raw
    default: '[]'
    options: ['[]', "['lora']", "['fsk']", "['ook']", "['lora', 'fsk', 'ook']"]
    option_labels: [None, LoRa, FSK, OOK, 'LoRa, FSK and OOK']
-   id: model
    label: Channels
    dtype: raw
    default: None
    hide: part
-   id: frequency
    label: Carrier (Hz)
    dtype: real
    default: '915e6'
    hide: part
-   id: noise_db
    label: Noise (dBFS)
    dtype: real
    default: '-50'
    hide: part
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: part

asserts:
- ${ hasattr(waveform, 'symbol_rate') }
- ${ 1 <= devices <= 10000 }
- ${ 1 <= antennas <= 1024 }
- ${ -200 <= lowest_snr_db <= highest_snr_db <= 200 }
- ${ 0 <= radius <= 1e6 }
- ${ levels != 'cell' or radius > 0 }
- ${ 0 <= doppler <= 1e6 }
- ${ 0 <= crystal_ppm <= 1000 }
- ${ seed >= 0 }
- ${ ura.Scene(oscillator=oscillator, neighbours=neighbours, model=model) }
- ${ devices % 1 == 0 }
- ${ antennas % 1 == 0 }
- ${ seed % 1 == 0 }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ min(int(devices), 10000) }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 1024) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.air_channel(
            ${waveform},
            ${devices},
            ${antennas},
        % if levels == 'cell':
            power_dbm=${power_dbm},
        % else:
            snr_db=(${lowest_snr_db}, ${highest_snr_db}),
        % endif
            profile='${profile}',
            radius=${radius},
            doppler=${doppler},
            crystal_ppm=${crystal_ppm},
            oscillator=${oscillator},
            neighbours=${neighbours},
            model=${model},
            frequency=${frequency},
            noise_db=${noise_db},
            seed=${seed},
            vector=${vector})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Devices', lambda: ${devices})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Lowest SNR', lambda: ${lowest_snr_db})"
    - "ura.cannot_change(self.${id}, 'Highest SNR', lambda: ${highest_snr_db})"
    - "ura.cannot_change(self.${id}, 'Power', lambda: ${power_dbm})"
    - "ura.cannot_change(self.${id}, 'Radius', lambda: ${radius})"
    - "ura.cannot_change(self.${id}, 'Doppler', lambda: ${doppler})"
    - "ura.cannot_change(self.${id}, 'Crystals', lambda: ${crystal_ppm})"
    - "ura.cannot_change(self.${id}, 'Oscillators', lambda: ${oscillator})"
    - "ura.cannot_change(self.${id}, 'Neighbours', lambda: ${neighbours})"
    - "ura.cannot_change(self.${id}, 'Channels', lambda: ${model})"
    - "ura.cannot_change(self.${id}, 'Carrier', lambda: ${frequency})"
    - "ura.cannot_change(self.${id}, 'Noise', lambda: ${noise_db})"
    - "ura.cannot_change(self.${id}, 'Seed', lambda: ${seed})"

documentation: |-
    Simulates the air between devices and antennas, for either waveform. Each input gets its own delay, crystal error, multipath and fading, and the sum gets noise. Every input must keep flowing, so use transmitters that send zeros between their bursts.

    With a beacon waveform, the first input carries the beacon and stands at the receiver. The other inputs are devices that have locked to it: they share its crystal, and are late by their round trips.

    Levels: each device draws its SNR per symbol and antenna from the range. In the paper's cell it follows from Power and the device's distance.

    Radius: the devices are spread evenly over a disc of this size.

    Doppler: the largest shift. Each path has its own, so the channels fade over time. With 0 they stay as they were drawn.

    Noise: the level in each sample against full scale. The devices' levels follow from it.

    Oscillators: how a carrier strays during a burst. Typical is a cheap sensor's. Pulled starts up to 1 kHz off, and settles in 1 ms. Or type your own, such as ura.Oscillator(pull=300, drift=5e3, walk=0.05).

    Neighbours: other systems in the band. Each in the menu is 30 dB over the noise, and sends for a tenth of the time. Or type your own, such as [ura.Neighbour('fsk', snr_db=35, duty=0.5, offset=50e3, rate=38.4e3, width=40e3)].

    Channels: None is Rayleigh fading. Or type a model, such as ura.channels.Measured(ura.channels.load_channels('site.npy')). Its level in dB adds to the SNR.

    Seed: the same number gives the same run.

file_format: 1
