id: kite_burst_modulator
label: Burst Modulator
category: '[Kite]/Link'
flags: [python]

parameters:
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
- ${ samples_per_symbol in range(2, 33, 2) }
- ${ 1000 <= sample_rate <= 1e9 or (sample_rate == 0 and not (idle_fill or half_duplex)) }
- ${ 0 <= node <= 65535 }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.burst_modulator(
            ${samples_per_symbol}, sample_rate=${sample_rate}, idle_fill=${idle_fill},
            half_duplex=${half_duplex}, node=${node})

documentation: |-
    Turns a QAM Mapper's symbols, and the reports on feedback, into bursts of IQ samples
    within +/-1. Each burst has a packet_len tag.

    Samples/Symbol: an even number from 2 to 32.
    Sample Rate: given this, output keeps just ahead of the clock; with 0 it runs flat out.
    Idle Fill: zeros between bursts, for a radio that has no burst mode. For one that has,
    set its sink's length tag to packet_len.
    Half Duplex: take turns with the other node. Connect heard to this node's Burst Receiver.
    Node: 1 to 65535 lets a Burst Receiver with the same number ignore these bursts.

file_format: 1
