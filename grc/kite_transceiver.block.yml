id: kite_transceiver
label: Kite Transceiver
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
    default: pdu
    options: [stream, pdu]
    option_labels: [Byte stream, PDUs]
-   id: receive
    label: Receive
    dtype: enum
    default: pdu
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
-   id: half_duplex
    label: Half Duplex
    dtype: bool
    default: 'False'

inputs:
- { label: iq, domain: stream, dtype: complex }
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ send != 'stream' }
-   id: send
    domain: message
    optional: true
    hide: ${ send != 'pdu' }

outputs:
- { label: iq, domain: stream, dtype: complex }
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ receive != 'stream' }
-   id: received
    domain: message
    optional: true
    hide: ${ receive != 'pdu' }
- { id: encoder_stats, domain: message, optional: true }
- { id: decoder_stats, domain: message, optional: true }

asserts:
- ${ link is None or hasattr(link, 'policy') }
- ${ samples_per_symbol in range(2, 33, 2) }
- ${ 1000 <= sample_rate <= 1e9 or (sample_rate == 0 and not (idle_fill or half_duplex)) }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.transceiver(
            ${link}, send='${send}', receive='${receive}',
            samples_per_symbol=${samples_per_symbol}, sample_rate=${sample_rate},
            idle_fill=${idle_fill}, half_duplex=${half_duplex})

documentation: |-
    One node of a two-way link, with ACKs and NACKs over the air. Wire the iq input to a
    radio's source and the iq output to its sink. It is neither encrypted nor authenticated.

    Link: the id of a Kite Link; None for the defaults, which need no code rate.
    Sample Rate: given this, output keeps just ahead of the clock; with 0 it runs flat out.
    Idle Fill: zeros between bursts, for a radio that has no burst mode. For one that has,
    set its sink's length tag to packet_len.
    Half Duplex: both nodes share one frequency and take turns.

file_format: 1
