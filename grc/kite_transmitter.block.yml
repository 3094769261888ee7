id: kite_transmitter
label: Kite Transmitter
category: '[Kite]/One Way'
flags: [python, throttle]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: None
-   id: radio
    label: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if radio else 'part' }
-   id: send
    label: Send
    dtype: enum
    default: stream
    options: [stream, pdu]
    option_labels: [Byte stream, PDUs]
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: idle_fill
    label: Idle Fill
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if idle_fill else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate or idle_fill else 'part' }
-   id: lead_s
    label: Lead (s)
    dtype: real
    default: '0.02'
    hide: ${ 'part' if sample_rate else 'all' }

inputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ send != 'stream' }
-   id: send
    domain: message
    optional: true
    hide: ${ send != 'pdu' }
- { id: feedback, domain: message, optional: true }

outputs:
- { label: iq, domain: stream, dtype: complex }
- { id: encoder_stats, domain: message, optional: true }
-   id: refused
    domain: message
    optional: true
    hide: ${ send != 'pdu' }
- { id: monitor, domain: message, optional: true }

asserts:
- ${ 'Link is the id of a Kite Link, or None' and (link is None or hasattr(link, 'policy')) }
- ${ 'Samples/Symbol is even, 2 to 32' and samples_per_symbol in range(2, 33, 2) }
- ${ 'Sample Rate is 0, or 1000 to 1e9' and (sample_rate == 0 or 1000 <= sample_rate <= 1e9) }
- ${ 'Idle Fill needs a Sample Rate' and (sample_rate or not idle_fill) }
- ${ 0.001 <= lead_s <= 10 }

templates:
    imports: from gnuradio import kite
    make: |-
        <%
        block = radio._param.parent_block
        wires = [(one.source_port, one.sink_port) for one in block.parent_flowgraph.get_enabled_connections()]
        peers = [b.parent_block for wire in wires for a, b in (wire, wire[::-1]) if a.parent_block is block and a.domain == 'stream']
        wired = [peer.name for peer in peers if peer.key == 'kite_radio']
        name = radio() or (wired[0] if wired and wired == wired[:1] * 1 else '')
        %>\
        kite.transmitter(
            ${link}, send='${send}', samples_per_symbol=${samples_per_symbol},
            sample_rate=${sample_rate}, idle_fill=${idle_fill}, lead_s=${lead_s}${ ', radio=self.' + name if name else '' })

documentation: |-
    Data to bursts of IQ samples, with a mean power of 1/8 and a peak of at most 1.

    Link: the id of a Kite Link; None for a one-way link at rate 0.5 in QPSK. Any policy
    but one-way needs a Kite Receiver's reports on feedback.
    Radio: the id of a Kite Radio; if empty, the one that it is wired to. That radio then
    supplies Samples/Symbol and the fields after it.
    Samples/Symbol: an even number from 2 to 32, the same at both ends.
    Idle Fill: zeros between bursts, for a radio that has no burst mode. For one that has,
    set its sink's length tag to packet_len. It needs a Sample Rate.
    Sample Rate: 1000 to 1e9. Output keeps just ahead of this clock, so no Throttle is
    needed; with 0 it is not paced.
    Lead: how far ahead, 0.001 to 10 s. Raise it if the radio reports underruns.

    send: PDUs of up to 65535 bytes, or text, which is sent as UTF-8. One that is longer, or
    finds the link's queue full, comes out of refused.
    encoder_stats, monitor: counters and readings, ten times a second.

file_format: 1
