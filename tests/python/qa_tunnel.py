# SPDX-License-Identifier: GPL-3.0-or-later
"""The TUN device, and what a tunnel says. qa_radios and qa_examples carry traffic through one."""

import ctypes
import os
import socket
import subprocess
import unittest

from gnuradio import blocks, gr, gr_unittest, kite
from gnuradio.kite._job.tun import Tun
from gnuradio.kite._job.tunnelling import TunnelJob

from qa_support import TestCase, made_up_node, payloads

CLONE_NEWNET = 0x40000000


def ip(line):
    subprocess.run(["ip", *line.split()], check=True)


class qa_tunnel(TestCase):
    def setUp(self):
        super().setUp()
        if not os.path.exists("/dev/net/tun") or ctypes.CDLL(None).unshare(CLONE_NEWNET):
            raise unittest.SkipTest("a TUN device in a network of its own needs root")

    def job(self, address="10.9.0.1/24"):
        self.stats, self.sent = {}, []
        job = TunnelJob(made_up_node(self.stats, queue_s=0.12), address, "kite0", 1500.0)
        self.addCleanup(job.device.close)
        job.say = (said := []).append
        job.send = lambda data, **metadata: self.sent.append((data, metadata))
        job.caution()
        self.assertIn("neither encrypted nor authenticated", said.pop())
        return job, said

    def carry(self, job, size, family=socket.AF_INET, peer="10.9.0.2"):
        """The packets of one datagram, without the kernel's own."""
        self.sent.clear()
        with socket.socket(family, socket.SOCK_DGRAM) as udp:
            udp.sendto(b"x" * size, (peer, 9))

        def ours():
            return [packet for packet in self.sent if packet[0].endswith(b"xxxx")]

        self.until(lambda: job.forward(0.01) or sum(len(data) for data, _ in ours()) > size)
        return ours()

    def test_packets_stay_whole_when_the_mtu_is_raised(self):
        job, _ = self.job()
        ip("link set kite0 mtu 9000")
        self.assertEqual([len(data) for data, _ in self.carry(job, 8000)], [8028])

    def test_fragments_follow_the_first(self):
        job, _ = self.job("fd00:9::1/64")
        ip("address add 10.9.0.1/24 dev kite0")
        for way in ((), (socket.AF_INET6, "fd00:9::2")):
            marks = [asked.get("kite_follows") for _, asked in self.carry(job, 4000, *way)]
            self.assertEqual(marks, [None, True, True])

    def test_the_block_carries_on_after_a_lock_and_lets_its_device_go(self):
        top, inbox = gr.top_block(), blocks.message_debug()
        near, far = kite.transceiver(kite.link_config(queue_s=1)), kite.transceiver()
        tunnel = kite.tunnel(near, "10.9.0.1/24")
        tunnel._worker.job.say = [].append
        top.connect(near, far, near)
        top.msg_connect(tunnel, "send", near, "send")
        top.msg_connect(far, "received", inbox, "store")
        self.start(top)
        for text in (b"before", b"after"):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
                udp.sendto(text, ("10.9.0.2", 9))
            self.until(lambda: any(packet.endswith(text) for packet in payloads(inbox)))
            top.lock(), top.unlock()
        top.stop(), top.wait()
        tunnel.close()
        self.assertRaises(OSError, socket.if_nametoindex, "kite0")

    def test_system_errors_come_with_their_cause(self):
        ip("tuntap add kite1 mode tun")
        ip("address add 10.9.0.1/24 dev kite1")
        for _ in range(2):  # the address is there already
            Tun("kite1", "10.9.0.1/24", 1400).close()
        device = Tun("kite0", "10.9.0.3/24", 1500)
        self.addCleanup(device.close)
        self.assertIn("kite1 already has 10.9.0.1/24", device.cautions[0])
        for error, words, arguments in (
            (RuntimeError, "another program has it open", ("kite0", "", 1500)),
            (RuntimeError, "a device of another kind", ("lo", "", 1500)),
            (RuntimeError, "already has this address, as", ("kite1", "10.9.0.1/16", 1500)),
            (ValueError, "IPv6 needs 1280", ("kite2", "fd00::1/64", 1000)),
            (ValueError, "576 to 65535", ("kite2", "", 70000)),
            (ValueError, "such as 10.9.0.1/24", ("kite2", "10.9.0/24", 1500)),
        ):
            self.assertRaisesRegex(error, words, Tun, *arguments)
        ip("link delete kite0")
        self.assertRaisesRegex(RuntimeError, "kite0 was deleted", device.read, 0)
        self.assertRaisesRegex(RuntimeError, "kite0 was deleted", device.write, bytes(20))

    def test_packets_that_the_device_refuses_are_told_of_once(self):
        job, said = self.job("")
        job.tick(0)
        job.hear(b"\x45" + bytes(19))
        ip("link set kite0 up")
        job.hear(b"plain"), job.hear(b"plain")
        self.assertEqual(len(said), 2)
        self.assertRegex(" ".join(said), "kite0 is down.*not IP")

    def test_a_log_tells_of_a_wrong_key_an_outage_and_its_end(self):
        job, said = self.job()
        self.stats.update({"receiver.samples": 1, "receiver.bursts": 0, "encoder.frames_sent": 3})
        for now in range(30):
            self.stats["receiver.bursts_unauthentic"] = now
            job.tick(now)
        self.stats["encoder.frames_acked"] = 3
        for now in range(30, 60):
            job.tick(now)
        self.assertEqual(len(said), 3)
        self.assertIn("different keys", said[0])
        self.assertRegex(said[1], "^packets are not getting through; .*different keys")
        self.assertEqual(said[2], "the other end answers")


if __name__ == "__main__":
    gr_unittest.main()
