id: ura_display
label: URA Frame Display
category: '[URA]/Bare Frames'
flags: [python, need_qt_gui]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: history
    label: History (frames)
    dtype: real
    default: '200'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ isinstance(scheme, (ura.Scheme, ura.TreeScheme)) }
- ${ 2 <= history <= 100000 }
- ${ history % 1 == 0 }

inputs:
-   domain: message
    id: details
-   domain: message
    id: packets
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.display(${scheme}, title=${title}, history=${history})
        ${gui_hint() % ('self.%s.widget()' % id)}
    callbacks:
    - "ura.cannot_change(self.${id}, 'Scheme', lambda: ${scheme})"
    - "ura.cannot_change(self.${id}, 'Title', lambda: ${title})"
    - "ura.cannot_change(self.${id}, 'History', lambda: ${history})"

documentation: |-
    Shows the receiver at work: the codewords that it detected in each slot; their channel estimates, projected to a plane, where each cluster is one user; each user's SNR in dB; the latest messages; and the decode time over frames. A user has one colour throughout a frame. Grey detections went into no message, or into several.

    Wire it to the receiver's details port. Put a URA Scoreboard in between, and it also plots the error rate. Wire a URA Packet Joiner to packets, and the table lists whole packets in place of their fragments.

    The receiver never waits for the display, which skips frames if they come fast.

    Scheme: the ID of a URA Scheme block.

    History: frames in the two plots over time.

file_format: 1
