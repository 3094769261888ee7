# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through both ends of a link, on a simulated channel."""

import argparse

from .. import _files
from .._lab import loopback
from .._terminal.console import Console
from . import channel_options, gui, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send; - for stdin")
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT", help="where it arrives; - for stdout"
    )
    parser.add_argument(
        "--esn0",
        type=options.number(-60, 100),
        default=10.0,
        metavar="DB",
        help="SNR per symbol (default 10)",
    )
    channel_options.add_path(parser)
    options.add_link(parser)
    options.add_console(parser)
    gui.add_argument(parser, ". It implies --phy burst")


def run(args: argparse.Namespace, console: Console) -> None:
    if args.gui:
        if args.phy != "burst" and "phy" in args.given:
            raise ValueError("--gui needs --phy burst: --phy symbols has no modem to watch")
        args.phy = "burst"
    link, path, window = options.make_link(args), channel_options.path(args), gui.Gui(args)

    def on_tick(bytes_delivered: int) -> None:
        window.tick()
        bar.update(bytes_delivered - bar.n)

    with _files.open_input(args.file) as source, _files.whole_output(args.output, console) as sink:
        with console.progress(_files.size_of(source), "B", unit_scale=True) as bar:
            result = loopback.transfer(link, path, source, sink, on_tick, window.watch)
    band = " over the occupied band" if path.phy == "burst" else ""
    idle = ", idle air included" if path.real_time else ""
    console.result(
        result,
        f"{result['bytes']:,} bytes sent at Es/N0 {args.esn0:g} dB, verified identical\n"
        f"  {result['spectral_efficiency']:.3f} bits per symbol; "
        f"capacity is {result['band_capacity']:.3f}{band} ({result['band_share']:.0%}{idle})\n"
        f"  {result['transmissions_per_frame']:.2f} transmissions per frame, "
        f"over {result['frames']:,} frames\n"
        f"  {result['goodput_mbps']:.1f} Mb/s in {result['seconds']:.2f} s",
    )
