id: kite_framer
label: Kite Framer
category: '[Kite]/Own Waveform'
flags: [python]

parameters:
-   id: packet_length
    label: Packet Length
    dtype: int
    default: '3072'

inputs:
- { label: symbols, domain: stream, dtype: complex }

outputs:
- { label: packets, domain: stream, dtype: complex }

asserts:
- ${ 1024 <= packet_length <= 16384 }

templates:
    imports: from gnuradio import kite
    make: kite.framer(${packet_length})

documentation: |-
    Goes after the QAM Mapper. Puts its symbols into packets of one length, each with a sync
    word, pilots and a coded header, so that no tag need cross your waveform. Each packet has
    a packet_len tag for GNU Radio's tagged-stream blocks.

    Packet Length: 1024 to 16384 symbols. Make it a multiple of what one of your own symbols
    carries, and give the Kite Deframer the same.

file_format: 1
