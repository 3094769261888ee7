# SPDX-License-Identifier: GPL-3.0-or-later
"""Push to talk: starts and ends the process in keyer.py."""

import contextlib
import re
import socket
import subprocess
import sys
import threading
from typing import Optional

from . import keyer
from .health import RadioFailed

USUAL_HOST, USUAL_PORT = "127.0.0.1", 4532
ENDING_S = 5 * keyer.ANSWER_S  # a command under way, then two connections and two commands


def address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"rigctld(?::\[?([\w.:%-]+?)\]?:(\d{1,5}))?", text)
    if not match or (match[2] and not 0 < int(match[2]) < 65536):
        raise ValueError(f"--ptt is {text!a}; it must be rigctld or rigctld:HOST:PORT")
    return match[1] or USUAL_HOST, int(match[2] or USUAL_PORT)


class Ptt:
    """Making it checks that the rig answers, and keys nothing."""

    def __init__(self, text: str, limit_s: float) -> None:
        host, port = address(text)
        self.line, theirs = socket.socketpair()
        self._cause: Optional[str] = None
        self._closing = threading.Lock()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", keyer.__file__, host, str(port), str(limit_s)],
                stdin=theirs.fileno(),
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,  # Ctrl-Z must not stop the watchdog
            )
        if not self.line.recv(1):
            raise RadioFailed(self.close() or "push to talk did not start")

    def close(self) -> str:
        """Returns once the key is up, with the cause of any failure."""
        with self._closing:
            if self._cause is None:
                with contextlib.suppress(OSError):
                    self.line.shutdown(socket.SHUT_WR)
                try:
                    self._cause = self._process.communicate(timeout=ENDING_S)[0]
                except subprocess.TimeoutExpired:
                    self._cause = "rigctld does not answer, so the key may still be down"
                self.line.close()
            return self._cause
