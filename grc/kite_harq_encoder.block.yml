id: kite_harq_encoder
label: Kite Encoder
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: None

inputs:
- { label: bytes, domain: stream, dtype: byte, optional: true }
- { id: pdus, domain: message, optional: true }
- { id: feedback, domain: message, optional: true }

outputs:
- { label: bits, domain: stream, dtype: byte }
- { id: stats, domain: message, optional: true }
- { id: refused, domain: message, optional: true }

asserts:
- ${ 'Link is the id of a Kite Link, or None' and (link is None or hasattr(link, 'policy')) }

templates:
    imports: from gnuradio import kite
    make: kite.harq_encoder(${link})

documentation: |-
    Sends bytes or PDUs as bursts of coded bits, and more parity until each frame is ACKed.
    Follow it with a QAM Mapper. When its source ends, it ends after the last ACK.

    Link: the id of a Kite Link; None for the defaults. It cannot have a Key
    File: that needs a Kite Transmitter, Receiver or Transceiver.

    pdus: PDUs of up to 65535 bytes, or text, which is sent as UTF-8. One that is longer, or
    finds the link's queue full, comes out of refused.
    feedback: the PDUs of an ACK/NACK Feedback block. Only a one-way link can do without.
    stats: a dictionary of counters, ten times a second and whenever a frame is given up.

file_format: 1
