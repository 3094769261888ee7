id: kite_header_packer
label: Kite Header Packer
category: '[Kite]/Own Waveform'
flags: [python]

parameters:
-   id: multiple
    label: Multiple
    dtype: int
    default: '1'

inputs:
- { label: symbols, domain: stream, dtype: complex }

outputs:
- { label: symbols, domain: stream, dtype: complex }
- { id: header, domain: message, optional: true }

asserts:
- ${ 1 <= multiple <= 65536 }

templates:
    imports: from gnuradio import kite
    make: kite.header_packer(${multiple})

documentation: |-
    Goes after the QAM Mapper, for a waveform with a header of its own. Sends each increment's
    header as a PDU of bytes, with a CRC; its length varies. The increment's symbols go on
    with packet_len and kite_burst tags.

    Multiple: zeros pad each increment to a multiple of this many symbols, 1 to 65536.

file_format: 1
