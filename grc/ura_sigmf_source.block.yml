id: ura_sigmf_source
label: URA SigMF Source
category: '[URA]/Radios and Recordings'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_open
    default: recording.sigmf-meta
-   id: scheme
    label: Scheme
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
-   id: repeat
    label: Repeat
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: live
    label: Pace
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [As fast as taken, Live]
-   id: offset
    label: Offset (samples)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: datatype
    label: Raw sample type
    dtype: string
    default: ''
    hide: ${ 'none' if datatype else 'part' }
-   id: radio_rate
    label: File's rate (S/s)
    dtype: real
    default: '0'
    hide: ${ 'none' if radio_rate else 'part' }
-   id: later_parts
    label: Later parts
    dtype: raw
    default: '[]'
    hide: ${ 'none' if later_parts else 'part' }

asserts:
- ${ len(path) > 0 }
- ${ scheme is None or isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ 1 <= antennas <= 1024 }
- ${ offset >= 0 }
- ${ 0 <= radio_rate <= 1e12 }
- ${ isinstance(later_parts, (list, tuple)) }
- ${ antennas % 1 == 0 }
- ${ offset % 1 == 0 }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(antennas) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(antennas), 1024) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.sigmf_source(
            [${path}, *${later_parts}],
            ${antennas},
            ${scheme},
            vector=${vector},
            repeat=${repeat},
            live=${live},
            datatype=${datatype} or None,
            offset=${offset},
            join=True,
            radio_rate=${radio_rate} or None)
    callbacks:
    - "ura.cannot_change(self.${id}, 'Recording', lambda: ${path})"
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Antennas', lambda: ${antennas})"
    - "ura.cannot_change(self.${id}, 'Offset', lambda: ${offset})"
    - "ura.cannot_change(self.${id}, 'Raw sample type', lambda: ${datatype})"
    - "ura.cannot_change(self.${id}, 'Rate of the file', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Later parts', lambda: ${later_parts})"

documentation: |-
    Plays a multi-channel recording as fast as the blocks after it take the samples: SigMF (either file, an archive or a Collection), a WAV file of I and Q, a File Meta Sink's file, interleaved raw samples, .npy or .mat. It also reads a FIFO.

    Scheme: the ID of a URA Scheme block, or None. If the recording stores another scheme, the flowgraph stops at once and names it. Where the scheme is known, frames keep their numbers across gaps.

    Pace: Live plays at the true rate, as a radio would, and drops what is not taken within a second. With Repeat, a recording of up to 270 MB is read only once.

    Antennas: must match the recording. For a raw file, how many it interleaves.

    Offset: samples of each antenna to skip before the first frame.

    Raw sample type: a SigMF name such as ci16_le or cu8. Empty goes by the file's header or suffix, and otherwise takes complex floats, as a File Sink writes them. Samples that look like another type get an error or a warning that names it.

    File's rate: for a file that states none, or a wrong one. The receivers for radios read it from the rx_rate tag, and convert. A recording that stores a shift comes out on the signal's centre, at the waveform's rate.

    Later parts: a list of the names of files that follow the first in time.

    The first sample, and the first after each gap, is tagged rx_rate (samples a second), rx_time and rx_freq (Hz) as far as they are known. Where the scheme is known, each frame is tagged frame_start and frame_number.

file_format: 1
