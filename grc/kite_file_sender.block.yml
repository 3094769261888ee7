id: kite_file_sender
label: Kite File Sender
category: '[Kite]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: node
    label: Node
    dtype: string
    hide: ${ 'none' if node else 'part' }
-   id: output
    label: Output
    dtype: enum
    default: stream
    options: [stream, pdu]
    option_labels: [Byte stream, 'PDUs, for a loop']
    hide: part

inputs:
- { id: replies, domain: message, optional: true }

outputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ output != 'stream' }
-   id: pdus
    domain: message
    hide: ${ output != 'pdu' }
- { id: progress, domain: message, optional: true }
- { id: result, domain: message, optional: true }

templates:
    imports: from gnuradio import kite
    make: |-
        <%
        block = node._param.parent_block
        wires = [(one.source_block, one.sink_block) for one in block.parent_flowgraph.get_enabled_connections()]
        ends = ('kite_transceiver', 'kite_transmitter', 'kite_receiver')
        wired = [peer.name for wire in wires if block in wire for peer in wire if peer.key in ends]
        name = node() or ''.join(wired[:1])
        %>\
        kite.file_sender(${ 'self.' + name if name else None }, ${path})

documentation: |-
    Sends a file to a Kite File Receiver or to gr_kite rx, with its name and SHA-256. It carries
    on from what the receiver holds already, and ends on the receiver's receipt.

    File: up to 1 TiB; - is standard input.
    Node: the id of its Kite Transceiver or Transmitter; if empty, the one that it is wired to.
    Set that block's Send to Byte stream, connect bytes to it, and its received to replies.
    Output: if the link's Loop is on, choose PDUs here and in the node, and connect pdus to
    send. The file may then have about 66 MB.

    progress: a dictionary of done, total, unit and status, four times a second.
    result: at the end, a dictionary of bytes, sha256, confirmed and more, or of error alone.

    On a one-way link there is no receipt, and confirmed is false. Without a Kite Console it
    prints its result, but the flowgraph's exit status does not tell of a failure.

file_format: 1
