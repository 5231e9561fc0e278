id: ura_status_display
label: URA Status Display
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
    id: status

templates:
    imports: from gnuradio import ura
    make: |-
        ura.status_display(title=${title})
        ${gui_hint() % ('self.%s.widget()' % id)}
    callbacks:
    - "ura.cannot_change(self.${id}, 'Title', lambda: ${title})"

documentation: |-
    Shows at a glance how a radio trial is going. Wire it to the status port of a URA Beacon Receiver or a URA Free-Running Receiver.

    The banner is green while something is received, orange if there is a warning as well, and red if nothing is found. It gives the SNR, the carrier offset, the overflows, and the current warning in words. The bars show each antenna's mean and peak level against full scale, and turn red at clipping.

file_format: 1
