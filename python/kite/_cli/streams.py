# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks between files and flowgraphs.

The stock file blocks cannot read an empty file, and end the process on a full disk.
"""

import hashlib
import os
import select
from typing import Any, BinaryIO, Optional

import numpy as np
import pmt
from gnuradio import gr

from .._terminal.running import running  # noqa: F401

WORK_DONE = -1


class FileReader(gr.sync_block):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__("file_reader", None, [np.uint8])
        self._file = file
        self.digest = hashlib.sha256()
        self.count = 0
        self.error: Optional[BaseException] = None

    def read(self, most: int, wait_s: float = 0.1) -> Optional[bytes]:
        """Empty at the end of the file; None if a pipe has nothing yet."""
        try:
            if not select.select([self._file], [], [], wait_s)[0]:
                return None
            data = os.read(self._file.fileno(), most)
        except OSError as error:
            error.filename = self._file.name
            raise
        self.digest.update(data)
        self.count += len(data)
        return data

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            data = self.read(len(output_items[0]))
        except OSError as error:
            self.error = error
            return WORK_DONE
        if data is None:
            return 0
        output_items[0][: len(data)] = np.frombuffer(data, np.uint8)
        return len(data) or WORK_DONE


class FileWriter(gr.sync_block):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__("file_writer", [np.uint8], None)
        self._file = file
        self.digest = hashlib.sha256()
        self.count = 0
        self.error: Optional[BaseException] = None

    def write(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()
        self.digest.update(data)
        self.count += len(data)

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            self.write(input_items[0].tobytes())
        except OSError as error:
            self.error = error
            return WORK_DONE
        return len(input_items[0])


def raise_errors(*blocks: Any) -> None:
    for block in blocks:
        if block.error:
            raise block.error


class Outbox(gr.basic_block):
    """Lets any thread put a PDU into a flowgraph."""

    def __init__(self) -> None:
        super().__init__("outbox", None, None)
        self.message_port_register_out(pmt.intern("out"))

    def send(self, data: bytes) -> None:
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))
        self.message_port_pub(pmt.intern("out"), pdu)

    def close(self) -> None:
        """Tells the blocks downstream that nothing more will come."""
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.to_basic_block()._post(pmt.intern("system"), done)
