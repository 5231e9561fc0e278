id: ura_crowd_source
label: URA Crowd Source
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
    default: '4'
-   id: vector
    label: Antenna ports
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [One vector, Separate]
    hide: part
-   id: load
    label: Packets a second
    dtype: real
    default: '20'
-   id: devices
    label: Test devices
    dtype: real
    default: '0'
    hide: ${ 'none' if devices else 'part' }
-   id: lowest_snr_db
    label: Lowest SNR (dB)
    dtype: real
    default: '0'
-   id: highest_snr_db
    label: Highest SNR (dB)
    dtype: real
    default: '20'
-   id: profile
    label: Multipath
    dtype: enum
    default: flat
    options: [flat, EPA, EVA, ETU]
    option_labels: [One path, EPA, EVA, ETU]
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
    default: 915e6
    hide: part
-   id: seconds
    label: Length (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if seconds else 'part' }
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: part

asserts:
- ${ isinstance(waveform, ura.FreeRunning) }
- ${ 1 <= antennas <= 64 }
- ${ load >= 0 }
- ${ 0 <= devices <= 65535 }
- ${ -200 <= lowest_snr_db <= highest_snr_db <= 200 }
- ${ 0 <= crystal_ppm <= 1000 }
- ${ seconds >= 0 }
- ${ seed >= 0 }
- ${ ura.Scene(oscillator=oscillator, neighbours=neighbours, model=model) }
- ${ antennas % 1 == 0 }
- ${ devices % 1 == 0 }
- ${ seed % 1 == 0 }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 64) }
-   domain: message
    id: sent
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.crowd_source(
            ${waveform},
            ${antennas},
            ${load},
            devices=${devices},
            snr_db=(${lowest_snr_db}, ${highest_snr_db}),
            profile='${profile}',
            crystal_ppm=${crystal_ppm},
            oscillator=${oscillator},
            neighbours=${neighbours},
            model=${model},
            frequency=${frequency},
            seconds=${seconds},
            seed=${seed},
            vector=${vector})
    callbacks:
    - set_load(${load})
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Test devices', lambda: ${devices})"
    - "ura.cannot_change(self.${id}, 'Lowest SNR', lambda: ${lowest_snr_db})"
    - "ura.cannot_change(self.${id}, 'Highest SNR', lambda: ${highest_snr_db})"
    - "ura.cannot_change(self.${id}, 'Crystals', lambda: ${crystal_ppm})"
    - "ura.cannot_change(self.${id}, 'Oscillators', lambda: ${oscillator})"
    - "ura.cannot_change(self.${id}, 'Neighbours', lambda: ${neighbours})"
    - "ura.cannot_change(self.${id}, 'Channels', lambda: ${model})"
    - "ura.cannot_change(self.${id}, 'Carrier', lambda: ${frequency})"
    - "ura.cannot_change(self.${id}, 'Length', lambda: ${seconds})"
    - "ura.cannot_change(self.${id}, 'Seed', lambda: ${seed})"

documentation: |-
    Simulates a crowd of free-running sensors as the antennas hear it, with noise. Each sends one 12-byte reading at a random instant, over a Rayleigh channel and on a crystal of its own. The readings also go out on sent. Put a Throttle behind it to run in real time.

    Packets a second: the mean load. A slider can change it.

    Test devices: so many numbered devices share the load, and send test payloads for a URA Device Display. Each keeps its mean SNR and its crystal. With 0, every burst is a new sensor's text reading.

    Lowest and Highest SNR: each sensor draws its SNR per symbol and antenna from this range.

    Length: the stream ends just after this many seconds; 0 runs for ever.

    Oscillators: how a carrier strays during a burst. Typical is a cheap sensor's. Pulled starts up to 1 kHz off, and settles in 1 ms. Or type your own, such as ura.Oscillator(pull=300, drift=5e3, walk=0.05).

    Neighbours: other systems in the band. Each in the menu is 30 dB over the noise, and sends for a tenth of the time. Or type your own, such as [ura.Neighbour('fsk', snr_db=35, duty=0.5, offset=50e3, rate=38.4e3, width=40e3)].

    Channels: None is Rayleigh fading. Or type a model, such as ura.channels.Measured(ura.channels.load_channels('site.npy')). Its level in dB adds to the SNR. To rehearse bearings, type ura.channels.Placed(ura.load_array('kraken.toml')).

    Seed: the same number gives the same run.

    Waveform: the ID of a URA Free-Running Waveform block.

file_format: 1
