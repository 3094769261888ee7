id: kite_header_unpacker
label: Kite Header Unpacker
category: '[Kite]/Own Waveform'
flags: [python]

parameters:
-   id: multiple
    label: Multiple
    dtype: int
    default: '1'

inputs:
- { id: header, domain: message }

outputs:
- { id: header_data, domain: message }

asserts:
- ${ 1 <= multiple <= 65536 }

templates:
    imports: from gnuradio import kite
    make: kite.header_unpacker(${multiple})

documentation: |-
    Turns the bytes from a Kite Header Packer into the tags of their increment, for a
    Header/Payload Demux: kite_burst, packet_len (symbols, with the padding) and frame_len
    (that over Multiple). A damaged header gives false. Bytes after the header are ignored.

    Multiple: the Kite Header Packer's.

file_format: 1
