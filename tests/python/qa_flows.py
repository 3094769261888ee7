# SPDX-License-Identifier: GPL-3.0-or-later
"""How the tunnel sorts IP packets into streams, and the deadlines that it gives them."""

import random
import struct

from gnuradio import gr_unittest
from gnuradio.kite._job.flows import BACKGROUND, BULK, EXPEDITED, SPARSE, Flows

from qa_support import TestCase


def udp(port, size, dscp=0, offset=0):
    head = struct.pack("!BBHHHBBH8x", 0x45, dscp << 2, size, 0, offset, 64, 17, 0)
    return (head + struct.pack("!HH", port, port)).ljust(size, b"\0")


def udp6(port, size, dscp=0):
    head = struct.pack("!IHBB32xHH", 6 << 28 | dscp << 22, size - 40, 17, 64, port, port)
    return head.ljust(size, b"\0")


def flows_at(bit_rate, round_trip_s=0.08, deadline_s=None):
    flows = Flows(1500, 0.12, 1e6, deadline_s)
    flows.follow_link(bit_rate, round_trip_s, 0)
    return flows


class qa_flows(TestCase):
    def test_marks_choose_the_stream(self):
        for make in (udp, udp6):
            for dscp, stream in ((46, EXPEDITED), (48, EXPEDITED), (8, BACKGROUND), (0, SPARSE)):
                asked = flows_at(1e6).metadata_of(make(1, 100, dscp), 0)
                self.assertEqual(asked["kite_stream"], stream)

    def test_a_sparse_flow_goes_before_any_number_of_bulk_flows(self):
        for make, count in ((udp, 1), (udp6, 1), (udp, 8)):
            flows, streams = flows_at(1e6), {"small": [], "large": []}
            for step in range(500):  # the large packets fill the link
                now = 0.0112 * step
                flows.follow_link(1e6, 0.08, now)
                for name, packet in (("small", make(99, 60)), ("large", make(step % count, 1400))):
                    streams[name].append(flows.metadata_of(packet, now)["kite_stream"])
            self.assertEqual(set(streams["large"][100:]), {BULK})
            self.assertEqual(set(streams["small"]), {SPARSE})
            self.assertEqual(flows.metadata_of(make(0, 1400), 10)["kite_stream"], SPARSE)

    def test_the_deadline_follows_speed_and_round_trip(self):
        self.assertAlmostEqual(flows_at(1e6).deadline_s, 0.52)
        self.assertAlmostEqual(flows_at(1e6, 0.62).deadline_s, 2.016)
        self.assertAlmostEqual(flows_at(1e3, 5).deadline_s, 51.12)
        faded = flows_at(1e6)
        faded.follow_link(0, 0.08, 1)
        self.assertAlmostEqual(faded.deadline_s, 0.52)
        for given in (0, 3):
            asked = flows_at(1e6, deadline_s=given).metadata_of(udp(1, 100), 0)
            self.assertEqual(asked["kite_deadline_s"], given)
        with self.assertRaisesRegex(ValueError, "from 0 to 2000"):
            flows_at(1e6, deadline_s=-1)

    def test_fragments_share_a_stream_and_get_the_time_that_they_need(self):
        flows = flows_at(1e5)
        asked = [flows.metadata_of(udp(1, 1500, offset=185 * i), 0) for i in range(20)]
        self.assertEqual({one["kite_stream"] for one in asked}, {SPARSE})
        self.assertAlmostEqual(asked[-1]["kite_deadline_s"] - asked[0]["kite_deadline_s"], 2.28)

    def test_any_bytes_are_a_packet(self):
        flows, draw = flows_at(1e6), random.Random(1)
        for _ in range(3000):
            packet = bytes([draw.choice((0x45, 0x4F, 0x60))]) + draw.randbytes(draw.randrange(60))
            packet = packet[:6] + bytes([draw.choice((0, 44, 17))]) + packet[7:]
            self.assertIn(flows.metadata_of(packet, 0)["kite_stream"], range(4))


if __name__ == "__main__":
    gr_unittest.run(qa_flows)
