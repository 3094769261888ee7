id: kite_tunnel
label: Kite Tunnel
category: '[Kite]'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: 10.9.0.1/24
-   id: node
    label: Node
    dtype: string
    hide: ${ 'none' if node else 'part' }
-   id: device
    label: Device
    dtype: string
    default: kite0
-   id: mtu
    label: MTU
    dtype: int
    default: '1500'
    hide: part
-   id: deadline_s
    label: Deadline (s)
    dtype: raw
    default: None
    hide: part

inputs:
- { id: received, domain: message }

outputs:
- { id: send, domain: message }
- { id: progress, domain: message, optional: true }
- { id: result, domain: message, optional: true }

asserts:
- ${ 576 <= mtu <= 65535 }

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
        kite.tunnel(${ 'self.' + name if name else None }, ${address}, device=${device}, mtu=${mtu}, deadline_s=${deadline_s})

documentation: |-
    Carries IP packets between a TUN device and another Kite Tunnel or gr_kite tunnel. It needs
    Linux, and root or CAP_NET_ADMIN.

    Address: the device is brought up with it; give the other end another of the same subnet.
    If it is empty, setting the device up is left to you.
    Node: the id of its Kite Transceiver; if empty, the one that it is wired to. Connect send
    and received to that block's ports of those names.
    Set PDU Queue (s) in its Kite Link to 0.12, or to the round trip if that is longer:
    otherwise TCP fills the queue, and every packet waits for seconds.
    MTU: 576 to 65535, and at least 1280 for IPv6.
    Deadline: an older packet is dropped, wherever it is. 0: never. None: it follows the link.

    progress: a dictionary of done (bytes both ways), unit and status, four times a second.
    result: a dictionary of error, if it fails.

    Without a Key File in the link, anyone in range can read the packets and send their own.

file_format: 1
