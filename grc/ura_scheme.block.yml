id: variable_ura_scheme
label: URA Scheme
category: '[URA]/Bare Frames'
flags: [show_id, python]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: fields
    options: [fields, tree, file]
    option_labels: [These fields, 'These fields, tree code (CB-CS)', TOML file]
    hide: ${ 'part' if source == 'fields' else 'none' }
-   id: path
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: slots
    label: Slots
    dtype: real
    default: '6'
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: slot_bits
    label: Bits a slot
    dtype: real
    default: '17'
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: slot_length
    label: Samples a slot
    dtype: real
    default: '340'
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: codebook
    label: Codebook
    dtype: enum
    default: gaussian
    options: [gaussian, fourier]
    option_labels: [Gaussian, Fourier]
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: own_codebook
    label: Own codebook
    dtype: raw
    default: None
    hide: ${ 'all' if source == 'file' else 'part' if own_codebook is None else 'none' }
-   id: seed
    label: Codebook seed
    dtype: real
    default: '0'
    hide: ${ 'all' if source == 'file' else 'part' }
-   id: scramble
    label: Scramble
    dtype: enum
    default: 'True'
    options: ['True', 'False', plain_codebook]
    option_labels: ['Yes', 'No', 'Yes, on the plain codebook (0.1.0)']
    hide: ${ 'all' if source == 'file' else 'part' if scramble == 'True' else 'none' }
-   id: packets
    label: Packets
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'all' if source == 'file' else 'none' if packets == 'True' else 'part' }

value: ${ ura.load_scheme(path) if source == 'file' else (ura.TreeScheme if source == 'tree' else ura.Scheme)(int(slots), int(slot_bits), int(slot_length), str(codebook) if own_codebook is None else own_codebook, int(seed), scramble=scramble != 'False', packets=packets == 'True', plain_codebook=scramble == 'plain_codebook') }

asserts:
- ${ source != 'file' or len(path) > 0 }
- ${ source == 'file' or 1 <= slots <= 64 }
- ${ source == 'file' or 1 <= slot_bits <= 22 }
- ${ source == 'file' or 2 <= slot_length <= 16384 }
- ${ slots % 1 == 0 }
- ${ slot_bits % 1 == 0 }
- ${ slot_length % 1 == 0 }
- ${ seed % 1 == 0 }

templates:
    imports: from gnuradio import ura
    var_make: |-
        % if source == 'file':
        self.${id} = ${id} = ura.load_scheme(${path})
        % else:
        self.${id} = ${id} = ura.${'TreeScheme' if source == 'tree' else 'Scheme'}(ura.whole(${slots}), ura.whole(${slot_bits}), ura.whole(${slot_length}), ${repr(str(codebook)) if own_codebook.strip() in ('', 'None') else own_codebook}, ura.whole(${seed}), ${'plain_codebook=True' if scramble == 'plain_codebook' else 'scramble=' + scramble}, packets=${packets})
        % endif
    callbacks:
    - "ura.cannot_change(self.${id}, 'File', lambda: ${path})"
    - "ura.cannot_change(self.${id}, 'Slots', lambda: ${slots})"
    - "ura.cannot_change(self.${id}, 'Bits a slot', lambda: ${slot_bits})"
    - "ura.cannot_change(self.${id}, 'Samples a slot', lambda: ${slot_length})"
    - "ura.cannot_change(self.${id}, 'Own codebook', lambda: ${own_codebook})"
    - "ura.cannot_change(self.${id}, 'Codebook seed', lambda: ${seed})"

documentation: |-
    What transmitters and the receiver must agree on. Set this block's ID to "scheme", and the other URA blocks find it.

    A message of Slots x Bits a slot bits is cut into one piece for each slot. Each piece picks a codeword, of Samples a slot complex samples, from a codebook that all users share. The defaults are the paper's: 102 bits in 2040 samples, for about 150 users on 32 antennas.

    Source: these fields; the same fields for the paper's baseline, which spends some bits on a tree code (the paper has 17 slots of 14 bits and 167 samples); or a TOML file, as the ura command reads it. Give the file's full path.

    Codebook: Fourier has a constant envelope and decodes faster. Gaussian is the paper's.

    Own codebook: a (codewords, samples) matrix or a Codebook from a Python Module block, such as epy_module_0.my_matrix. It replaces the built-in one. A recording cannot store such a scheme.

    Codebook seed: picks the codebook. Both ends need the same one.

    Scramble: makes messages that are alike, such as text or records, look unrelated on the air, which the receiver needs. It costs no bit. Both ends need the same choice. No is for random bits alone, and the plain codebook is for senders and recordings of gr-ura 0.1.0 that scramble.

    Packets: choose Yes if the senders use a URA Packet Splitter. Recordings then say so, ura decode prints whole packets, and URA Text to Message sends each line as one packet.

file_format: 1
