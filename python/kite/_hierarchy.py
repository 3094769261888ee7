# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole ends of a link: data on one side, IQ samples on the other."""

import secrets
from typing import Any, Optional

from gnuradio import gr

from . import kite_python as kite

Stats = dict[str, float]


def _bytes_ports(name: str, data: str) -> int:
    if data not in ("stream", "pdu"):
        raise ValueError(f"{name} is '{data}'; it must be stream or pdu")
    return 1 if data == "stream" else 0


def _signature(*item_sizes: int) -> Any:
    if not item_sizes:
        return gr.io_signature(0, 0, 0)
    return gr.io_signature.makev(len(item_sizes), len(item_sizes), list(item_sizes))


def _merged(**blocks: Any) -> Stats:
    return {
        f"{prefix}.{name}": value
        for prefix, block in blocks.items()
        for name, value in block.stats().items()
    }


def _message_in(top: gr.hier_block2, port: str, block: Any) -> None:
    top.message_port_register_hier_in(port)
    top.msg_connect(top, port, block, port)


def _message_out(top: gr.hier_block2, port: str, block: Any, inner_port: str = "") -> None:
    top.message_port_register_hier_out(port)
    top.msg_connect(block, inner_port or port, top, port)


class _Sending:
    """Encoder, mapper and modulator, from the last input to output 0."""

    def __init__(
        self,
        top: gr.hier_block2,
        link: kite.link_config,
        data: str,
        port: int,
        modulator: kite.burst_modulator,
    ) -> None:
        self.encoder, self.modulator = kite.harq_encoder(link), modulator
        top.connect(self.encoder, kite.qam_mapper(), modulator, (top, 0))
        if data == "stream":
            top.connect((top, port), self.encoder)
        else:
            top.message_port_register_hier_in("send")
            top.msg_connect(top, "send", self.encoder, "pdus")
        _message_out(top, "encoder_stats", self.encoder, "stats")


class _Receiving:
    """Burst receiver, demapper, decoder and feedback, from input 0 to the last output."""

    def __init__(
        self,
        top: gr.hier_block2,
        link: kite.link_config,
        data: str,
        port: int,
        receiver: kite.burst_receiver,
    ) -> None:
        self.receiver, self.decoder = receiver, kite.harq_decoder(link)
        self.feedback = kite.harq_feedback()
        top.connect((top, 0), receiver, kite.soft_demapper(), self.decoder)
        top.msg_connect(self.decoder, "status", self.feedback, "status")
        if data == "stream":
            top.connect(self.decoder, (top, port))
        else:
            _message_out(top, "received", self.decoder, "pdus")
        _message_out(top, "decoder_stats", self.decoder, "stats")


class transmitter(gr.hier_block2):
    """Kite Transmitter: bytes, or PDUs on `send`, to IQ samples.

    The link is one-way unless given. Any other needs a receiver's reports on `feedback`.
    """

    def __init__(
        self,
        link: Optional[kite.link_config] = None,
        *,
        send: str = "stream",
        samples_per_symbol: int = 2,
        sample_rate: float = 0,
        idle_fill: bool = False,
    ) -> None:
        super().__init__(
            "kite_transmitter",
            _signature(*[1] * _bytes_ports("send", send)),
            _signature(gr.sizeof_gr_complex),
        )
        modulator = kite.burst_modulator(
            samples_per_symbol, sample_rate=sample_rate, idle_fill=idle_fill
        )
        self._out = _Sending(self, link or kite.link_config(policy="one-way"), send, 0, modulator)
        _message_in(self, "feedback", self._out.encoder)

    def stats(self) -> Stats:
        """Those of the blocks inside, as `encoder.NAME` and `modulator.NAME`."""
        return _merged(encoder=self._out.encoder, modulator=self._out.modulator)


class receiver(gr.hier_block2):
    """Kite Receiver: IQ samples to bytes, or PDUs on `received`.

    The link is one-way unless given. Its reports come out on `feedback`.
    """

    def __init__(
        self,
        link: Optional[kite.link_config] = None,
        *,
        receive: str = "stream",
        samples_per_symbol: int = 2,
    ) -> None:
        super().__init__(
            "kite_receiver",
            _signature(gr.sizeof_gr_complex),
            _signature(*[1] * _bytes_ports("receive", receive)),
        )
        self._in = _Receiving(
            self,
            link or kite.link_config(policy="one-way"),
            receive,
            0,
            kite.burst_receiver(samples_per_symbol),
        )
        _message_out(self, "feedback", self._in.feedback)

    def stats(self) -> Stats:
        """Those of the blocks inside, as `receiver.NAME` and `decoder.NAME`."""
        return _merged(receiver=self._in.receiver, decoder=self._in.decoder)


class transceiver(gr.hier_block2):
    """Kite Transceiver: one node of a two-way link, with feedback over the air.

    Input 0 and output 0 are IQ samples. Data to send is input 1 if send is "stream", or
    PDUs on `send`. Data received is output 1 if receive is "stream", or PDUs on `received`.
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
    ) -> None:
        super().__init__(
            "kite_transceiver",
            _signature(gr.sizeof_gr_complex, *[1] * _bytes_ports("send", send)),
            _signature(gr.sizeof_gr_complex, *[1] * _bytes_ports("receive", receive)),
        )
        link = link or kite.link_config()
        node = 1 + secrets.randbelow(65535)
        modulator = kite.burst_modulator(
            samples_per_symbol,
            sample_rate=sample_rate,
            idle_fill=idle_fill,
            half_duplex=half_duplex,
            node=node,
        )
        self._out = _Sending(self, link, send, 1, modulator)
        self._in = _Receiving(
            self, link, receive, 1, kite.burst_receiver(samples_per_symbol, node=node)
        )
        self.msg_connect(self._in.receiver, "heard", modulator, "heard")
        if link.policy != "one-way":
            self.msg_connect(self._in.receiver, "feedback", self._out.encoder, "feedback")
            self.msg_connect(self._in.feedback, "feedback", modulator, "feedback")

    def stats(self) -> Stats:
        """Those of the blocks inside: `encoder.`, `modulator.`, `receiver.` and `decoder.NAME`."""
        return _merged(
            encoder=self._out.encoder,
            modulator=self._out.modulator,
            receiver=self._in.receiver,
            decoder=self._in.decoder,
        )
