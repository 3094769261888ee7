# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a link in one flowgraph, with a simulated channel between them."""

import argparse
import dataclasses
from typing import Any

from gnuradio import gr

from .. import kite_python as kite
from . import options


@dataclasses.dataclass
class Impairments:
    esn0_db: float
    seed: int = 1
    burst_loss: float = 0
    feedback_loss: float = 0
    feedback_delay: float = 0

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        chance = options.number(0, 1)
        parser.add_argument("--phy", choices=("symbols",), default="symbols",
                            help="symbols: one sample a symbol, headers in tags")
        parser.add_argument("--burst-loss", type=chance, default=0, metavar="P",
                            help="chance of losing a burst")
        parser.add_argument("--feedback-loss", type=chance, default=0, metavar="P",
                            help="chance of losing a report")
        parser.add_argument("--feedback-delay", type=options.number(0, 60), default=0,
                            metavar="S", help="seconds that a report takes")

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> "Impairments":
        names = [field.name for field in dataclasses.fields(cls)][1:]
        return cls(args.esn0, **{name: getattr(args, name) for name in names})


class SymbolLoopback:
    def __init__(self, top: gr.top_block, link: kite.link_config, channel: Impairments,
                 source: Any, sink: Any) -> None:
        encoder, decoder = kite.harq_encoder(link), kite.harq_decoder(link)
        self._channel = kite.awgn_channel(channel.esn0_db, channel.burst_loss, channel.seed)
        top.connect(source, encoder, kite.qam_mapper(), self._channel, kite.soft_demapper(),
                    decoder, sink)
        if link.policy != "one-way":
            feedback = kite.harq_feedback()
            back = kite.feedback_channel(channel.feedback_loss, channel.feedback_delay, channel.seed)
            top.msg_connect(decoder, "status", feedback, "status")
            top.msg_connect(feedback, "feedback", back, "in")
            top.msg_connect(back, "out", encoder, "feedback")
        self.sender_stats = encoder.stats
        self.receiver_stats = decoder.stats

    def forward_symbols(self) -> int:
        return int(self._channel.stats()["samples"])

    def finished(self) -> bool:
        return False


def make_loopback(top: gr.top_block, link: kite.link_config, channel: Impairments,
                  source: Any, sink: Any) -> SymbolLoopback:
    return SymbolLoopback(top, link, channel, source, sink)
