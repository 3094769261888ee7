id: kite_file_receiver
label: Kite File Receiver
category: '[Kite]'
flags: [python]

parameters:
-   id: path
    label: File or Folder
    dtype: file_save
    default: ''
-   id: node
    label: Node
    dtype: string
    hide: ${ 'none' if node else 'part' }

inputs:
- { label: bytes, domain: stream, dtype: byte }

outputs:
- { id: replies, domain: message, optional: true }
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
        kite.file_receiver(${ 'self.' + name if name else None }, ${path})

documentation: |-
    Stores what a Kite File Sender or gr_kite tx sends. A file takes its name only once its
    SHA-256 is right. Until then it is kept under a hidden name, so that a later run carries on.

    File or Folder: a file ends the block once it has arrived. A folder, which exists or ends
    in /, takes file after file, each under its sender's name, and none replaces another.
    - is standard output.
    Node: the id of its Kite Transceiver or Receiver; if empty, the one that it is wired to.
    Set that block's Receive to Byte stream, connect its output to bytes, and replies to its send.

    progress: a dictionary of done, total, unit and status, four times a second.
    result: for each file, a dictionary of file, bytes, sha256, authenticated and more; on a
    failure, of error alone.

    Without a Key File in the link, anyone in range can send a file. Without a Kite Console it
    prints its results, but the flowgraph's exit status does not tell of a failure.

file_format: 1
