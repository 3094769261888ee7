# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file over the air to `gr_kite rx`."""

import argparse
from typing import Any

from gnuradio import gr

from .. import _files
from .._hierarchy import transceiver
from .._job.blocks import file_sender
from .._job.job import Result
from .._job.sending import NeedsNewNode
from .._terminal.console import Console
from .._terminal.following import follow
from .._transfer.sending import MOST_TRIES
from ..kite_python import link_config
from . import gui, options, radios, recordings

# A recording must end. This is enough to join half way through at -5 dB, at the default rate.
RECORDED_PASSES = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send; - for stdin")
    parser.add_argument(
        "--loop",
        action="store_true",
        help="one way: repeat the file with new parity, until stopped or for --passes "
        f"({RECORDED_PASSES} into a file)",
    )
    radios.add_arguments(parser)
    recordings.add_arguments(parser, "tx")


def _link(args: argparse.Namespace, radio: Any) -> link_config:
    if not args.loop:
        return options.make_link(args)
    endless = radio.live or radio.spec == "-" or _files.is_pipe_or_device(radio.spec)
    passes = args.passes if "passes" in args.given else 0 if endless else RECORDED_PASSES
    return options.make_link(args, loop=True, passes=passes)


def _send(path: str, link: link_config, radio: Any, window: gui.Gui, console: Console) -> Result:
    top = gr.top_block()
    node = transceiver(link, send="pdu" if link.loop else "stream", radio=radio)
    sender = file_sender(node, path)
    top.connect(radio, node, radio)
    if link.loop:
        top.msg_connect(sender, "pdus", node, "send")
    else:
        top.connect(sender, (node, 1))
        top.msg_connect(node, "received", sender, "replies")
    window.watch(top, node)
    try:
        return follow(top, [sender], console, window.tick)[0]
    except NeedsNewNode:
        top.disconnect_all()  # frees the radio for the next flowgraph
        raise


def run(args: argparse.Namespace, console: Console) -> None:
    if args.loop:
        if "policy" in args.given and args.policy != "one-way":
            raise ValueError(f"--loop has no feedback, so it cannot have --policy {args.policy}")
        args.policy = "one-way"
    window = gui.Gui(args)
    with radios.open_radio(args, "mainly-tx", console) as radio:
        link = _link(args, radio)
        for _ in range(MOST_TRIES):
            try:
                result = _send(args.file, link, radio, window, console)
                break
            except NeedsNewNode:
                continue
        else:
            raise RuntimeError(f"the receiver had not confirmed the file after {MOST_TRIES} tries")
    console.result(*result)
