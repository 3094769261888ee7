id: kite_tnc
label: Kite TNC
category: '[Kite]/Amateur Radio'
flags: [python]

parameters:
-   id: kiss_port
    label: KISS Port
    dtype: int
    default: '8001'
-   id: command_port
    label: Command Port
    dtype: int
    default: '8300'
-   id: bind
    label: Bind Address
    dtype: string
    default: 127.0.0.1
    hide: ${ 'part' if bind == '127.0.0.1' else 'none' }
-   id: node
    label: Node
    dtype: string
    default: ''
    hide: ${ 'none' if node else 'part' }

inputs:
- { id: received, domain: message }

outputs:
- { id: send, domain: message }
- { id: progress, domain: message, optional: true }
- { id: result, domain: message, optional: true }

asserts:
- ${ 0 <= kiss_port <= 65535 }
- ${ 0 <= command_port <= 65534 }

templates:
    imports: from gnuradio import kite
    make: |-
        <%
        block = node._param.parent_block
        wires = [(one.source_block, one.sink_block) for one in block.parent_flowgraph.get_enabled_connections()]
        wired = [peer.name for wire in wires if block in wire for peer in wire if peer.key == 'kite_transceiver']
        name = node() or ''.join(wired[:1])
        %>\
        kite.tnc(${ 'self.' + name if name else None }, kiss_port=${kiss_port}, command_port=${command_port}, bind=${bind})

documentation: |-
    A modem for packet radio and Winlink programs: KISS over TCP, and VARA-style command and data
    ports. The other station needs a Kite TNC or gr_kite tnc. It is not compatible with VARA or
    AX.25 modems on the air.

    KISS Port, Command Port: TCP ports, or 0 for none. The data port is the command port plus 1.
    Bind Address: 127.0.0.1 serves this computer alone. The ports have no password.
    Node: the id of its Kite Transceiver; if empty, the one that it is wired to. Connect send
    and received to that block's ports of those names, and nothing else to its send.

    progress: a dictionary of done (bytes both ways), unit and status, four times a second.
    result: a dictionary of error, if it fails.

file_format: 1
