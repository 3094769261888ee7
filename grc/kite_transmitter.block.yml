id: kite_transmitter
label: Kite Transmitter
category: '[Kite]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: None
-   id: send
    label: Send
    dtype: enum
    default: stream
    options: [stream, pdu]
    option_labels: [Byte stream, PDUs]
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
-   id: idle_fill
    label: Idle Fill
    dtype: bool
    default: 'False'

inputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ send != 'stream' }
-   id: send
    domain: message
    optional: true
    hide: ${ send != 'pdu' }
- { id: feedback, domain: message, optional: true }

outputs:
- { label: iq, domain: stream, dtype: complex }
- { id: encoder_stats, domain: message, optional: true }

asserts:
- ${ link is None or hasattr(link, 'policy') }
- ${ samples_per_symbol in range(2, 33, 2) }
- ${ 1000 <= sample_rate <= 1e9 or (sample_rate == 0 and not (idle_fill)) }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.transmitter(
            ${link}, send='${send}', samples_per_symbol=${samples_per_symbol},
            sample_rate=${sample_rate}, idle_fill=${idle_fill})

documentation: |-
    Data to IQ samples: a Kite Encoder, a QAM Mapper and a Burst Modulator.

    Link: the id of a Kite Link; None for a one-way link at rate 0.5 in QPSK. Any policy
    but one-way needs a Kite Receiver's reports on feedback.
    Sample Rate: given this, output keeps just ahead of the clock; with 0 it runs flat out.
    Idle Fill: zeros between bursts, for a radio that has no burst mode. For one that has,
    set its sink's length tag to packet_len.

file_format: 1
