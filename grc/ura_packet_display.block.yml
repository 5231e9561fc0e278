id: ura_packet_display
label: URA Packet Display
category: '[URA]/Free-Running'
flags: [python, need_qt_gui]

parameters:
-   id: waveform
    label: Waveform
    dtype: raw
    default: waveform
    hide: part
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: seconds
    label: Span (s)
    dtype: real
    default: '2'
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ isinstance(waveform, ura.FreeRunning) }
- ${ 1e-3 <= seconds <= 1e6 }

inputs:
-   domain: message
    id: messages

templates:
    imports: from gnuradio import ura
    make: |-
        ura.packet_display(${waveform}, title=${title}, seconds=${seconds})
        ${gui_hint() % ('self.%s.widget()' % id)}

documentation: |-
    Draws each packet of a URA Free-Running Receiver as a bar: across by its time on the air, and up by its carrier offset. Bars above each other were on the air at once. A table gives the latest packets' text in the same colours.

    Span: the seconds that the plot covers.

    Waveform: the ID of a URA Free-Running Waveform block.

file_format: 1
