# SPDX-License-Identifier: GPL-3.0-or-later
"""The TNC, through its ports. qa_tnc_clients has the command, with real programs."""

import random
import socket

from gnuradio import gr, gr_unittest, kite
from gnuradio.kite._tnc.kiss import framed
from gnuradio.kite._tnc.messages import Kind, Message, Reason, parse

from qa_support import TestCase, made_up_node, random_bytes
from qa_support_tnc import Socket, TwoStations, free_tnc_ports

SLOW = dict(bit_rate=200, round_trip_s=20, step_s=1)


def kinds(station):
    return [parse(pdu).kind for pdu in station.pdus]


class qa_protocol(TwoStations):
    def test_version_1_is_frozen(self):
        for text, message in {
            "10 c0db": Message(Kind.PACKET, body=b"\xc0\xdb"),
            "11 1234 00000000 4b3141 20 5732422d37": Message(Kind.CALL, 0x1234, 0, b"K1A W2B-7"),
            "12 1234 00000000": Message(Kind.ACCEPT, 0x1234),
            "13 1234 01020304 6869": Message(Kind.DATA, 0x1234, 0x01020304, b"hi"),
            "14 1234 00010000": Message(Kind.CREDIT, 0x1234, 65536),
            "15 1234 00000002": Message(Kind.CLOSE, 0x1234, 2),
            "16 1234 00000000": Message(Kind.RESET, 0x1234, Reason.ABORTED),
            "16 1234 00000001": Message(Kind.RESET, 0x1234, Reason.NOT_LISTENING),
            "16 1234 00000002": Message(Kind.RESET, 0x1234, Reason.BUSY),
            "16 1234 00000003": Message(Kind.RESET, 0x1234, Reason.UNKNOWN_SESSION),
            "16 1234 00000004": Message(Kind.RESET, 0x1234, Reason.DATA_LOST),
        }.items():
            self.assertEqual(message.pack(), bytes.fromhex(text))
            self.assertEqual(parse(bytes.fromhex(text)), message)

    def test_a_whole_session_is_frozen(self):
        self.link()
        command, data = self.program(self.b, "MYCALL W2B", "LISTEN ON")
        self.step()
        for text in ("11 1234 00000000 4b3141 20 573242", "13 1234 00000000 6869"):
            self.b.job.hear(bytes.fromhex(text))
            self.step()
        self.a.job.hear = lambda pdu: None
        data.send(b"73!")
        self.b.job.hear(bytes.fromhex("15 1234 00000002"))
        self.hear(command, "DISCONNECTED")
        sent = ["12 1234 00000000", "13 1234 00000000 373321", "15 1234 00000003"]
        self.assertEqual(self.b.pdus, list(map(bytes.fromhex, sent)))
        told = "OK,OK,PENDING,CONNECTED K1A W2B 2300,BUFFER 1,BUFFER 0,DISCONNECTED"
        self.assertEqual((command.lines(), data.got), (told.split(","), b"hi"))

    def test_counts_wrap(self):
        self.link()
        _, near, _, far = self.connect()
        ours, theirs = (one.job._switchboard.connection.session for one in (self.a, self.b))
        ours.sent = ours._peer_took = theirs.received = theirs._took_told = 2**32 - 1000
        near.send(data := random_bytes(400_000))
        self.run_until(lambda: far.got == data)

    def test_anything_from_the_air_is_survived(self):
        self.link()
        draw = random.Random(1)
        for _ in range(300):
            first = draw.choice([0x45, 0x21, *range(0x11, 0x20)])
            self.b.job.hear(bytes([first]) + draw.randbytes(draw.choice([0, 3, 6, 20, 5000])))
        self.b.job.hear(b"")
        self.step()
        self.assertTrue(self.b.has_said("another version") and self.b.has_said("malformed"))
        self.assertEqual(kinds(self.b), [Kind.RESET])
        self.assert_quiet_and_usable()


