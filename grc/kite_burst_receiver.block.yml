id: kite_burst_receiver
label: Burst Receiver
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: node
    label: Node
    dtype: int
    default: '0'
    hide: part

inputs:
- { label: iq, domain: stream, dtype: complex }

outputs:
- { label: symbols, domain: stream, dtype: complex, optional: true }
- { id: feedback, domain: message, optional: true }
- { id: heard, domain: message, optional: true }

asserts:
- ${ 'Samples/Symbol is even, 2 to 32' and samples_per_symbol in range(2, 33, 2) }
- ${ 0 <= node <= 65535 }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.burst_receiver(${samples_per_symbol}, node=${node})

documentation: |-
    Finds bursts in IQ samples at any gain, and recovers their timing, frequency and phase.
    It needs no AGC and no noise level. Follow it with a Soft QAM Demapper.

    Samples/Symbol: an even number from 2 to 32.
    Node: ignore the bursts of the Burst Modulator with this number, 1 to 65535; 0 for none.

    feedback: the other node's reports, for this node's Kite Encoder.
    heard: for this node's Burst Modulator, in half duplex.

    Limits, from simulation, at two samples per symbol: a carrier offset of 0.15 of the sample
    rate, a sample clock offset of 150 ppm and, in OFDM, a delay spread of 116 samples and a
    Doppler shift of 1e-4 of the sample rate. Bursts are found down to an Es/N0 of -10 dB.

file_format: 1
