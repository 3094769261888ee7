id: kite_receiver
label: Kite Receiver
category: '[Kite]/One Way'
flags: [python]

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
-   id: receive
    label: Receive
    dtype: enum
    default: stream
    options: [stream, pdu]
    option_labels: [Byte stream, PDUs]
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate else 'part' }

inputs:
- { label: iq, domain: stream, dtype: complex }

outputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ receive != 'stream' }
-   id: received
    domain: message
    optional: true
    hide: ${ receive != 'pdu' }
- { id: feedback, domain: message, optional: true }
- { id: decoder_stats, domain: message, optional: true }
- { id: monitor, domain: message, optional: true }

asserts:
- ${ 'Link is the id of a Kite Link, or None' and (link is None or hasattr(link, 'policy')) }
- ${ 'Samples/Symbol is even, 2 to 32' and samples_per_symbol in range(2, 33, 2) }
- ${ 0 <= sample_rate <= 1e9 }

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
        kite.receiver(
            ${link}, receive='${receive}', samples_per_symbol=${samples_per_symbol},
            sample_rate=${sample_rate}${ ', radio=self.' + name if name else '' })

documentation: |-
    IQ samples at any gain to data, whole and in order. It reads every air format and
    waveform without being told, from one sender at a time.

    Link: the id of the sender's Kite Link; None for a Kite Transmitter's default.
    Radio: the id of a Kite Radio; if empty, the one that it is wired to. That radio then
    supplies Samples/Symbol and the fields after it.
    Samples/Symbol: an even number from 2 to 32, the same at both ends.
    Sample Rate: up to 1e9, or 0 if unknown. It sizes the input buffer and the timers.

    After lost data, the next byte has a kite_gap tag, and the next PDU has kite_gap in its
    metadata. A slow reader of the byte stream pauses the sender, unless the link is one-way.
    feedback: reports for the Kite Transmitter, unless the link is one-way.
    decoder_stats: counters and readings, ten times a second.
    monitor: the same, with equalised symbols and the SNR by carrier.

    Limits, from simulation, at two samples per symbol: a carrier offset of 0.15 of the sample
    rate, a sample clock offset of 150 ppm and, in OFDM, a delay spread of 116 samples and a
    Doppler shift of 1e-4 of the sample rate. Bursts are found down to an Es/N0 of -10 dB.

file_format: 1
