# SPDX-License-Identifier: GPL-3.0-or-later
"""Keys a transmitter through Hamlib's rigctld: keyer.py HOST PORT LIMIT_S.

It is a process of its own, so that it can release the key when its parent crashes or hangs.
Its input is a socket. "1" keys, and must be repeated; "0" releases. It answers each change with
the same byte, once the rig has made it, and starts with a "0". The cause of a failure is its
output.
"""

import contextlib
import math
import select
import signal
import socket
import sys
import time
from typing import Optional

ANSWER_S = 3  # a rig on a slow serial line takes a tenth of this
HEARTBEAT_S = 5  # ten of the parent's


class Rig:
    def __init__(self, host: str, port: int) -> None:
        self._address, self.name = (host, port), f"rigctld at {host}:{port}"
        self._socket: Optional[socket.socket] = None
        self.may_be_keyed = False

    def key(self, down: bool) -> None:
        try:
            self._socket = self._socket or socket.create_connection(self._address, ANSWER_S)
            self.may_be_keyed |= down
            self._socket.sendall(b"T %d\n" % down)
            with self._socket.makefile("rb", 0) as answers:
                answer = answers.readline(80).decode("ascii", "replace").strip()
        except (OSError, UnicodeError) as error:
            self._socket = None
            cause = getattr(error, "strerror", None) or error
            raise RuntimeError(f"{self.name} does not answer: {cause}") from None
        if not answer:
            self._socket = None
            raise RuntimeError(f"{self.name} has closed the connection")
        if answer != "RPRT 0":
            raise RuntimeError(
                f"{self.name} cannot key the rig, and answers {answer!a}: "
                "check that the rig is on, and rigctld's --ptt-type"
            )
        self.may_be_keyed = down

    def release(self) -> None:
        """The second try has a new connection, if the first has broken."""
        for _ in range(2):
            with contextlib.suppress(RuntimeError):
                if self.may_be_keyed:
                    self.key(False)


def serve(parent: socket.socket, rig: Rig, limit_s: float) -> None:
    state, release_at = b"0", math.inf
    rig.key(False)
    parent.sendall(state)
    while True:
        left_s = release_at - time.monotonic()
        if left_s <= 0:
            raise RuntimeError(f"the watchdog released the key after {limit_s:g} s (--tx-limit)")
        if not select.select([parent], [], [], min(left_s, HEARTBEAT_S))[0]:
            if state == b"1" and left_s > HEARTBEAT_S:
                raise RuntimeError(
                    f"the watchdog released the key, as the sound had stopped for {HEARTBEAT_S} s"
                )
        elif not (wanted := parent.recv(1)):
            return
        elif wanted != state:
            state = wanted
            release_at = time.monotonic() + limit_s if state == b"1" else math.inf
            rig.key(state == b"1")
            parent.sendall(state)


def main(host: str, port: str, limit_s: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, signal.SIG_IGN)  # it ends with its parent
    parent, rig, cause = socket.socket(fileno=0), Rig(host, int(port)), ""
    try:
        serve(parent, rig, float(limit_s))
    except RuntimeError as error:
        cause = str(error)
    except OSError:  # the parent has gone
        pass
    finally:
        with contextlib.suppress(OSError):
            parent.shutdown(socket.SHUT_RDWR)
        rig.release()
    with contextlib.suppress(OSError):
        if rig.may_be_keyed:
            print(f"warning: the transmitter may still be keyed, by {rig.name}", file=sys.stderr)
        sys.stdout.write(cause)


if __name__ == "__main__":
    main(*sys.argv[1:])
