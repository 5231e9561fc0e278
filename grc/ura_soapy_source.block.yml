id: ura_soapy_source
label: URA Soapy Source
category: '[URA]/Radios and Recordings'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: driver=urasim,name=base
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
-   id: channels
    label: Channels
    dtype: real
    default: '2'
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
-   id: reconnect
    label: Reconnect
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if reconnect == 'True' else 'part' }
-   id: radio_rate
    label: Radio rate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if radio_rate else 'part' }
-   id: shift
    label: Shift (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if shift else 'part' }
-   id: signal_width
    label: Signal width (Hz)
    category: Radio
    dtype: real
    default: '0'
    hide: part
-   id: bandwidth
    label: Bandwidth (Hz)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ 'none' if bandwidth else 'part' }
-   id: stage_gains
    label: Stage gains
    category: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if stage_gains else 'part' }
-   id: time_source
    label: Time source
    category: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if time_source else 'part' }
-   id: stream_args
    label: Stream arguments
    category: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if stream_args else 'part' }
-   id: driver_settings
    label: Driver settings
    category: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if driver_settings else 'part' }

asserts:
- ${ ',driver=' in ',' + device.replace(' ', '') }
- ${ 1e3 <= frequency <= 1e12 }
- ${ -200 <= gain <= 200 }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 1 <= channels <= 1024 }
- ${ 0.01 <= timeout <= 1e6 }
- ${ 0 <= signal_width <= sample_rate }
- ${ radio_rate == 0 or radio_rate >= 2 * abs(shift) + (signal_width or sample_rate / 2) }
- ${ bandwidth == 0 or 1e3 <= bandwidth <= 1e10 }
- ${ channels % 1 == 0 }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(channels) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(channels), 1024) }

templates:
    imports: from gnuradio import ura
    make: |-
        ura.soapy_source(
            ${device},
            ${frequency},
            ${gain},
            sample_rate=${sample_rate},
            channels=${channels},
            vector=${vector},
            port=${port},
            clock_source=${clock_source},
            timeout=${timeout},
            reconnect=${reconnect},
            radio_rate=${radio_rate} or None,
            shift=${shift},
            signal_width=${signal_width} or None,
            bandwidth=${bandwidth} or None,
            stage_gains=${stage_gains},
            time_source=${time_source},
            stream_args=${stream_args},
            driver_settings=${driver_settings})
    callbacks:
    - set_gain(${gain})
    - set_frequency(${frequency})
    - "ura.cannot_change(self.${id}, 'Device', lambda: ${device})"
    - "ura.cannot_change(self.${id}, 'Sample rate', lambda: ${sample_rate})"
    - "ura.cannot_change(self.${id}, 'Channels', lambda: ${channels})"
    - "ura.cannot_change(self.${id}, 'Connector', lambda: ${port})"
    - "ura.cannot_change(self.${id}, 'Clock source', lambda: ${clock_source})"
    - "ura.cannot_change(self.${id}, 'Time-out', lambda: ${timeout})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"
    - "ura.cannot_change(self.${id}, 'Signal width', lambda: ${signal_width})"
    - "ura.cannot_change(self.${id}, 'Bandwidth', lambda: ${bandwidth})"
    - "ura.cannot_change(self.${id}, 'Stage gains', lambda: ${stage_gains})"
    - "ura.cannot_change(self.${id}, 'Time source', lambda: ${time_source})"
    - "ura.cannot_change(self.${id}, 'Stream arguments', lambda: ${stream_args})"
    - "ura.cannot_change(self.${id}, 'Driver settings', lambda: ${driver_settings})"

documentation: |-
    Receives any number of coherent channels from a SoapySDR radio, or one from an rtl_tcp server. Full scale is 1.

    The first sample, and the first after each overflow, carry the tags rx_rate and rx_freq, and rx_time if the radio's timestamps are sound, as with UHD. Gaps are counted, and not filled.

    Device: SoapySDR's arguments. They must name the driver, as in driver=uhd,type=b200. driver=urasim is a simulated radio, and driver=urasim,like=rtlsdr imitates a real one. driver=rtl_tcp,host=H,port=1234 is an RTL-SDR behind rtl_tcp; set Channels to 1, and add ppm=N to correct its crystal. A source and a sink with the same Device share one radio and its clock. It is opened when the flowgraph starts.

    Frequency: the signal's carrier. It and Gain can change while the flowgraph runs. Channels: how many, from channel 0.

    Sample rate: at this block's ports, so the waveform's. Radio rate: what the radio itself runs at; the block converts between the two. 0 takes the sample rate if the radio has it, and else a higher one.

    Shift: how far the signal lies above the radio's own centre. The radio is tuned that much lower, which keeps its DC spike or carrier leak off the signal. Signal width: the band that the conversion must keep; 0 is half the sample rate.

    Connector: such as TX/RX or RX2. Clock source and Time source: such as external. Empty leaves each to the driver. Several USRPs as one array need both.

    Bandwidth: of the radio's analogue filter; 0 leaves it to the driver. Stage gains: dB of single amplifiers, set after Gain, such as VGA=20,AMP=0. Stream arguments and Driver settings: SoapySDR's, such as buffers=4 and biastee=true.

    Time-out: a radio that is silent for so long counts as unplugged. The block then logs the cause and ends its stream. With Reconnect, it logs the cause and keeps trying instead, also if the radio is absent at the start. An outage is tagged as an overflow is.

file_format: 1
