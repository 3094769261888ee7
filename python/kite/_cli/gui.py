# SPDX-License-Identifier: GPL-3.0-or-later
"""--gui: a Kite Monitor in a window, served from a command's own loop."""

import argparse
import contextlib
import locale
import os
import signal
import sys
from typing import Any, Iterator, Optional

from gnuradio import gr

from .._monitor.block import monitor
from .._terminal.console import RunFailed, note
from .._terminal.exits import ENDING_SIGNALS


def add_argument(parser: argparse.ArgumentParser, more: str = "") -> None:
    parser.add_argument(
        "--gui",
        action="store_true",
        help=f"watch the link in a window; closing it acts as Ctrl-C{more}",
    )


def require_desktop(what: str) -> None:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, names)):
        raise RunFailed(f"{what} needs a desktop, and DISPLAY is not set")


def _application() -> Any:
    require_desktop("--gui")
    try:
        from PyQt5 import QtCore, QtWidgets

        from .._monitor import window  # noqa: F401
    except ImportError as error:
        raise RunFailed(f"--gui needs PyQt5, PyQtGraph and gr-qtgui: {error}") from None
    said: list[str] = []

    def take_message(kind: Any, context: Any, text: str) -> None:
        """Qt aborts after a fatal message. Its first complaint names the cause."""
        said.append(text)
        if kind == QtCore.QtMsgType.QtFatalMsg:
            note(f"gr_kite: --gui cannot open a window: {' '.join(said[0].split())}")
            os._exit(1)

    QtCore.qInstallMessageHandler(take_message)
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["gr_kite"])
    QtCore.qInstallMessageHandler(None)
    locale.setlocale(locale.LC_NUMERIC, "C")  # Qt has set the user's
    return application


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """PyQt aborts the process if an exception, as from Ctrl-C, is raised inside a slot."""
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: caught.append(number))
        for number in ENDING_SIGNALS
        if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for caught_number in caught:
        signal.raise_signal(caught_number)


class Gui:
    """Does nothing without --gui. Make it before any output file: Qt may end the process."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._title = f"gr_kite {args.command}"
        self._application = None
        self._monitor: Optional[monitor] = None
        if args.gui:
            with _signals_held():
                self._application = _application()

    def watch(self, top: gr.top_block, node: Any, sender: Any = None) -> None:
        """Opens the window, in place of that of any earlier flowgraph."""
        if not self._application:
            return
        with _signals_held():
            earlier, self._monitor = self._monitor, monitor(self._title)
            top.msg_connect(node, "monitor", self._monitor, "in")
            if sender:
                top.msg_connect(sender, "monitor", self._monitor, "sender")
            if earlier:
                self._monitor.widget().restoreGeometry(earlier.widget().saveGeometry())
                earlier.widget().close()
            self._monitor.widget().show()

    def serving(self, ticks: Iterator[None]) -> Iterator[None]:
        for _ in ticks:
            self.tick()
            yield

    def tick(self) -> None:
        if not (self._application and self._monitor):
            return
        with _signals_held():
            self._application.processEvents()
        if not self._monitor.widget().isVisible():
            raise KeyboardInterrupt("the window was closed")
