# SPDX-License-Identifier: GPL-3.0-or-later
"""Carry IP packets between two TUN devices. Needs root or CAP_NET_ADMIN."""

import argparse
import time

from gnuradio import gr

from .._hierarchy import transceiver
from .._job.blocks import tunnel
from .._job.flows import LONGEST_DEADLINE_S
from .._job.tunnelling import QUEUE_S
from .._terminal.console import Console
from .._terminal.following import follow
from . import gui, options, radios


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--address",
        metavar="CIDR",
        help="bring the device up with this address, such as 10.9.0.1/24",
    )
    parser.add_argument("--device", default="kite0", metavar="NAME", help="default kite0")
    parser.add_argument("--mtu", type=options.whole(576, 65535), default=1500, help="default 1500")
    parser.add_argument(
        "--queue",
        type=options.number(0.001, 60),
        default=QUEUE_S,
        metavar="S",
        help="drop a packet that would wait longer than this (default %(default)s)",
    )
    parser.add_argument(
        "--deadline",
        type=options.number(0, LONGEST_DEADLINE_S),
        metavar="S",
        help="drop a packet older than this, wherever it is; 0: never "
        "(default: from the link's speed and round trip, and at least 0.4 more than --queue)",
    )
    radios.add_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    top, window, reported_at = gr.top_block(), gui.Gui(args), time.monotonic()

    def tick() -> None:
        nonlocal reported_at
        window.tick()
        if args.json and time.monotonic() > reported_at + 1:
            reported_at = time.monotonic()
            console.result({**node.stats(), **radio.stats()}, "")

    with radios.open_radio(args, "both", console) as radio:
        node = transceiver(options.make_link(args, queue_s=args.queue), radio=radio)
        device = tunnel(
            node, args.address or "", device=args.device, mtu=args.mtu, deadline_s=args.deadline
        )
        top.connect(radio, node, radio)
        top.msg_connect(device, "send", node, "send")
        top.msg_connect(node, "received", device, "received")
        window.watch(top, node)
        follow(top, [device], console, tick)
