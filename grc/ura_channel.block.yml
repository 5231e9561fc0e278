id: ura_channel
label: URA Frame Channel
category: '[URA]/Bare Frames'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: users
    label: Transmitters
    dtype: real
    default: '3'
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
-   id: model
    label: Channels
    dtype: enum
    default: equal
    options: [cell, equal, los, ring, cell_free, measured, own]
    option_labels: [The paper's cell, Equal powers, Line of sight, One ring, Cell-free, Measured, Own]
-   id: power_dbm
    label: Power (dBm)
    dtype: real
    default: '20'
    hide: ${ 'none' if model in ('cell', 'cell_free') else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '0'
    hide: ${ 'all' if model in ('cell', 'cell_free', 'own') else 'none' }
-   id: rician_db
    label: Rician factor (dB)
    dtype: real
    default: '10'
    hide: ${ 'none' if model == 'los' else 'all' }
-   id: spread_degrees
    label: Spread (degrees)
    dtype: real
    default: '10'
    hide: ${ 'none' if model == 'ring' else 'all' }
-   id: own_model
    label: Own model
    dtype: raw
    default: ura.channels.EqualPower()
    hide: ${ 'none' if model == 'own' else 'all' }
-   id: path
    label: Channel file
    dtype: file_open
    default: ''
    hide: ${ 'none' if model == 'measured' else 'all' }
-   id: key
    label: Array name
    dtype: string
    default: ''
    hide: ${ 'part' if model == 'measured' else 'all' }
-   id: speed_kmh
    label: Speed (km/h)
    dtype: real
    default: '0'
-   id: redraw
    label: Each frame
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [New channels, Same channels]
    hide: part
-   id: noise
    label: Add noise
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: part

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ 1 <= users <= 10000 }
- ${ 1 <= antennas <= 1024 }
- ${ antennas * scheme.frame_length <= 2**26 }
- ${ -200 <= power_dbm <= 100 }
- ${ -200 <= snr_db <= 200 }
- ${ -200 <= rician_db <= 200 }
- ${ 0 <= spread_degrees <= 180 }
- ${ model != 'own' or isinstance(own_model, ura.channels.ChannelModel) }
- ${ model != 'measured' or len(path) > 0 }
- ${ 0 <= speed_kmh <= 30000 }
- ${ seed >= 0 }
- ${ users % 1 == 0 }
- ${ antennas % 1 == 0 }
- ${ seed % 1 == 0 }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ min(int(users), 10000) }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 1024) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.channel(
            ${scheme},
            ${users},
            ${antennas},
        % if model == 'cell':
            model=ura.channels.Cell(${power_dbm}),
        % elif model == 'equal':
            model=ura.channels.EqualPower(${snr_db}),
        % elif model == 'los':
            model=ura.channels.LineOfSight(${snr_db}, ${rician_db}),
        % elif model == 'ring':
            model=ura.channels.OneRing(${snr_db}, ${spread_degrees}),
        % elif model == 'cell_free':
            model=ura.channels.CellFree(${power_dbm}),
        % elif model == 'own':
            model=${own_model},
        % else:
            model=ura.channels.Measured(ura.channels.load_channels(${path}, ${key} or None), ${snr_db}),
        % endif
            speed_kmh=${speed_kmh},
            redraw=${redraw},
            noise=${noise},
            seed=${seed},
            vector=${vector})
    callbacks:
    - set_speed_kmh(${speed_kmh})
    - set_${'power_dbm' if model in ('cell', 'cell_free') else 'snr_db'}(${power_dbm if model in ('cell', 'cell_free') else 0 if model == 'own' else snr_db})
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Transmitters', lambda: ${users})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Rician factor', lambda: ${rician_db})"
    - "ura.cannot_change(self.${id}, 'Spread', lambda: ${spread_degrees})"
    - "ura.cannot_change(self.${id}, 'Own model', lambda: ${own_model})"
    - "ura.cannot_change(self.${id}, 'Channel file', lambda: ${path})"
    - "ura.cannot_change(self.${id}, 'Array name', lambda: ${key})"
    - "ura.cannot_change(self.${id}, 'Seed', lambda: ${seed})"

documentation: |-
    Mixes the streams of several transmitters onto the antennas, and adds noise of unit power. It needs samples on every input, so set transmitters that may be idle to send silent frames.

    Power, SNR and Speed can be changed from sliders while it runs. They hold for inputs of unit power, as a URA Frame Transmitter gives.

    Scheme: the ID of a URA Scheme block. It tells the block where slots and frames begin.

    Channels: in the paper's cell, users lie 5 to 1000 m from the base station and all send at Power, in dBm; at 20 dBm the edge has -9 dB per sample. Cell-free users also send at Power, to 49 sites that share out the antennas, so give 98. In the other models SNR is the mean in dB per sample and antenna. Line of sight is Rician on a linear array. In One ring, each user's rays arrive within Spread on either side of its bearing. Measured takes a (vectors, antennas) complex array from a .npy, .npz or .mat file; give Array name if the file holds several. Own takes a ChannelModel from a Python Module block, such as epy_module_0.my_model.

    Speed: every user's, in km/h, at a 2 GHz carrier and 10 MS/s. Channels change from slot to slot.

    Seed: the same number gives the same run.

file_format: 1
