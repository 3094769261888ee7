# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that are started, stopped and locked at random moments."""

import faulthandler
import random
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, gr_unittest, kite

from qa_support import SymbolLink, TestCase, make_tag, payloads, pdu, random_bytes, sender_to

CYCLES = 200


def patient_link(**settings):
    return kite.link_config(kite.code(k=1024), timeout_s=0, give_up_after=64, **settings)


def relock(top):
    top.lock()
    top.unlock()


def restart(top):
    top.stop()
    top.wait()
    top.start()


def transceivers(channel):
    top, inbox = gr.top_block(), blocks.message_debug()
    a, b = kite.transceiver(patient_link()), kite.transceiver(patient_link())
    top.connect(a, channel, b, a)
    top.msg_connect(b, "received", inbox, "store")
    top.send = sender_to(top, a)
    return top, a, b, inbox


class StalledSink(gr.sync_block):
    def __init__(self, kind):
        super().__init__("stalled", [kind], None)
        self.go = threading.Event()

    def work(self, input_items, output_items):
        self.go.wait()
        return len(input_items[0])


class qa_interruptions(TestCase):
    """One interruption at a time. After each, the link must work as it did before."""

    def assert_survives(self, top, send, inbox):
        self.start(top)
        sent = []
        for interrupt in (relock, relock, restart, relock, restart, None):
            sent.append(random_bytes(3000, len(sent)))
            send(pdu(sent[-1]))
            self.until(lambda: inbox.num_messages() >= len(sent))
            if interrupt:
                interrupt(top)
        self.assertEqual(payloads(inbox), sent)

    def test_symbol_link(self):
        top = SymbolLink(patient_link())
        self.assert_survives(top, top.send, top.pdus)

    def test_symbol_link_through_filters(self):
        """unlock() changes a filter's delay, and a new start() changes it back."""
        for taps in ([1], [0] * 9 + [1]):
            top = SymbolLink(patient_link(), channel=channels.channel_model(0.2, taps=taps))
            self.assert_survives(top, top.send, top.pdus)
            self.doCleanups()

    def test_transceivers(self):
        top, _, _, inbox = transceivers(channels.channel_model(0.1))
        self.assert_survives(top, top.send, inbox)

    def test_a_burst_lost_in_one_run_silences_nothing_in_the_next(self):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        tag = make_tag(900, "packet_len", pmt.from_long(100))
        source, channel = blocks.vector_source_c([1] * 1000, tags=[tag]), kite.awgn_channel(60, 1)
        top.connect(source, channel, sink)
        for _ in range(2):
            source.rewind()
            sink.reset()
            self.run_to_end(top)
            self.assertEqual([round(abs(x)) for x in sink.data()], [1] * 900 + [0] * 100)

    def test_a_modulator_sends_no_tail_of_a_burst_from_an_earlier_run(self):
        """A radio's sink would find samples that no length tag covers."""
        top, air, head = gr.top_block(), blocks.vector_sink_c(), blocks.head(8, 100)
        transmitter = kite.transmitter(kite.link_config(policy="one-way", rate=0.1))
        top.connect(blocks.null_source(1), transmitter, head, air)
        for _ in range(2):
            head.reset()
            air.reset()
            self.run_to_end(top)
            self.assertEqual([tag.offset for tag in air.tags()], [0])

    def test_buffers_keep_their_size(self):
        """A block that nobody reads writes until its buffer is full."""
        capped = kite.awgn_channel()
        capped.set_max_output_buffer(1024)
        for block, item_size, kind, size in (
            (capped, 8, np.complex64, 1024),
            (kite.awgn_channel(), 8, np.complex64, 32768),
            (kite.soft_demapper("bpsk", 1), 8, np.float32, 131072),
        ):
            top, sink = gr.top_block(), StalledSink(kind)
            top.connect(blocks.null_source(item_size), block, sink)
            for _ in range(2):
                sink.go.clear()
                top.start()
                try:
                    self.until(lambda: block.nitems_written(0) > 0.75 * size)
                    self.assertLessEqual(block.nitems_written(0), size)
                finally:
                    sink.go.set()
                    top.stop()
                    top.wait()


class qa_lifecycle(TestCase):
    def setUp(self):
        faulthandler.dump_traceback_later(600, exit=True)  # a hang fails, and shows where
        self.addCleanup(faulthandler.cancel_dump_traceback_later)
        # In GNU Radio 3.10.5, posting to any block during start() can free its detail twice.
        # Only posts wait for this; setters and getters come at any moment.
        self.starting = threading.Lock()

    def churn(self, top, meddle):
        dice, done, failures = random.Random(1), threading.Event(), []

        def meddler():
            own_dice = random.Random(2)
            try:
                while not done.wait(0.0005):
                    meddle(own_dice)
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=meddler, daemon=True)
        thread.start()
        for _ in range(CYCLES):
            with self.starting:
                top.start()
            for _ in range(dice.randrange(3)):
                time.sleep(dice.choice((0, 0.01)) * dice.random())
                relock(top)
            time.sleep(dice.choice((0, 0.02)) * dice.random())
            top.stop()
            top.wait()
        done.set()
        thread.join()
        self.assertEqual(failures, [])

    def assert_still_carries_data(self, top, send, inbox):
        """What arrives is in order and never doubled, and new PDUs still get through."""
        relock(self.start(top))
        send(pdu(b"the last"))
        self.until(lambda: b"the last" in payloads(inbox))
        numbers = [int(data[:8]) for data in payloads(inbox)[:-1]]
        self.assertEqual(numbers, list(range(self.posted)))

    def post_next(self, send, dice):
        if self.posted < 1000 and dice.random() < 0.2:
            with self.starting:
                send(pdu(b"%08d" % self.posted + random_bytes(300)))
            self.posted += 1

    def test_symbol_link(self):
        top, self.posted = SymbolLink(patient_link(threads=3)), 0

        def meddle(dice):
            top.channel.set_esn0_db(dice.uniform(0, 20))
            top.channel.set_burst_loss(dice.choice((0, 0.1)))
            top.back.set_loss(dice.choice((0, 0.1)))
            top.back.set_delay_s(dice.choice((0, 0.002)))
            top.demapper.set_noise_power(dice.choice((0, 0, 0.3)))
            top.encoder.stats(), top.decoder.stats(), top.feedback.stats()
            self.post_next(top.send, dice)

        self.churn(top, meddle)
        self.assert_still_carries_data(top, top.send, top.pdus)

    def test_transceivers(self):
        channel, self.posted = kite.awgn_channel(20), 0
        top, a, b, inbox = transceivers(channel)

        def meddle(dice):
            channel.set_esn0_db(dice.uniform(10, 25))
            a.stats(), b.stats()
            self.post_next(top.send, dice)

        self.churn(top, meddle)
        self.assert_still_carries_data(top, top.send, inbox)


if __name__ == "__main__":
    gr_unittest.main()
