id: ura_soapy_sink
label: URA Soapy Sink
category: '[URA]'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: driver=urasim,name=sender
-   id: frequency
    label: Frequency (Hz)
    dtype: real
-   id: gain
    label: Gain (dB)
    dtype: real
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: 1e6
-   id: channels
    label: Channels
    dtype: int
    default: '1'
-   id: vector
    label: Channel ports
    dtype: enum
    default: 'False'
    options: ['True', 'False']
    option_labels: [One vector, Separate]
    hide: part
-   id: port
    label: Connector
    dtype: string
    default: ''
    hide: ${ 'none' if port else 'part' }
-   id: clock_source
    label: Clock source
    dtype: string
    default: ''
    hide: ${ 'none' if clock_source else 'part' }
-   id: timeout
    label: Time-out (s)
    dtype: real
    default: '10'
    hide: part

asserts:
- ${ ',driver=' in ',' + device.replace(' ', '') }
- ${ 1e3 <= frequency <= 1e12 }
- ${ -200 <= gain <= 200 }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 1 <= channels <= 1024 }
- ${ 0.01 <= timeout <= 1e6 }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ channels if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(channels, 1024) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.soapy_sink(
            ${device},
            ${frequency},
            ${gain},
            sample_rate=${sample_rate},
            channels=${channels},
            vector=${vector},
            port=${port},
            clock_source=${clock_source},
            timeout=${timeout})
    callbacks:
    - set_gain(${gain})

documentation: |-
    Transmits timed bursts, or a continuous stream, with a SoapySDR radio. Transmit only where you are licensed to, or into a cable and an attenuator. Frequency and Gain have no default for that reason; start with the radio's lowest gain.

    It reads UHD's tags on its first input. A burst starts at tx_sob, packet_len or tx_time, and ends at tx_eob, after packet_len samples, or where the next starts. tx_time is the radio's time, as whole seconds and their fraction. A burst that misses its time is dropped and counted. Untagged samples go out as one stream, which also suits a radio with no clock. Full scale is 1.

    Device: SoapySDR's arguments. They must name the driver, as in driver=uhd,type=b200. driver=urasim is a simulated radio. A source and a sink with the same Device share one radio and its clock. It is opened when the flowgraph starts.

    Gain: can change while the flowgraph runs. Sample rate: if the radio rounds it by up to 10%, the block resamples. Channels: how many, from channel 0.

    Connector: such as TX/RX or RX2. Clock source: such as external. Empty leaves either to the driver.

    Time-out: a radio that is silent for so long counts as unplugged. The block then logs the cause and ends its stream.

file_format: 1
