id: kite_harq_decoder
label: Incremental Decoder
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: None

inputs:
- { label: llrs, domain: stream, dtype: float }

outputs:
- { label: bytes, domain: stream, dtype: byte, optional: true }
- { id: pdus, domain: message, optional: true }
- { id: status, domain: message, optional: true }
- { id: stats, domain: message, optional: true }

asserts:
- ${ 'Link is the id of a Kite Link, or None' and (link is None or hasattr(link, 'policy')) }

templates:
    imports: from gnuradio import kite
    make: kite.harq_decoder(${link})

documentation: |-
    Combines the bursts from a Soft QAM Demapper, and delivers the data once and in order.

    Link: the id of the sender's Kite Link; None for the defaults. It cannot have a Key
    File: that needs a Kite Transmitter, Receiver or Transceiver.

    bytes, pdus: the same data, in PDUs of up to 65535 bytes.
    After lost data, the next byte has a kite_gap tag, and the next PDU has kite_gap in its
    metadata. A slow reader of the byte stream pauses the sender, unless the link is one-way.
    status: for an ACK/NACK Feedback block.
    stats: a dictionary of counters, ten times a second and whenever a frame is lost.

file_format: 1
