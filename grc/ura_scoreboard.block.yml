id: ura_scoreboard
label: URA Scoreboard
category: '[URA]/Bare Frames'
flags: [python]

parameters:
-   id: senders
    label: Senders
    dtype: real
    default: '1'
-   id: verbose
    label: Print each frame
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

asserts:
- ${ 0 <= senders <= 10000 }
- ${ senders % 1 == 0 }

inputs:
-   domain: message
    id: frames
-   domain: message
    id: sent

outputs:
-   domain: message
    id: scores
    optional: true

templates:
    imports: from gnuradio import ura
    make: |-
        ura.scoreboard(senders=${senders}, verbose=${verbose})
    callbacks:
    - "ura.cannot_change(self.${id}, 'Senders', lambda: ${senders})"

documentation: |-
    Compares what was sent with what was received, frame by frame. Pe is missed / sent, as in the paper. Errors is (missed + false) / sent. The messages of a dropped or refused frame count as missed.

    sent: from a URA Cell Source, or from one or more URA Frame Transmitters.

    frames: from the receiver's frames port, or from its details port if a URA Frame Display follows.

    scores: the same report, with the frame's sent, missed and false, and the running pe and errors.

    Senders: how many blocks are wired to sent. A finite flowgraph needs this to end after its last frame, and no sooner.

file_format: 1
