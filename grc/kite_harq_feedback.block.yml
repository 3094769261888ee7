id: kite_harq_feedback
label: ACK/NACK Feedback
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '0'

inputs:
- { id: status, domain: message }

outputs:
- { id: feedback, domain: message }

asserts:
- ${ 0 <= interval_s <= 60 }

templates:
    imports: from gnuradio import kite
    make: kite.harq_feedback(${interval_s})

documentation: |-
    Packs an Incremental Decoder's status into reports for the Kite Encoder: PDUs that
    ACK or NACK every frame in flight, and say how much each still needs.

    Interval: the least time between reports, 0 to 60 s. Reports are cumulative, so only
    the newest is sent.

file_format: 1
