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
-   domain: message
    id: sent
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.packet_display(${waveform}, title=${title}, seconds=${seconds})
        ${gui_hint() % ('self.%s.widget()' % id)}
    callbacks:
    - "ura.cannot_change(self.${id}, 'Waveform', lambda: ${waveform})"
    - "ura.cannot_change(self.${id}, 'Title', lambda: ${title})"
    - "ura.cannot_change(self.${id}, 'Span', lambda: ${seconds})"

documentation: |-
    Draws each packet of a URA Free-Running Receiver as a box, as long and as wide as its burst. The plot is darker where bursts collide. A mark gives each one's carrier, and a table gives the latest packets' text in the marks' colours.

    sent: from a URA Crowd Source, or from transmitters. The display then counts the packets sent and lost, and outlines a crowd's lost ones in red. A packet counts as lost once a later one has arrived.

    Span: the seconds that the plot covers.

    Waveform: the ID of a URA Free-Running Waveform block.

file_format: 1
