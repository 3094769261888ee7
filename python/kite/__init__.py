# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio link that needs no code rate: Kite LDPC codes with incremental redundancy.

Whole jobs: file_sender, file_receiver, tunnel and tnc, with console to run them as a command.
A device, ZeroMQ or a recording: radio.
Whole ends of a link: transmitter, receiver and transceiver, set up by a link_config.
Their parts: harq_encoder, qam_mapper, burst_modulator, burst_receiver, soft_demapper,
harq_decoder and harq_feedback. For simulation: awgn_channel and feedback_channel,
and radio_channel, set up by a channel_config.
For a waveform of one's own: framer and deframer, or header_packer and header_unpacker.
To watch a whole end in a Qt window: monitor.
For GNU Radio's FEC blocks: fec_encoder and fec_decoder.
For GNU Radio's radio blocks: radio_guard.
On NumPy arrays: code, encoder, decoder and modem.
"""

from .kite_python import (
    awgn_channel,
    burst_modulator,
    burst_receiver,
    channel_config,
    code,
    decoder,
    deframer,
    encoder,
    fec_decoder,
    fec_encoder,
    feedback_channel,
    framer,
    harq_decoder,
    harq_encoder,
    harq_feedback,
    header_packer,
    header_unpacker,
    link_config,
    modem,
    qam_mapper,
    radio_channel,
    soft_demapper,
)
from ._hierarchy import receiver, transceiver, transmitter
from ._job.blocks import file_receiver, file_sender, tunnel
from ._monitor.block import monitor
from ._radio.block import radio
from ._radio.guard import radio_guard
from ._terminal.program import console
from ._tnc.block import tnc
from .kite_python import _internal
from . import _pickling

_pickling.register()

__version__: str = _internal.version

__all__ = [
    "awgn_channel",
    "burst_modulator",
    "burst_receiver",
    "channel_config",
    "code",
    "console",
    "decoder",
    "deframer",
    "encoder",
    "fec_decoder",
    "fec_encoder",
    "feedback_channel",
    "file_receiver",
    "file_sender",
    "framer",
    "harq_decoder",
    "harq_encoder",
    "harq_feedback",
    "header_packer",
    "header_unpacker",
    "link_config",
    "modem",
    "monitor",
    "qam_mapper",
    "radio",
    "radio_channel",
    "radio_guard",
    "receiver",
    "soft_demapper",
    "tnc",
    "transceiver",
    "transmitter",
    "tunnel",
]
