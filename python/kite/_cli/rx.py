# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from `gr_kite tx`, or file after file into a folder."""

import argparse

from gnuradio import gr

from .._hierarchy import transceiver
from .._job.blocks import file_receiver
from .._terminal.console import Console
from .._terminal.following import follow
from . import gui, options, radios, recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="where the file arrives; - for stdout; FOLDER/ to stay up for file after file",
    )
    radios.add_arguments(parser)
    recordings.add_arguments(parser, "rx")


def run(args: argparse.Namespace, console: Console) -> None:
    top, window = gr.top_block(), gui.Gui(args)
    with radios.open_radio(args, "mainly-rx", console) as radio:
        node = transceiver(options.make_link(args), receive="stream", radio=radio)
        receiver = file_receiver(node, args.output)
        top.connect(radio, node, radio)
        top.connect((node, 1), receiver)
        top.msg_connect(receiver, "replies", node, "send")
        window.watch(top, node)
        results = follow(top, [receiver], console, window.tick)
    for result in results:
        console.result(*result)
