id: ura_device_display
label: URA Device Display
category: '[URA]/Radios and Recordings'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: messages

templates:
    imports: from gnuradio import ura
    make: |-
        ura.device_display(title=${title})
        ${gui_hint() % ('self.%s.widget()' % id)}
    callbacks:
    - "ura.cannot_change(self.${id}, 'Title', lambda: ${title})"

documentation: |-
    A trial's result: a row for each device that numbers its packets, as a transmitter with a Device number does. Wire it to any receiver's messages port, or to a URA Packet Joiner's packets.

    A packet counts as lost once a later one of its device has been heard. A restart is no loss. Repeats are duplicates and replays. The SNR is the mean, and the offset is the last packet's. A device that is long overdue is marked silent. If the receiver has an Array file, the devices are also drawn around it.

file_format: 1
