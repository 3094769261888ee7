id: kite_deframer
label: Kite Deframer
category: '[Kite]/Own Waveform'
flags: [python]

parameters:
-   id: packet_length
    label: Packet Length
    dtype: int
    default: '3072'

inputs:
- { label: packets, domain: stream, dtype: complex }

outputs:
- { label: symbols, domain: stream, dtype: complex }
- { id: next, domain: message, optional: true }

asserts:
- ${ 1024 <= packet_length <= 16384 }

templates:
    imports: from gnuradio import kite
    make: kite.deframer(${packet_length})

documentation: |-
    Goes before the Soft QAM Demapper. Finds a Kite Framer's packets in a stream of symbols,
    corrects each one's gain, phase and frequency, measures its noise and restores the tags.

    Packet Length: the Kite Framer's.
    next: for a Header/Payload Demux that cuts out each packet as its "header". It sends the
    payload length 1 for every Packet Length symbols read.

file_format: 1
