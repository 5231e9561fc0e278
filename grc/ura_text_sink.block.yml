id: ura_text_sink
label: URA Text Sink
category: '[URA]/Text and Packets'
flags: [python]

inputs:
-   domain: message
    id: messages

templates:
    imports: from gnuradio import ura
    make: |-
        ura.text_sink()

documentation: |-
    Prints each received message on the console, with its frame number and its SNR in dB. Plain text stands in quotes. Any other payload is printed as hex, so that nobody's bytes can control the terminal.

file_format: 1
