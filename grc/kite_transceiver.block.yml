id: kite_transceiver
label: Kite Transceiver
category: '[Kite]'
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
    default: pdu
    options: [stream, pdu]
    option_labels: [Byte stream, PDUs]
-   id: receive
    label: Receive
    dtype: enum
    default: pdu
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
-   id: half_duplex
    label: Half Duplex
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if half_duplex else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate or idle_fill or half_duplex else 'part' }
-   id: lead_s
    label: Lead (s)
    dtype: real
    default: '0.02'
    hide: ${ 'part' if sample_rate else 'all' }
-   id: shared_clock
    label: Radio Clocks
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [One for both ways, Two separate radios]
    hide: ${ 'part' if sample_rate else 'all' }

inputs:
- { label: iq, domain: stream, dtype: complex }
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ send != 'stream' }
-   id: send
    domain: message
    optional: true
    hide: ${ send != 'pdu' }

outputs:
- { label: iq, domain: stream, dtype: complex }
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ receive != 'stream' }
-   id: received
    domain: message
    optional: true
    hide: ${ receive != 'pdu' }
- { id: encoder_stats, domain: message, optional: true }
- { id: decoder_stats, domain: message, optional: true }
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
- ${ 'Half Duplex needs a Sample Rate' and (sample_rate or not half_duplex) }
- ${ 0.001 <= lead_s <= 10 }

templates:
    imports: from gnuradio import kite
    make: |-
        <%
        block = radio._param.parent_block
        wires = [(one.source_port, one.sink_port) for one in block.parent_flowgraph.get_enabled_connections()]
        peers = [b.parent_block for wire in wires for a, b in (wire, wire[::-1]) if a.parent_block is block and a.domain == 'stream']
        wired = [peer.name for peer in peers if peer.key == 'kite_radio']
        name = radio() or (wired[0] if wired and wired == wired[:1] * 2 else '')
        %>\
        kite.transceiver(
            ${link}, send='${send}', receive='${receive}',
            samples_per_symbol=${samples_per_symbol}, sample_rate=${sample_rate},
            idle_fill=${idle_fill}, half_duplex=${half_duplex},
            lead_s=${lead_s}, shared_clock=${shared_clock}${ ', radio=self.' + name if name else '' })

documentation: |-
    One end of a two-way, point-to-point link, with ACKs and NACKs over the air. Wire its
    iq ports to a Kite Radio, or to another radio's source and sink. Without a Key File in the
    link, it is neither encrypted nor authenticated.

    Link: the id of a Kite Link; None for the defaults, which need no code rate.
    Radio: the id of a Kite Radio; if empty, the one that it is wired to. That radio then
    supplies Samples/Symbol and the fields after it.
    Samples/Symbol: an even number from 2 to 32, the same at both ends.
    Idle Fill: zeros between bursts, for a radio that has no burst mode. For one that has,
    set its sink's length tag to packet_len. It needs a Sample Rate.
    Half Duplex: both nodes share one frequency and take turns. It needs a Sample Rate.
    Sample Rate: 1000 to 1e9. Output keeps just ahead of this clock, so no Throttle is
    needed; with 0 it is not paced.
    Lead: how far ahead, 0.001 to 10 s. Raise it if the radio reports underruns.
    Radio Clocks: if one clock drives both streams, the samples received pace the output.

    send: PDUs of up to 65535 bytes, or text, which is sent as UTF-8. One that is longer, or
    finds the link's queue full, comes out of refused.
    After lost data, the next byte has a kite_gap tag, and the next PDU has kite_gap in its
    metadata. A slow reader of the byte stream pauses the sender, unless the link is one-way.
    encoder_stats, decoder_stats: counters and readings, ten times a second.
    monitor: the same, with equalised symbols and the SNR by carrier.

    Limits, from simulation, at two samples per symbol: a carrier offset of 0.15 of the sample
    rate, a sample clock offset of 150 ppm and, in OFDM, a delay spread of 116 samples and a
    Doppler shift of 1e-4 of the sample rate. Bursts are found down to an Es/N0 of -10 dB.

file_format: 1
