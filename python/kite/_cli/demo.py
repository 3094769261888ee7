# SPDX-License-Identifier: GPL-3.0-or-later
"""Open a live demo, or its flowgraph in GNU Radio Companion."""

import argparse
import os
import pathlib
import shutil
import subprocess
import sys
import tempfile

from .._terminal.console import Console, RunFailed
from . import options

DEMOS = {
    "link": "the live link",
    "frame": "one frame in slow motion",
    "race": "IR-HARQ against Chase combining and a fixed rate",
    "modem": "the whole modem, with an echo, motion, a jammer and delay",
    "chat": "a chat between two nodes",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        type=options.choice(list(DEMOS)),
        default="link",
        metavar="NAME",
        help="; ".join(f"{name}: {text}" for name, text in DEMOS.items()) + " (default link)",
    )
    parser.add_argument(
        "--edit",
        action="store_true",
        help="open a copy of its flowgraph, in this folder, in GNU Radio Companion",
    )
    parser.set_defaults(json=False, progress=False)


def environment(share: pathlib.Path) -> dict[str, str]:
    """Lets GRC and what it starts find this copy of the module, installed or not."""
    extended = dict(os.environ)
    for name, first in (
        ("PYTHONPATH", pathlib.Path(__file__).parents[3]),
        ("GRC_BLOCKS_PATH", share / "grc" / "blocks"),
    ):
        extended[name] = os.pathsep.join(filter(None, [str(first), extended.get(name)]))
    return extended


def call(share: pathlib.Path, what: str, *command: str) -> None:
    """Runs a program to its end, and shows its last words if it fails."""
    with tempfile.TemporaryFile() as log, subprocess.Popen(
        command, env=environment(share), stdout=log, stderr=log
    ) as child:
        try:
            child.wait()
        finally:
            child.terminate()
        if child.returncode:
            log.seek(0)
            raise RunFailed(f"{what} failed: {log.read()[-300:].decode(errors='replace')}")


def run(args: argparse.Namespace, console: Console) -> None:
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise RunFailed("a demo needs a desktop, and DISPLAY is not set")
    share = pathlib.Path(os.environ["GR_KITE_SHARE"])
    flowgraph = share / "examples" / "kite" / f"demo_{args.name}.grc"
    if args.edit:
        if not os.path.exists(flowgraph.name):
            shutil.copyfile(flowgraph, flowgraph.name)
        call(share, "GNU Radio Companion", "gnuradio-companion", flowgraph.name)
        return
    with tempfile.TemporaryDirectory() as folder:
        call(share, "grcc", "grcc", "-o", folder, str(flowgraph))
        console.say(f"Showing {DEMOS[args.name]}. Close the window to end.")
        call(share, "the demo", sys.executable, os.path.join(folder, flowgraph.stem + ".py"))