class qa_connections(TwoStations):
    def test_data_crosses_both_ways_and_disconnect_sends_the_rest(self):
        for terms, size in ((dict(bit_rate=1e7), 700_000), (SLOW, 20_000)):
            self.link(**terms)
            near, near_data, far, far_data = self.connect()
            out, back = random_bytes(size, 1), random_bytes(size // 2, 2)
            near.say("DISCONNECT")  # which overtakes the data
            near_data.send(out), far_data.send(back)
            took_s = self.hear(far, "DISCONNECTED") + self.hear(near, "DISCONNECTED")
            self.assertEqual((far_data.got, near_data.got), (out, back))
            self.assertEqual([line for line in near.lines() if "BUFFER" in line][-1], "BUFFER 0")
            self.assertIn(f"disconnected from N0BBB: {size} B out, {size // 2} B in", self.a.said)
            if terms is SLOW:  # the air is kept full, and nearly all of it is data
                self.assertLess(took_s, 1.15 * 8 * size / 200)
                self.assertGreater(near.lines().count("IAMALIVE"), took_s / 60)

    def test_buffer_is_0_only_when_all_is_acknowledged_and_is_repeated_till_then(self):
        self.link(**SLOW)
        near, near_data, _, far_data = self.connect()
        near_data.send(bytes(2000))
        took_s = self.hear(near, "BUFFER 0")
        self.assertEqual(len(far_data.got), 2000)
        self.assertGreater(near.lines().count("BUFFER 1"), took_s / 12)

    def test_a_writer_is_held_back_and_abort_soon_frees_the_air(self):
        self.link(**SLOW)
        near, near_data, far, _ = self.connect()
        near_data.send(bytes(20_000_000))
        self.wait(20)
        self.assertGreater(len(near_data.unsent), 10_000_000)
        self.assertIn(f"BUFFER {2**18}", near.lines())
        near_data.close()
        near.say("ABORT")
        self.assertLessEqual(self.hear(near, "DISCONNECTED"), 2)
        self.assertLess(self.hear(far, "DISCONNECTED"), 20 + 8 * 3200 / 200)
        self.assertTrue(self.b.has_said("the other end aborted"))
        self.assert_quiet_and_usable()

    def test_a_call_straight_after_abort_carries_nothing_old(self):
        self.link(**SLOW)
        near, near_data, _, far_data = self.connect()
        near_data.send(bytes(300_000))
        self.wait(3)
        near.say("ABORT", "CONNECT N0AAA N0BBB")
        self.hear(near, "CONNECTED N0AAA N0BBB 2300", 2)
        far_data.got.clear(), near_data.send(b"new")
        self.run_until(lambda: far_data.got)
        self.assertEqual(far_data.got, b"new")

    def test_calls_that_fail_say_why(self):
        self.link(step_s=0.5)
        near, _ = self.program(self.a)
        far, _ = self.program(self.b, "MYCALL N0BBB N0BBB-1", "PUBLIC ON")
        for count, (setting, target, is_heard, words) in enumerate(
            (
                ("LISTEN OFF", "N0BBB", True, "no program at the other end listens"),
                ("LISTEN ON", "N0CCC", True, "no program at the other end listens"),
                ("LISTEN ON", "N0BBB", False, "nobody answered"),
                ("CONNECT N0BBB N0AAA", "N0BBB", True, "the other end is busy"),
            ),
            1,
        ):
            self.a.is_heard = is_heard
            self.a.said.clear()
            far.say(setting), near.say(f"CONNECT N0AAA {target}")
            self.hear(near, "DISCONNECTED", count)
            self.assertTrue(self.a.has_said(f"the call to {target} failed: {words}"), self.a.said)
        self.hear(far, "DISCONNECTED")
        near.say("bw500", "connect n0aaa n0bbb-1")
        self.hear(near, "CONNECTED N0AAA N0BBB-1 500")

    def test_a_call_to_something_else_ends(self):
        self.link(**SLOW)
        self.b.job.hear = lambda pdu: None
        near, _ = self.program(self.a, "CONNECT N0AAA N0BBB")
        self.assertAlmostEqual(self.hear(near, "DISCONNECTED"), 20 + 4 * (20 + 41), delta=5)
        self.assertTrue(self.a.has_said("no TNC answered"))

    def test_a_narrow_link_may_be_slow_to_answer_a_call(self):
        self.link(bit_rate=500, round_trip_s=0.5, step_s=1)
        self.a.stats.update({"encoder.bits_per_symbol": 2, "encoder.code_rate": 0.5})
        self.b.free_at = 100
        self.connect()
        self.assertGreater(self.now, 100)

    def test_a_call_behind_lost_packets_is_made_again(self):
        self.link(step_s=0.5)
        self.a.is_heard = False
        self.open(self.a.kiss_port).send(framed(b"beacon"))
        self.program(self.b, "MYCALL N0BBB", "LISTEN ON")
        self.wait(20)
        near, _ = self.program(self.a, "CONNECT N0AAA N0BBB")
        self.run_until(lambda: self.a.stats["encoder.frames_given_up"])
        self.a.is_heard = True
        self.hear(near, "CONNECTED N0AAA N0BBB 2300")

    def test_a_lost_link_ends_the_connection_at_both_ends_and_claims_nothing(self):
        self.link(step_s=0.5)
        near, near_data, far, _ = self.connect()
        self.a.is_heard = self.b.is_heard = False
        near_data.send(bytes(100))
        self.hear(near, "DISCONNECTED"), self.hear(far, "DISCONNECTED")
        self.assertNotIn("BUFFER 0", near.lines())
        self.assertTrue(self.a.has_said("no longer answers; not all of the 100 B"))
        self.assert_quiet_and_usable()

    def test_a_slow_link_is_given_both_its_time_and_its_polls(self):
        for poll_s, expected_s in ((10, 4 * (20 + 41)), (50, 7 * 50)):
            self.link(**SLOW)
            near, near_data, _, _ = self.connect()
            self.a.carry = self.b.carry = lambda peer, now: None
            near_data.send(b"anyone?")
            began = self.now
            while "DISCONNECTED" not in near.lines() and self.now < began + 1000:
                self.a.stats["encoder.timeouts"] = (self.now - began) // poll_s
                self.step()
            self.assertAlmostEqual(self.now - began, expected_s, delta=3)

    def test_nothing_is_delivered_past_a_hole(self):
        for after in (b"third", b""):
            self.link(step_s=0.5)
            near, near_data, far, far_data = self.connect()
            near_data.send(b"first")
            self.hear(near, "BUFFER 0")
            hear, self.b.job.hear = self.b.job.hear, lambda pdu: None
            near_data.send(b"second")
            self.hear(near, "BUFFER 0", 2)
            self.b.job.hear = hear
            near_data.send(after), near.say("DISCONNECT")
            self.hear(near, "DISCONNECTED"), self.hear(far, "DISCONNECTED")
            self.assertEqual(far_data.got, b"first")
            self.assertTrue(self.a.has_said("data was lost") and self.b.has_said("was lost"))

    def test_a_restart_of_the_other_end_is_found(self):
        for words in ("has restarted", "has lost the connection"):
            self.link(step_s=0.5)
            near, near_data, _, _ = self.connect()
            self.b = self.station(1e6, 0.1)
            if words == "has restarted":
                near_data.send(b"for the old one")
                self.step()
                self.a.stats["encoder.receiver_restarts"] += 1
            self.assertLess(self.hear(near, "DISCONNECTED"), 35)
            self.assertTrue(self.a.has_said(words), self.a.said)
            self.assertNotIn("BUFFER 0", near.lines())

    def test_a_caller_that_has_restarted_gets_through_at_once(self):
        self.link()
        _, _, far, _ = self.connect()
        self.a = self.station(1e6, 0.1)
        near, _ = self.program(self.a, "CONNECT N0AAA N0BBB")
        self.assertLess(self.hear(near, "CONNECTED N0AAA N0BBB 2300"), 1)
        self.assertEqual(far.lines()[-3:-1], ["DISCONNECTED", "PENDING"])

    def test_an_idle_connection_is_probed_by_one_end_and_ends_unless_it_is_a_chat(self):
        self.link(step_s=2)
        near, _, far, _ = self.connect()
        self.assertAlmostEqual(self.hear(far, "DISCONNECTED"), 600, delta=10)
        self.hear(near, "DISCONNECTED")
        self.assertNotIn(Kind.DATA, kinds(self.b))
        self.assertIn(kinds(self.a).count(Kind.DATA), range(15, 21))
        near, _, _, _ = self.connect("CHAT ON")
        self.wait(700)
        self.assertNotIn("DISCONNECTED", near.lines())


class qa_bad_clients(TwoStations):
    def test_garbage_gets_wrong_and_disturbs_nobody(self):
        self.link()
        near, near_data, _, far_data = self.connect()
        other, other_data = self.program(self.a)
        wrong = ["HELLO", "MYCALL", "MYCALL é", "LISTEN", "CONNECT N0CCC N0BBB", "A" * 10_000]
        other.say(*wrong, "ABORT", "VERSION"), other_data.send(b"noise")
        self.hear(other, f"VERSION gr-kite {kite.__version__}")
        self.assertEqual(other.lines()[:-1], ["WRONG"] * len(wrong) + ["OK", "DISCONNECTED"])
        other.send(random_bytes(20_000)), near_data.send(b"signal")
        for _ in range(20):
            self.program(self.a)
        self.wait(1)
        self.assertEqual(far_data.got, b"signal")
        self.assertNotIn("DISCONNECTED", near.lines())
        self.assertEqual(sum(not client.is_closed for client in self.sockets), 2 * 8 + 2)
        self.assertTrue(self.a.has_said("outside a connection"))

    def test_a_client_that_reads_no_replies_is_dropped(self):
        self.link()
        near, _, far, _ = self.connect()
        near.is_stalled = True
        near.send(b"?\r" * 100_000)
        self.hear(far, "DISCONNECTED")
        self.assertTrue(self.a.has_said("the program has gone"))

    def test_a_program_that_vanishes_ends_its_connection(self):
        for which in ((0, 1), (2, 3), (3,)):
            self.link(bit_rate=1e4, step_s=0.5)
            clients = self.connect()
            clients[1].send(bytes(500_000))
            self.wait(2)
            for index in which:
                clients[index].close()
            self.assertLess(self.hear(clients[2 if 0 in which else 0], "DISCONNECTED"), 6)
            self.assertTrue(self.a.has_said("broke") and self.b.has_said("broke"))
            clients[1].close()
            self.assert_quiet_and_usable()

    def test_a_program_may_leave_after_disconnect_or_its_end_of_data(self):
        for says_so in (True, False):
            self.link(**SLOW)
            near, near_data, far, far_data = self.connect()
            near_data.send(data := random_bytes(5000))
            near_data.close()
            if says_so:
                near.say("DISCONNECT"), near.close()
            self.hear(far, "DISCONNECTED")
            self.assertEqual(far_data.got, data)
            self.assertFalse(self.b.has_said("broke"))

    def test_a_reader_that_stalls_pauses_the_sender_and_after_a_minute_ends_it(self):
        self.link(bit_rate=1e7, step_s=0.5)
        near, near_data, _, far_data = self.connect()
        far_data.is_stalled = True
        near_data.send(data := random_bytes(1_000_000))
        self.wait(50)
        self.assertLess(sum(map(len, self.a.pdus)), 600_000)
        far_data.is_stalled = False
        self.run_until(lambda: far_data.got == data)
        far_data.is_stalled = True
        near_data.send(data)
        self.assertGreater(self.hear(near, "DISCONNECTED"), 60)
        self.assertTrue(self.b.has_said("has read no data for 60 s"))
        near_data.close()
        self.assert_quiet_and_usable()


class qa_kiss(TwoStations):
    def test_packets_reach_every_client_whole_however_they_are_cut(self):
        self.link()
        near, *far = (self.open(one.kiss_port) for one in (self.a, self.b, self.b))
        wire = bytes.fromhex("c0 00 61 dbdc dbdd dc dd c0")
        for byte in wire:
            near.send(bytes([byte]))
            self.step()
        near.send(longest := framed(b"\xc0" * 4096))
        self.run_until(lambda: all(client.got == wire + longest for client in far))
        self.assertEqual(self.a.pdus[0], bytes.fromhex("10 61 c0 db dc dd"))
        self.assertEqual(near.got, b"")

    def test_what_is_no_packet_is_not_sent(self):
        self.link()
        near = self.open(self.a.kiss_port)
        bad = [b"\0no start", b"\x01\x1e", b"\xff", b"\0", b"\0a\xdbb", b"\0a\xdb", b"\x10port 1"]
        near.send(b"\xc0".join([*bad, bytes(4098), bytes(100_000), b"\0good", b"\0no end"]))
        self.wait(1), near.close(), self.wait(1)
        self.assertEqual(self.a.pdus, [b"\x10good"])
        for words in ("bad escape", "longer than 4096", "KISS port 0"):
            self.assertTrue(self.a.has_said(words), words)

    def test_a_flood_is_held_back_shares_the_air_and_ends_with_its_client(self):
        self.link(**SLOW)
        flood, other = self.open(self.a.kiss_port), self.open(self.a.kiss_port)
        far = self.open(self.b.kiss_port)
        packets = b"".join(framed(b"%0200d" % number) for number in range(5000))
        flood.send(packets)
        self.wait(200)
        self.assertEqual(far.got, packets[: len(far.got)])
        self.assertGreater(len(far.got), 0.85 * 180 * 200 / 8)
        other.send(framed(b"me too"))
        self.run_until(lambda: b"\x10me too" in self.a.pdus, 20)
        flood.close()
        self.run_until(lambda: not self.a.flying, 400)

    def test_a_flood_does_not_starve_a_connection(self):
        self.link(**SLOW)
        _, near_data, _, far_data = self.connect()
        self.open(self.a.kiss_port).send(framed(bytes(200)) * 5000)
        self.wait(5)
        near_data.send(data := random_bytes(3000))
        self.run_until(lambda: far_data.got == data, 600)

    def test_a_client_that_does_not_read_holds_up_no_other(self):
        self.link(bit_rate=1e8)
        near, far, stalled = (self.open(one.kiss_port) for one in (self.a, self.b, self.b))
        stalled.is_stalled = True
        near.send(packets := framed(bytes(4000)) * 250)
        self.run_until(lambda: far.got == packets)
        self.assertTrue(self.b.has_said("does not read"))


class qa_block(TestCase):
    def test_bad_settings_are_refused_with_their_cause(self):
        kiss, command = free_tnc_ports()
        for words, link, settings in (
            ("two-way", dict(policy="one-way"), {}),
            ("timeout above 0", dict(timeout_s=0), {}),
            ("refuse nothing", dict(queue_s=1), {}),
            ("1 to 65534", {}, dict(command_port=65535)),
            ("KISS port is 8100.5; it must be a whole number", {}, dict(kiss_port=8100.5)),
            ("or both", {}, dict(kiss_port=0, command_port=0)),
            ("nor the data port", {}, dict(kiss_port=command + 1)),
            ("an IP address", {}, dict(bind="")),
        ):
            with self.assertRaisesRegex(ValueError, words):
                node = made_up_node({}, **link)
                kite.tnc(node, **{"kiss_port": kiss, "command_port": command, **settings})
        with socket.create_server(("127.0.0.1", command + 1)):
            with self.assertRaisesRegex(RuntimeError, f"port {command + 1} .*already in use"):
                kite.tnc(made_up_node({}), kiss_port=kiss, command_port=command)
        block = kite.tnc(made_up_node({}), kiss_port=float(kiss), command_port=float(command))
        for port in (kiss, command, command + 1):  # free, as they would not be if bound to all
            socket.create_server(("127.0.0.2", port)).close()
        block.close()
        self.assertRaises(ConnectionRefusedError, socket.create_connection, ("127.0.0.1", kiss))

    def test_two_blocks_on_transceivers(self):
        top, ends = gr.top_block(), []
        nodes = kite.transceiver(), kite.transceiver()
        top.connect(*nodes, nodes[0])
        for node in nodes:
            kiss, command = free_tnc_ports()
            block = kite.tnc(node, kiss_port=kiss, command_port=command)
            block._job.say = [].append
            self.addCleanup(block.close)
            top.msg_connect(block, "send", node, "send")
            top.msg_connect(node, "received", block, "received")
            ends += [Socket(port) for port in (kiss, command, command + 1)]
        for end in ends:
            self.addCleanup(end.close)
        near_kiss, near, near_data, far_kiss, far, far_data = ends
        self.start(top)
        far.say("MYCALL N0BBB", "LISTEN ON")
        self.until(lambda: len(far.poll().lines()) == 2)
        near.say("CONNECT N0AAA N0BBB"), far_kiss.send(framed(b"beacon"))
        self.until(lambda: len(near.poll().lines()) == 2)
        near_data.send(data := random_bytes(400_000))
        self.until(lambda: near_data.poll() and len(far_data.poll().got) == len(data))
        near.say("DISCONNECT")
        self.until(lambda: all("DISCONNECTED" in end.poll().lines() for end in (near, far)))
        self.assertEqual((far_data.got, near_kiss.poll().got), (data, framed(b"beacon")))
        self.assertIn("BUFFER 0", near.lines())


if __name__ == "__main__":
    gr_unittest.main()
