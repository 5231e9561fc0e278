id: ura_sigmf_sink
label: URA SigMF Sink
category: '[URA]/Radios and Recordings'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_save
    default: recording.sigmf-meta
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: waveform
    label: Waveform
    dtype: raw
    default: None
    hide: part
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
-   id: sample_rate
    label: Sample rate (S/s)
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate else 'part' }
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency else 'part' }
-   id: shift
    label: Shift (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if shift else 'part' }
-   id: datatype
    label: Sample type
    dtype: enum
    default: cf32_le
    options: [cf32_le, ci16_le, ci8]
    option_labels: [32-bit float, 16-bit integer, 8-bit integer]
    hide: ${ 'part' if datatype == 'cf32_le' else 'none' }
-   id: overwrite
    label: Overwrite
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

asserts:
- ${ len(path) > 0 }
- ${ scheme is None or isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ waveform is None or isinstance(waveform, (ura.Waveform, ura.FreeRunning)) }
- ${ not isinstance(waveform, ura.Waveform) or scheme in (None, waveform.scheme) }
- ${ waveform is not None or not shift }
- ${ 1 <= antennas <= 1024 }
- ${ 0 <= sample_rate <= 1e12 }
- ${ 0 <= frequency <= 1e12 }
- ${ antennas % 1 == 0 }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 1024) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.sigmf_sink(
            ${path},
            ${antennas},
            ${scheme},
            waveform=${waveform},
            sample_rate=${sample_rate} or None,
            frequency=${frequency} or None,
            datatype='${datatype}',
            vector=${vector},
            overwrite=${overwrite},
            shift=${shift})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Recording', lambda: ${path})"
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Sample rate', lambda: ${sample_rate})"
    - "ura.cannot_change(self.${id}, 'Frequency', lambda: ${frequency})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"

documentation: |-
    Records all antennas as one SigMF recording: NAME.sigmf-meta and NAME.sigmf-data. It stays readable after a crash or on a full disk.

    Scheme: the ID of a URA Scheme block, or None. It is stored, so "ura decode NAME" needs no flags.

    Waveform: the ID of either waveform's block if the input is a radio's raw samples; otherwise None.

    Sample rate: that of the input. 0 takes the radio's rx_rate tag, unless there is none or the samples turn out to be at the waveform's rate, as behind a decimator. Frequency: the input's centre; 0 leaves it out. Shift: how far the signal's centre lies above that.

    Sample type: integers take less room, but clip outside -1 to 1. That suits a radio, and not the simulated cell.

    Overwrite: with No, an existing recording stops the flowgraph before it starts.

    A radio's overflows are stored as gaps, and frame_start tags as marks.

file_format: 1
