# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for gr-uhd's blocks, since the real ones would search the network.

They have a B210's ranges, and clip to them in silence as UHD does.
"""

import sys
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd


class Antenna(gr.sync_block):
    """Keeps what is sent. Unplugged, it ends, as a block does when its driver throws."""

    def __init__(self, unplugged):
        super().__init__("antenna", [np.complex64], None)
        self.parts, self.bursts, self.unplugged = [], [], unplugged
        self.message_port_register_out(pmt.intern("async_msgs"))

    def work(self, input_items, output_items):
        if self.unplugged:
            return -1
        count = len(input_items[0])
        if self.nitems_read(0) == 0:
            print("samples flow", file=sys.stderr, flush=True)
        self.parts.append(input_items[0].copy())
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("packet_len")):
            self.bursts.append((tag.offset, pmt.to_long(tag.value)))
        return count


class Unplugged(gr.sync_block):
    def __init__(self):
        super().__init__("unplugged", None, [np.complex64])

    def work(self, input_items, output_items):
        return 0


class Usrp(gr.hier_block2):
    """With a `clock`, its rates are that clock's divisors, as an N210's are."""

    def __init__(self, way, address, length_tag="", clock=None, unplugged=False):
        none, samples = gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8)
        super().__init__(f"usrp_{way}", *((samples, none) if way == "tx" else (none, samples)))
        self.address, self.length_tag, self.clock = address, length_tag, clock
        self.gains = uhd.meta_range_t(0, 89.75 if way == "tx" else 76)
        self.antennas = ["TX/RX"] if way == "tx" else ["TX/RX", "RX2"]
        self.rate, self.frequency, self.oscillator = 1e6, 100e6, 100e6
        self.gain, self.bandwidth, self.antenna = 0, 56e6, self.antennas[-1]
        if way == "tx":
            self.end = Antenna(unplugged)
            self.connect(self, self.end)
            self.message_port_register_hier_out("async_msgs")
            self.msg_connect(self.end, "async_msgs", self, "async_msgs")
        else:
            self.end = Unplugged() if unplugged else blocks.null_source(8)
            self.connect(self.end, blocks.throttle(8, 1e5), self)

    def message_ports_out(self):
        return self.end.message_ports_out()

    def nitems_read(self, port):
        return self.end.nitems_read(port)

    def nitems_written(self, port):
        return self.end.nitems_written(port)

    def get_usrp_info(self, channel):
        return {"mboard_id": "B210"}

    def get_samp_rates(self):
        return uhd.meta_range_t(31250, 61.44e6)

    def set_samp_rate(self, rate):
        rate = self.get_samp_rates().clip(rate)
        self.rate = self.clock / round(self.clock / rate) if self.clock else rate

    def get_samp_rate(self):
        return self.rate

    def get_freq_range(self, channel):
        return uhd.meta_range_t(42e6, 6008e6)

    def set_center_freq(self, request, channel):
        if not isinstance(request, uhd.tune_request_t):
            request = uhd.tune_request_t(request, 0)
        self.frequency = self.get_freq_range(0).clip(request.target_freq)
        self.oscillator = request.rf_freq

    def get_center_freq(self, channel):
        return self.frequency

    def get_bandwidth_range(self, channel):
        return uhd.meta_range_t(200e3, 56e6)

    def set_bandwidth(self, bandwidth, channel):
        self.bandwidth = self.get_bandwidth_range(0).clip(bandwidth)

    def get_bandwidth(self, channel):
        return self.bandwidth

    def get_gain_range(self, channel):
        return self.gains

    def set_gain(self, gain, channel):
        self.gain = self.gains.clip(gain)

    def get_gain(self, channel):
        return self.gain

    def get_antennas(self, channel):
        return self.antennas

    def set_antenna(self, name, channel):
        self.antenna = name

    def get_antenna(self, channel):
        return self.antenna

    def set_time_unknown_pps(self, time):
        """GRC's blocks call it."""


def stand_in_for_uhd(made=None, **options):
    """A patch, to start or to enter. The blocks are put in `made`, by way."""
    made = {} if made is None else made

    def make(way, address, length_tag=""):
        print("opened for", way, length_tag, file=sys.stderr, flush=True)
        made[way] = Usrp(way, address, length_tag, **options)
        return made[way]

    return mock.patch.multiple(
        uhd,
        usrp_sink=lambda address, stream, length_tag="": make("tx", address, length_tag),
        usrp_source=lambda address, stream: make("rx", address),
        find=lambda hint: [uhd.device_addr_t("type=b200,serial=1,product=B210")],
    )
