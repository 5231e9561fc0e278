id: ura_free_transmitter
label: URA Free-Running Transmitter
category: '[URA]/Free-Running'
flags: [python]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: continuous
    label: Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Tagged bursts, Continuous stream]
-   id: number
    label: Device number
    dtype: raw
    default: None
    hide: ${ 'part' if number is None else 'none' }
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
-   id: seed
    label: Seed
    dtype: raw
    default: None
    hide: part
-   id: queue_messages
    label: Queue (PDUs)
    dtype: real
    default: '16384'
    hide: part

asserts:
- ${ number is None or number in range(65536) }
- ${ isinstance(waveform, ura.FreeRunning) }
- ${ 2 * abs(shift) + waveform.bandwidth <= (radio_rate or waveform.sample_rate) }
- ${ seed is None or (seed % 1 == 0 and seed >= 0) }
- ${ 1 <= queue_messages <= 2**24 }
- ${ queue_messages % 1 == 0 }

inputs:
-   domain: message
    id: messages
    optional: true
-   domain: message
    id: text
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: sent
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.free_transmitter(
            ${waveform},
            continuous=${continuous},
            radio_rate=${radio_rate} or None,
            shift=${shift},
            number=${number},
            seed=${seed},
            queue_messages=${queue_messages})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Device number', lambda: ${number})"
    - "ura.cannot_change(self.${id}, 'Radio rate', lambda: ${radio_rate})"
    - "ura.cannot_change(self.${id}, 'Shift', lambda: ${shift})"
    - "ura.cannot_change(self.${id}, 'Seed', lambda: ${seed})"
    - "ura.cannot_change(self.${id}, 'Queue', lambda: ${queue_messages})"

documentation: |-
    A free-running device. It sends each PDU from messages, of 0 to 255 bytes (24 with GMSK), as one burst, and repeats it on sent. A longer payload is refused, logged and counted. The text port takes a Message Strobe's pmt.intern("text"), or what a Message Edit Box gives.

    Output: bursts are tagged tx_sob, packet_len and tx_eob, for a URA Soapy Sink, a UHD sink, or the stock Soapy Custom Sink with packet_len as its length tag. A continuous stream has zeros between the bursts and no tags. Choose it for the other stock Soapy sinks, and for a URA Air Channel.

    Radio rate and Shift: for a stock sink that runs at another rate than the waveform, or is tuned Shift below the signal to keep its carrier leak out of it. With 0 the rate is the waveform's. A URA Soapy Sink does both by itself, so leave them at 0 there.

    Device number: 0 to 65535 puts a header of 10 bytes before each payload, so that a URA Device Display or ura report can count what was lost. None sends the payload alone.

    Seed: None draws the random waits afresh, as real devices must. A number repeats a simulation.

    Queue: PDUs that may wait. More are dropped and counted.

    Waveform: the ID of a URA Free-Running Waveform block.

file_format: 1
