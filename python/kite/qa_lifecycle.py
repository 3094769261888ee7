# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that are started, stopped and locked at random moments."""

import faulthandler
import random
import threading
import time

from gnuradio import blocks, gr, gr_unittest, kite

from qa_support import SymbolLink, TestCase, payloads, pdu, post, random_bytes

CYCLES = 200


class qa_lifecycle(TestCase):
    def setUp(self):
        faulthandler.dump_traceback_later(240, exit=True)  # a hang fails, and shows where
        self.addCleanup(faulthandler.cancel_dump_traceback_later)
        # In GNU Radio 3.10.5, posting to any block during start() can free its detail twice.
        # Only posts wait for this; setters and getters come at any moment.
        self.starting = threading.Lock()

    def churn(self, top, meddle):
        dice, done, failures = random.Random(1), threading.Event(), []

        def meddler():
            try:
                while not done.wait(0.0005):
                    meddle(random)
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=meddler, daemon=True)
        thread.start()
        for _ in range(CYCLES):
            with self.starting:
                top.start()
            for _ in range(dice.randrange(3)):
                time.sleep(dice.choice((0, 0.01)) * dice.random())
                top.lock()
                top.unlock()
            time.sleep(dice.choice((0, 0.02)) * dice.random())
            top.stop()
            top.wait()
        done.set()
        thread.join()
        self.assertEqual(failures, [])

    def assert_still_carries_data(self, encoder, inbox):
        """What arrives is in order and never doubled, and new PDUs still get through."""
        post(encoder, "pdus", pdu(b"the last"))
        self.until(lambda: b"the last" in payloads(inbox))
        numbers = [int(data[:8]) for data in payloads(inbox)[:-1]]
        self.assertEqual(numbers, list(range(self.posted)))

    def post_next(self, encoder, dice):
        if self.posted < 1000 and dice.random() < 0.2:
            with self.starting:
                post(encoder, "pdus", pdu(b"%08d" % self.posted + random_bytes(300)))
            self.posted += 1

    def test_symbol_link(self):
        top, self.posted = (
            SymbolLink(
                kite.link_config(kite.code(k=1024), timeout_s=0, give_up_after=64, threads=3)
            ),
            0,
        )

        def meddle(dice):
            top.channel.set_esn0_db(dice.uniform(0, 20))
            top.channel.set_burst_loss(dice.choice((0, 0.1)))
            top.back.set_loss(dice.choice((0, 0.1)))
            top.back.set_delay_s(dice.choice((0, 0.002)))
            top.demapper.set_noise_power(dice.choice((0, 0, 0.3)))
            top.encoder.stats(), top.decoder.stats(), top.feedback.stats()
            self.post_next(top.encoder, dice)

        self.churn(top, meddle)
        self.start(top)
        self.assert_still_carries_data(top.encoder, top.pdus)

    def test_transceivers(self):
        top, inbox, self.posted = gr.top_block(), blocks.message_debug(), 0
        link = kite.link_config(kite.code(k=1024), timeout_s=0, give_up_after=64)
        a, b, channel = kite.transceiver(link), kite.transceiver(link), kite.awgn_channel(20)
        top.connect(a, channel, b, a)
        top.msg_connect(b, "received", inbox, "store")

        def meddle(dice):
            channel.set_esn0_db(dice.uniform(10, 25))
            a.stats(), b.stats()
            self.post_next(a._out.encoder, dice)

        self.churn(top, meddle)
        self.start(top)
        self.assert_still_carries_data(a._out.encoder, inbox)


if __name__ == "__main__":
    gr_unittest.main()
