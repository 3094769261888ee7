# SPDX-License-Identifier: GPL-3.0-or-later
"""Be a modem for packet radio and Winlink programs, with KISS and VARA-style TCP ports."""

import argparse
import contextlib
import time

from gnuradio import gr

from .._hierarchy import transceiver
from .._terminal.console import Console
from .._terminal.following import follow
from .._tnc.block import tnc
from .._tnc.job import COMMAND_PORT, KISS_PORT, LOOPBACK
from . import gui, options, radios


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kiss-port",
        type=options.whole(1, 65535),
        metavar="N",
        help=f"the TCP port for KISS (default {KISS_PORT}, or none with only --command-port)",
    )
    parser.add_argument(
        "--command-port",
        type=options.whole(1, 65534),
        metavar="N",
        help="the TCP port for VARA-style commands; the data port is the next one "
        f"(default {COMMAND_PORT}, or none with only --kiss-port)",
    )
    parser.add_argument(
        "--bind",
        default=LOOPBACK,
        metavar="ADDRESS",
        help="the address to listen on; 0.0.0.0 lets any computer transmit (default %(default)s)",
    )
    radios.add_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    top, window, reported_at = gr.top_block(), gui.Gui(args), time.monotonic()
    kiss, command = args.kiss_port or 0, args.command_port or 0
    if not (kiss or command):
        kiss, command = KISS_PORT, COMMAND_PORT
    ports = [f"KISS on port {kiss}"] if kiss else []
    ports += [f"commands on port {command}, data on port {command + 1}"] if command else []

    def tick() -> None:
        nonlocal reported_at
        window.tick()
        if args.json and time.monotonic() > reported_at + 1:
            reported_at = time.monotonic()
            console.result({**node.stats(), **radio.stats()}, "")

    with radios.open_radio(args, "both", console) as radio:
        node = transceiver(options.make_link(args), radio=radio)
        modem = tnc(node, kiss_port=kiss, command_port=command, bind=args.bind)
        with contextlib.closing(modem):
            top.connect(radio, node, radio)
            top.msg_connect(modem, "send", node, "send")
            top.msg_connect(node, "received", modem, "received")
            window.watch(top, node)
            console.say(f"The TNC is ready at {args.bind}: {', '.join(ports)}. Ctrl-C ends it.")
            follow(top, [modem], console, tick)
