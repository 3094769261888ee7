id: kite_qam_mapper
label: QAM Mapper
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: string  # a list that can be typed into, so it need not hold every modulation
    default: auto
    options: [auto, bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 128qam, 256qam, 1024qam]

inputs:
- { label: bits, domain: stream, dtype: byte }

outputs:
- { label: symbols, domain: stream, dtype: complex }

asserts:
- ${ modulation in ['auto', *kite.modem.names()] }

templates:
    imports: from gnuradio import kite
    make: kite.qam_mapper(${modulation})

documentation: |-
    Maps bits, one per byte and MSB first, to Gray-labelled symbols of unit mean energy.

    Modulation: in a link leave it at auto, which maps each burst as its tag says.
    Any name from kite.modem.names() maps a plain stream.

file_format: 1
