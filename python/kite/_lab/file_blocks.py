# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks between open files and a flowgraph, which hash what passes.

The stock file blocks cannot read an empty file, and end the process on a full disk.
"""

import hashlib
import os
import select
import stat
from typing import Any, BinaryIO, Optional

import numpy as np
from gnuradio import gr

WORK_DONE = -1


class FileReader(gr.sync_block):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__("file_reader", None, [np.uint8])
        self._file = file
        self._opened = os.fstat(file.fileno())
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

    def has_changed(self) -> bool:
        """Whether a regular file was cut or written over, and did not just grow."""
        then, now = self._opened, os.fstat(self._file.fileno())
        rewritten = now.st_size == then.st_size and now.st_mtime_ns != then.st_mtime_ns
        return stat.S_ISREG(now.st_mode) and (rewritten or now.st_size < then.st_size)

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
