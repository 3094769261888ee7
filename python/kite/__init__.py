# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio link that needs no code rate: Kite LDPC codes with incremental redundancy.

Blocks: harq_encoder, qam_mapper, soft_demapper, harq_decoder, harq_feedback,
feedback_channel and awgn_channel, set up by a link_config.
On NumPy arrays: code, encoder, decoder and modem.
"""

from .kite_python import (
    awgn_channel,
    burst_modulator,
    burst_receiver,
    code,
    decoder,
    encoder,
    feedback_channel,
    harq_decoder,
    harq_encoder,
    harq_feedback,
    link_config,
    modem,
    qam_mapper,
    soft_demapper,
)
from ._hierarchy import receiver, transceiver, transmitter
from .kite_python import _internal

__version__: str = _internal.version

__all__ = [
    "awgn_channel",
    "burst_modulator",
    "burst_receiver",
    "code",
    "decoder",
    "encoder",
    "feedback_channel",
    "harq_decoder",
    "harq_encoder",
    "harq_feedback",
    "link_config",
    "modem",
    "qam_mapper",
    "receiver",
    "soft_demapper",
    "transceiver",
    "transmitter",
]
