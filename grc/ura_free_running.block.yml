id: variable_ura_free_running
label: URA Free-Running Waveform
category: '[URA]/Free-Running'
flags: [show_id, python]

parameters:
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: 1e6
-   id: max_frequency
    label: Carrier error (Hz)
    dtype: real
    default: 46e3
-   id: modulation
    label: Modulation
    dtype: string
    default: bpsk
    options: [bpsk, gmsk]
    option_labels: [BPSK (SDRs), GMSK (FSK chips)]

value: ${ ura.FreeRunning(sample_rate, max_frequency, modulation) }

asserts:
- ${ 1 <= sample_rate <= 1e10 }
- ${ 0 <= max_frequency }

templates:
    imports: from gnuradio import ura
    var_make: self.${id} = ${id} = ura.FreeRunning(sample_rate=${sample_rate}, max_frequency=${max_frequency}, modulation=${modulation})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Sample rate', lambda: ${sample_rate})"
    - "ura.cannot_change(self.${id}, 'Carrier error', lambda: ${max_frequency})"
    - "ura.cannot_change(self.${id}, 'Modulation', lambda: ${modulation})"

documentation: |-
    The waveform in which a device only transmits: at any time, on its own crystal, with no beacon. It needs no scheme. Set this block's ID to "waveform", and the free-running blocks find it.

    Sample rate: all radios of a trial need the same one. Give the radio blocks waveform.sample_rate. The signal is 0.375 times as wide, or 0.31 with GMSK.

    Carrier error: how far from its own carrier the receiver looks for a device. The default allows both crystals 25 ppm at 915 MHz.

    Modulation: senders and receiver need the same one. GMSK is what the sketches for FSK chips send, at a bit rate of a quarter of the sample rate, and a URA Free-Running Transmitter can send it too. It carries up to 24 bytes. BPSK carries up to 255, and separates more bursts at once.

file_format: 1
