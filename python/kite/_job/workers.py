# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks inside a job's public block.

Files go as a byte stream, which Python moves in bulk and which can hold the link back.
"""

import sys
import threading
import time
from typing import Any, Callable, Mapping, Optional

import numpy as np
import pmt
from gnuradio import gr

from .job import Job, Result
from .receiving import ReceiveJob
from .sending import SendJob
from .tunnelling import TunnelJob

WORK_DONE = -1
TICK_S = 0.05
PROGRESS_EVERY_S = 0.25
# 80 ms at 25 Mb/s, so that the link does not notice a wait for Python's lock or the disk.
BUFFER_BYTES = 1 << 18
# The link takes a frame at a time; a call into Python for each would cost more than the data.
LEAST_BYTES_PER_CALL = 1 << 15

_IN, _OUT, _GAP = map(pmt.intern, ("in", "out", "kite_gap"))


def _end(block: gr.basic_block) -> None:
    """Ends a block that has no streams, and wakes any other."""
    done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
    block.to_basic_block()._post(pmt.intern("system"), done)


def _dictionary(values: Mapping[str, Any]) -> Any:
    """A file's name need not be UTF-8, but a symbol must."""
    message = pmt.make_dict()
    for key, value in values.items():
        if isinstance(value, str):
            value = value.encode(errors="replace").decode()
        message = pmt.dict_add(message, pmt.intern(key), pmt.to_pmt(value))
    return message


class Teller(gr.basic_block):
    """Has the ports `progress` and `result`.

    A block learns that its stream has ended only after its subscribers were told to end. These
    ports are on a block of their own, so that the last result still reaches them.
    """

    def __init__(self) -> None:
        super().__init__("kite_teller", None, None)
        self._has_run = self._is_dismissed = False
        for port in ("progress", "result"):
            self.message_port_register_out(pmt.intern(port))
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self.take_dismissal)

    def start(self) -> bool:
        self._is_dismissed &= not self._has_run  # by lock(), which is no end
        self._has_run = True
        return True

    def tell(self, port: str, values: Mapping[str, Any]) -> None:
        if not pmt.is_null(self.to_basic_block().message_subscribers(pmt.intern(port))):
            self.message_port_pub(pmt.intern(port), _dictionary(values))

    def dismiss(self) -> None:
        self._is_dismissed = True
        self.to_basic_block()._post(_IN, pmt.PMT_T)

    def take_dismissal(self, message: Any) -> None:
        if self._is_dismissed:
            _end(self)


class Worker(gr.basic_block):
    """Ticks a job, and passes its PDUs on `in` and `out`. It ends when the job does."""

    def __init__(self, job: Job, in_sig: Any = None, out_sig: Any = None) -> None:
        super().__init__("kite_worker", in_sig, out_sig)
        self.job, self.teller = job, Teller()
        self.error: Optional[BaseException] = None
        # A terminal replaces these three.
        self.on_result: Callable[[Result], None] = lambda result: job.say(result.text)
        self.on_error: Callable[[BaseException], None] = lambda error: job.say(str(error))
        job.say = lambda line: print(f"kite: {line}", file=sys.stderr, flush=True)
        job.report, job.send = self._report, self._send
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._was_cut_off = False
        self.message_port_register_out(_OUT)
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self.take_pdu)

    def is_finished(self) -> bool:
        return self.job.over or self.error is not None

    def result(self) -> Result:
        if self.error:
            raise self.error
        if self.job.radio:
            self.job.radio.check()
        return self.job.result()

    def start(self) -> bool:
        if self._was_cut_off:  # by lock(), or stop() and start()
            self._was_cut_off, self.error = False, None
        self._stopping.clear()
        self._threads = [threading.Thread(target=run, daemon=True) for run in self._loops()]
        for thread in self._threads:
            thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        for thread in self._threads:
            thread.join()
        if not self.is_finished():
            self._was_cut_off = True
            self._guarded(self.job.conclude, time.monotonic())
        self._tell_progress()
        self.teller.dismiss()
        return True

    def take_pdu(self, pdu: Any) -> None:
        if pmt.is_pair(pdu) and pmt.is_u8vector(data := pmt.cdr(pdu)):
            self._guarded(self.job.hear, bytes(pmt.u8vector_elements(data)))

    def _loops(self) -> list[Callable[[], None]]:
        return [self._tend]

    def _tend(self) -> None:
        told_at = 0.0
        while True:
            self._guarded(self.job.tick, now := time.monotonic())
            if now > told_at + PROGRESS_EVERY_S:
                told_at = now
                self._tell_progress()
            if self.is_finished() or self._stopping.wait(TICK_S):
                break
        if self.is_finished():
            _end(self)
            if self.job.radio and (self.error or not self.job.drains):
                self.job.radio.finish()

    def _tell_progress(self) -> None:
        values = {**self.job.progress._asdict(), "unit": self.job.unit}
        self.teller.tell("progress", {k: v for k, v in values.items() if v is not None})

    def _guarded(self, call: Callable[..., Any], *arguments: Any) -> Any:
        """Keeps the job's first failure, which would otherwise just end a thread."""
        try:
            return None if self.error else call(*arguments)
        except Exception as error:
            if not self.error:
                self.error = error
                self.teller.tell("result", {"error": str(error)})
                self.on_error(error)
            return None

    def _report(self, result: Result) -> None:
        self.teller.tell("result", result.values)
        self.on_result(result)

    def _send(self, data: bytes, **metadata: Any) -> None:
        vector = pmt.init_u8vector(len(data), list(data))
        self.message_port_pub(_OUT, pmt.cons(_dictionary(metadata), vector))


class Source(Worker):
    def __init__(self, job: SendJob) -> None:
        super().__init__(job, out_sig=[np.uint8])
        self._read = job.read
        self.set_min_output_buffer(0, BUFFER_BYTES)
        self.set_min_noutput_items(LEAST_BYTES_PER_CALL)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if self.job.over or (data := self._guarded(self._read, len(output_items[0]))) is None:
            return WORK_DONE
        output_items[0][: len(data)] = np.frombuffer(data, np.uint8)
        return len(data)


class Sink(Worker):
    """It leaves its last byte in the buffer, since a sink with none cannot be woken to end."""

    def __init__(self, job: ReceiveJob) -> None:
        super().__init__(job, in_sig=[np.uint8])
        self._write, self._close, self._left = job.write, job.close, 0

    def start(self) -> bool:
        self._left = 0
        return super().start()

    def stop(self) -> bool:
        super().stop()
        self._close()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self.is_finished() else self._left + 1]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if self.is_finished():
            return WORK_DONE
        data, at, gap = input_items[0].tobytes(), self._left, None
        for tag in self.get_tags_in_window(0, at, len(data), _GAP):
            place = tag.offset - self.nitems_read(0)
            self._guarded(self._write, data[at:place], gap)
            at, gap = place, str(tag.value)
        self._guarded(self._write, data[at:], gap)
        self._left = 1
        self.consume_each(len(data) - 1)
        return 0


class Forwarder(Worker):
    def __init__(self, job: TunnelJob) -> None:
        super().__init__(job)
        self._forward = job.forward

    def _loops(self) -> list[Callable[[], None]]:
        return [self._tend, self._read]

    def _read(self) -> None:
        while not (self._stopping.is_set() or self.error):
            self._guarded(self._forward, TICK_S)
