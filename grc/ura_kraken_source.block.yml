id: ura_kraken_source
label: URA KrakenSDR Source
category: '[URA]/Radios and Recordings'
flags: [python, throttle]

parameters:
-   id: host
    label: Server
    dtype: string
    default: ''
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: 915e6
-   id: gain
    label: Gain (dB)
    dtype: real
    default: '30'
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: 1e6
-   id: shift
    label: Shift (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if shift else 'part' }
-   id: channels
    label: Channels
    dtype: real
    default: '5'
-   id: vector
    label: Channel ports
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: [One vector, Separate]
    hide: part
-   id: port
    label: Data port
    dtype: real
    default: '5000'
    hide: part
-   id: control_port
    label: Control port
    dtype: real
    default: '5001'
    hide: part
-   id: timeout
    label: Time-out (s)
    dtype: real
    default: '10'
    hide: part
-   id: reconnect
    label: Reconnect
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if reconnect == 'True' else 'part' }

asserts:
- ${ len(host.strip()) > 0 and ',' not in host }
- ${ 24e6 <= frequency - shift <= 1766e6 }
- ${ 0 <= gain <= 50 }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 1 <= channels <= 32 }
- ${ 1 <= port <= 65535 and 1 <= control_port <= 65535 }
- ${ 0.01 <= timeout <= 1e6 }
- ${ channels % 1 == 0 }
- ${ port % 1 == 0 }
- ${ control_port % 1 == 0 }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(channels) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(channels), 32) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.kraken_source(
            ${host},
            ${frequency},
            ${gain},
            sample_rate=${sample_rate},
            channels=${channels},
            vector=${vector},
            shift=${shift},
            port=${port},
            control_port=${control_port},
            timeout=${timeout},
            reconnect=${reconnect})
    callbacks:
    - set_gain(${gain})
    - set_frequency(${frequency})
    - "ura.cannot_change(self.${id}, 'Server', lambda: ${host})"
    - "ura.cannot_change(self.${id}, 'Sample rate', lambda: ${sample_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"
    - "ura.cannot_change(self.${id}, 'Channels', lambda: ${channels})"
    - "ura.cannot_change(self.${id}, 'Data port', lambda: ${port})"
    - "ura.cannot_change(self.${id}, 'Control port', lambda: ${control_port})"
    - "ura.cannot_change(self.${id}, 'Time-out', lambda: ${timeout})"

documentation: |-
    Receives the coherent channels of a KrakenSDR from its server, Heimdall, which must run with out_data_iface_type = eth. Full scale is 1.

    Server: the name or address of the computer that runs Heimdall, such as 127.0.0.1. The block connects to it, and to nothing else, when the flowgraph starts, and waits there until the server has calibrated itself.

    Frequency: the signal's carrier. Shift: how far above the radio's centre to keep it, away from the DC spike.

    Gain: the tuner's nearest step, from 0 to 49.6 dB. It can change while the flowgraph runs, which makes a short gap. So can Frequency, after which the KrakenSDR calibrates.

    Sample rate: of the outputs; give the waveform's. The block converts from the server's own rate, usually 2.4 MS/s.

    The first sample, and the first after each calibration or overflow, carry the tags rx_rate and rx_freq. Gaps are not filled. Overdrive and lost alignment are logged.

    Time-out: a server that is silent for so long has failed. The block then logs the cause and ends its stream. With Reconnect, it logs the cause and keeps trying instead, also if the radio is absent at the start. An outage is tagged as an overflow is.

file_format: 1
