id: kite_receiver
label: Kite Receiver
category: '[Kite]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: None
-   id: receive
    label: Receive
    dtype: enum
    default: stream
    options: [stream, pdu]
    option_labels: [Byte stream, PDUs]
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'

inputs:
- { label: iq, domain: stream, dtype: complex }

outputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ receive != 'stream' }
-   id: received
    domain: message
    optional: true
    hide: ${ receive != 'pdu' }
- { id: feedback, domain: message, optional: true }
- { id: decoder_stats, domain: message, optional: true }

asserts:
- ${ link is None or hasattr(link, 'policy') }
- ${ samples_per_symbol in range(2, 33, 2) }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.receiver(${link}, receive='${receive}', samples_per_symbol=${samples_per_symbol})

documentation: |-
    IQ samples to data: a Burst Receiver, a Soft QAM Demapper, an Incremental Decoder and
    ACK/NACK Feedback.

    Link: the id of the sender's Kite Link; None for a Kite Transmitter's default.

file_format: 1
