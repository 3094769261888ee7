id: kite_burst_modulator
label: Burst Modulator
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: idle_fill
    label: Idle Fill
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: half_duplex
    label: Half Duplex
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate or idle_fill or half_duplex else 'part' }
-   id: node
    label: Node
    dtype: int
    default: '0'
    hide: part

inputs:
- { label: symbols, domain: stream, dtype: complex, optional: true }
- { id: feedback, domain: message, optional: true }
- { id: heard, domain: message, optional: true }

outputs:
- { label: iq, domain: stream, dtype: complex }

asserts:
- ${ 'Samples/Symbol is even, 2 to 32' and samples_per_symbol in range(2, 33, 2) }
- ${ 'Sample Rate is 0, or 1000 to 1e9' and (sample_rate == 0 or 1000 <= sample_rate <= 1e9) }
- ${ 'Idle Fill needs a Sample Rate' and (sample_rate or not idle_fill) }
- ${ 'Half Duplex needs a Sample Rate' and (sample_rate or not half_duplex) }
- ${ 0 <= node <= 65535 }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.burst_modulator(
            ${samples_per_symbol}, sample_rate=${sample_rate}, idle_fill=${idle_fill},
            half_duplex=${half_duplex}, node=${node})

documentation: |-
    Turns a QAM Mapper's symbols, and the reports on feedback, into bursts of IQ samples
    with a mean power of 1/8 and a peak of at most 1. Each burst has a packet_len tag.

    Samples/Symbol: an even number from 2 to 32, the same at both ends.
    Idle Fill: zeros between bursts, for a radio that has no burst mode. For one that has,
    set its sink's length tag to packet_len. It needs a Sample Rate.
    Half Duplex: take turns with the other node. It needs a Sample Rate, and heard connected
    to this node's Burst Receiver.
    Sample Rate: 1000 to 1e9. Output keeps 20 ms ahead of this clock; with 0 it is not paced.
    Node: 1 to 65535 lets a Burst Receiver with the same number ignore these bursts.

    feedback: PDUs of 1 to 1700 bytes.

file_format: 1
