id: ura_soapy_sink
label: URA Soapy Sink
category: '[URA]/Radios and Recordings'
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
    dtype: real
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
-   id: duty_cycle
    label: Duty cycle
    dtype: real
    default: '0'
    hide: ${ 'none' if duty_cycle else 'part' }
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
- ${ 0 <= duty_cycle <= 1 }
- ${ 0 <= signal_width <= sample_rate }
- ${ radio_rate == 0 or radio_rate >= 2 * abs(shift) + (signal_width or sample_rate / 2) }
- ${ bandwidth == 0 or 1e3 <= bandwidth <= 1e10 }
- ${ channels % 1 == 0 }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ int(channels) if vector == 'True' else 1 }
    multiplicity: ${ 1 if vector == 'True' else min(int(channels), 1024) }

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
            timeout=${timeout},
            duty_cycle=${duty_cycle} or None,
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
    - "ura.cannot_change(self.${id}, 'Duty cycle', lambda: ${duty_cycle})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"
    - "ura.cannot_change(self.${id}, 'Signal width', lambda: ${signal_width})"
    - "ura.cannot_change(self.${id}, 'Bandwidth', lambda: ${bandwidth})"
    - "ura.cannot_change(self.${id}, 'Stage gains', lambda: ${stage_gains})"
    - "ura.cannot_change(self.${id}, 'Time source', lambda: ${time_source})"
    - "ura.cannot_change(self.${id}, 'Stream arguments', lambda: ${stream_args})"
    - "ura.cannot_change(self.${id}, 'Driver settings', lambda: ${driver_settings})"

documentation: |-
    Transmits timed bursts, or a continuous stream, with a SoapySDR radio. Transmit only where you are licensed to, or into a cable and an attenuator. Frequency and Gain have no default for that reason; start with the radio's lowest gain.

    It reads UHD's tags on its first input. A burst starts at tx_sob, packet_len or tx_time, and ends at tx_eob, after packet_len samples, or where the next starts. tx_time is the radio's time, as whole seconds and their fraction. A burst that misses its time is dropped and counted. A burst with no tx_time goes out at once, and untagged samples go as one stream; both suit a radio with no clock. Full scale is 1.

    A HackRF or a Pluto leaks its carrier while its transmitter is on. The block turns it off within a second of a burst's end, and on again for the next. In a continuous stream it stays on. On a HackRF, a Gain over 23 dB turns the amplifier on.

    Device: SoapySDR's arguments. They must name the driver, as in driver=uhd,type=b200. driver=urasim is a simulated radio, and driver=urasim,like=hackrf imitates a real one. A source and a sink with the same Device share one radio and its clock. It is opened when the flowgraph starts.

    Frequency: the signal's carrier. It and Gain can change while the flowgraph runs. Channels: how many, from channel 0.

    Duty cycle: the largest share of any hour on the air, such as 0.01. Once that is used up, the block says so and sends silence. 0 takes the European limit at 433 MHz and from 863 to 870 MHz, and sets none elsewhere. 1 lifts it, for a cable or a licence.

    Sample rate: at this block's ports, so the waveform's. Radio rate: what the radio itself runs at; the block converts between the two. 0 takes the sample rate if the radio has it, and else a higher one.

    Shift: how far the signal lies above the radio's own centre. The radio is tuned that much lower, which keeps its DC spike or carrier leak off the signal. Signal width: the band that the conversion must keep; 0 is half the sample rate.

    Connector: such as TX/RX or RX2. Clock source and Time source: such as external. Empty leaves each to the driver. Several USRPs as one array need both.

    Bandwidth: of the radio's analogue filter; 0 leaves it to the driver. Stage gains: dB of single amplifiers, set after Gain, such as VGA=20,AMP=0. Stream arguments and Driver settings: SoapySDR's, such as buffers=4 and biastee=true.

    Time-out: a radio that is silent for so long counts as unplugged. The block then logs the cause and ends its stream.

file_format: 1
