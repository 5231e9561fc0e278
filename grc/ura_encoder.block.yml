id: ura_encoder
label: URA Encoder
category: '[URA]/Bare Frames'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }

inputs:
-   domain: stream
    dtype: int

outputs:
-   domain: stream
    dtype: complex

templates:
    imports: from gnuradio import ura
    make: |-
        ura.encoder(${scheme})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"

documentation: |-
    The second half of a transmitter: each index becomes its codeword, one slot of samples with unit mean power. Tags move to the codeword's first sample, and packet_len is rescaled to count samples. An index outside the codebook is logged and gives a silent slot.

    Scheme: the ID of a URA Scheme block.

file_format: 1
