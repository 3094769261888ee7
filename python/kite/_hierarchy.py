# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole ends of a link: data on one side, IQ samples on the other.

They are C++ blocks. A gr.hier_block2 is a Python class that passes every call on to the
C++ block in its `_impl`, so these put theirs there.
"""

from typing import Any, Optional

from gnuradio import blocks, gr

from . import kite_python as kite
from ._radio.block import radio as Radio
from ._settings import SETTINGS
from ._status import Status

Stats = dict[str, float]

# In the order of the C++ configurations' fields.
TRANSMITTER = ("send", "samples_per_symbol", "sample_rate", "idle_fill", "lead_s")
RECEIVER = ("receive", "samples_per_symbol", "sample_rate")
TRANSCEIVER = (
    *("send", "receive", "samples_per_symbol", "sample_rate"),
    *("idle_fill", "half_duplex", "lead_s", "shared_clock"),
)
# What a radio settles, as it is without one. Given otherwise, only some overrule the radio.
USUAL = dict(
    samples_per_symbol=2,
    sample_rate=0,
    idle_fill=False,
    half_duplex=False,
    lead_s=0.02,
    shared_clock=True,
)
USERS_CHOICE = ("half_duplex", "lead_s", "shared_clock")


def _changed(link: kite.link_config, changes: dict[str, Any]) -> kite.link_config:
    if all(getattr(link, name) == value for name, value in changes.items()):
        return link
    kept = {name: getattr(link, name) for name in ("code", *SETTINGS)}
    return kite.link_config(**{**kept, **changes})


class _WholeEnd(gr.hier_block2):
    _impl: Any
    link: kite.link_config  # as it is really used
    radio: Optional[Radio]

    def __getattr__(self, name: str) -> Any:
        """Newer GNU Radios instead copy the members, and only of a block that they made."""
        if name == "_impl":
            raise AttributeError(f"{type(self).__name__}.__init__ has not been called")
        return getattr(self._impl, name)

    def _settle(self, given: dict[str, Any], way: Optional[str]) -> dict[str, Any]:
        """The arguments, with what the radio says in their place. `way` is None for both."""
        self.radio, self._status = given["radio"], Status()
        self.link = given["link"]
        if self.link is None:
            self.link = kite.link_config(policy="one-way") if way else kite.link_config()
        if self.radio is None:
            return given
        if not isinstance(self.radio, Radio):
            raise TypeError(f"radio is {self.radio!a}; it must be a kite.radio, or None")
        if way and way not in self.radio.ways:
            raise ValueError(f"a {type(self).__name__} needs a radio whose direction is {way}")
        changes = self.radio._settings.notes.changes_to(self.link)
        if self.radio.one_way and (self.radio._wants_one_way or not way):
            changes["policy"] = "one-way"
        if self.link.timeout_s == SETTINGS["timeout_s"].default:
            changes["timeout_s"] = max(self.link.timeout_s, self.radio._least_timeout_s)
        self.link = _changed(self.link, changes)
        told = self.radio._attach(self.link)
        for name in told.keys() & given.keys():
            if given[name] in (told[name], USUAL[name]):
                continue
            if name not in USERS_CHOICE:
                raise ValueError(
                    f"{name} is {given[name]!a}, but the radio makes it {told[name]!a}: "
                    "leave it to the radio"
                )
            del told[name]
        return {**given, **told}

    def _make(self, kind: Any, fields: tuple[str, ...], settings: dict[str, Any]) -> Any:
        self._end = kind(self.link, *(settings[name] for name in fields))
        if self.radio:
            self.radio._settings.node_stats = self._end.stats
        return self._end

    def diagnosis(self) -> str:
        """Why nothing gets through, and what to try; empty while the link works."""
        return self._status.reading({**self.stats(), **(self.radio.stats() if self.radio else {})})


class transmitter(_WholeEnd):
    """Kite Transmitter: bytes, or PDUs on `send`, to IQ samples.

    The link is one-way unless given. Any other needs a receiver's reports on `feedback`.
    With a `radio`, the arguments from samples_per_symbol on are taken from that.
    """

    def __init__(
        self,
        link: Optional[kite.link_config] = None,
        *,
        send: str = "stream",
        samples_per_symbol: int = 2,
        sample_rate: float = 0,
        idle_fill: bool = False,
        lead_s: float = 0.02,
        radio: Optional[Radio] = None,
    ) -> None:
        self._impl = self._make(kite._transmitter, TRANSMITTER, self._settle(locals(), "tx"))

    def stats(self) -> Stats:
        """Counters and readings, as `encoder.NAME` and `modulator.NAME`."""
        return self._end.stats()


class receiver(_WholeEnd):
    """Kite Receiver: IQ samples to bytes, or PDUs on `received`.

    The link is one-way unless given. Its reports come out on `feedback`.
    With a `radio`, the arguments from samples_per_symbol on are taken from that.
    """

    def __init__(
        self,
        link: Optional[kite.link_config] = None,
        *,
        receive: str = "stream",
        samples_per_symbol: int = 2,
        sample_rate: float = 0,
        radio: Optional[Radio] = None,
    ) -> None:
        self._impl = self._make(kite._receiver, RECEIVER, self._settle(locals(), "rx"))

    def stats(self) -> Stats:
        """Counters and readings, as `receiver.NAME` and `decoder.NAME`."""
        return self._end.stats()


class transceiver(_WholeEnd):
    """Kite Transceiver: one node of a two-way link, with feedback over the air.

    Input 0 and output 0 are IQ samples. Data to send is input 1 if send is "stream", or
    PDUs on `send`. Data received is output 1 if receive is "stream", or PDUs on `received`.
    With a `radio`, the arguments from samples_per_symbol on are taken from that. If the radio
    is one way, so is the link, and the ports of the other way carry nothing.
    """

    def __init__(
        self,
        link: Optional[kite.link_config] = None,
        *,
        send: str = "pdu",
        receive: str = "pdu",
        samples_per_symbol: int = 2,
        sample_rate: float = 0,
        idle_fill: bool = False,
        half_duplex: bool = False,
        lead_s: float = 0.02,
        shared_clock: bool = True,
        radio: Optional[Radio] = None,
    ) -> None:
        settings = self._settle(locals(), None)
        if not (radio and radio.one_way):
            self._impl = self._make(kite._transceiver, TRANSCEIVER, settings)
        elif "tx" in radio.ways:
            self._around(self._make(kite._transmitter, TRANSMITTER, settings), True, send, receive)
        else:
            self._around(self._make(kite._receiver, RECEIVER, settings), False, send, receive)

    def _around(self, end: Any, sends: bool, send: str, receive: str) -> None:
        """A transceiver's ports, so that one flowgraph serves for every radio."""
        for name, value in (("send", send), ("receive", receive)):
            if value not in ("stream", "pdu"):
                raise ValueError(f"{name} is '{value}'; it must be stream or pdu")
        ins, outs = ([gr.sizeof_gr_complex, 1][: 1 + (one == "stream")] for one in (send, receive))
        signatures = (gr.io_signature.makev(len(one), len(one), one) for one in (ins, outs))
        super().__init__("kite_transceiver", *signatures)
        # Samples go out of a transmitter and into a receiver, and bytes the other way.
        for port, size in enumerate(ins):
            self.connect((self, port), end if sends == (port == 1) else blocks.null_sink(size))
        for port, empty in enumerate([blocks.vector_source_c, blocks.vector_source_b][: len(outs)]):
            self.connect(end if sends == (port == 0) else empty([]), (self, port))
        if send == "pdu":
            self.message_port_register_hier_in("send")
            if sends:
                self.msg_connect(self, "send", end, "send")
        names = {"refused": sends, "encoder_stats": sends, "decoder_stats": not sends}
        names.update({"monitor": True, **({"received": not sends} if receive == "pdu" else {})})
        for name, is_used in names.items():
            self.message_port_register_hier_out(name)
            if is_used:
                self.msg_connect(end, name, self, name)

    def stats(self) -> Stats:
        """Counters and readings: `encoder.`, `modulator.`, `receiver.` and `decoder.NAME`."""
        return self._end.stats()
