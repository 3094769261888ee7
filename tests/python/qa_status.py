# SPDX-License-Identifier: GPL-3.0-or-later
"""The status line and the diagnosis, on a simulated clock."""

import math

from gnuradio import gr_unittest
from gnuradio.kite import _status as status
from gnuradio.kite._terminal import console

LINKED = {
    "receiver.bursts": 9,
    "receiver.samples": 1e6,
    "receiver.esn0_db": 10.0,
    "receiver.input_dbfs": -21.2,
    "receiver.carrier_offset": 0.0246,
    "decoder.bursts": 9,
    "decoder.frames_decoded": 9,
    "decoder.bits_per_symbol": 4,
    "decoder.code_rate": 0.61,
    "encoder.esn0_db": 8.5,
    "encoder.since_report_s": 0.1,
}


class qa_status(gr_unittest.TestCase):
    def setUp(self):
        self.now = 0.0
        self.air = status.Status(500e3, lambda: self.now)

    def line(self, seconds, changes=None):
        self.now += seconds
        self.air.update({**LINKED, **(changes or {})})
        return self.air.line()

    def test_a_working_link(self):
        self.line(0)
        self.assertEqual(
            self.line(0.3, {"radio.overflows": 2}),
            "SNR 10.0 dB, remote 8.5 dB, input -21 dBFS, offset +12300 Hz, in 16qam rate 0.61, "
            "last burst 0.3 s ago, 2 overflows",
        )

    def test_nothing_stale_is_shown_once_the_signal_has_gone(self):
        self.line(0)
        self.line(0.05)  # the level takes a moment to fall
        for _ in range(20):
            line = self.line(1, {"receiver.input_dbfs": -55, "receiver.samples": 1e6 * self.now})
        self.assertRegex(line, "^no burst for 20 s, input -55 dBFS, the other .* silence at -55")
        self.assertTrue(math.isnan(self.air.local_esn0_db()))

    def test_a_sender_that_went_in_mid_frame_is_not_called_weak(self):
        self.line(0)
        gone = {"receiver.bursts": 11, "receiver.input_dbfs": -55}
        self.line(0.05, gone)
        self.line(1, gone)
        for _ in range(15):
            self.assertIn("silence", self.line(1.5, {**gone, "receiver.samples": 1e6 * self.now}))

    def test_settings_that_have_worked_are_not_blamed(self):
        for level, own_bursts in ((-55, 0), (-20, 0), (-55, 3), (math.nan, 0)):
            self.setUp()
            self.assertEqual(self.air.reading(LINKED), "")
            for self.now in range(1, 30):
                gone = {"samples": 1e6 * self.now, "input_dbfs": level}
                gone["own_bursts"] = own_bursts * self.now
                said = self.air.reading({**LINKED, **{f"receiver.{n}": v for n, v in gone.items()}})
                self.assertRegex(said, "^the other end has stopped" if self.now > 2 else "^$")
                self.assertNotIn("check", said)

    def test_a_third_node_is_named_though_the_link_works(self):
        for step in range(1, 14):
            heard = {"receiver.bursts_third_node": 1, "receiver.bursts": 9 + step}
            line = self.line(1, {**heard, "decoder.frames_decoded": 9 + step})
            self.assertEqual("its own --link" in line, step <= 10)

    def test_the_false_preambles_of_noise_are_no_signal(self):
        def diagnosis(seconds, failed):
            self.now = seconds
            heard = {"bursts": 0, "samples": 1e6 * seconds, "input_dbfs": -50}
            heard["headers_failed"] = failed
            self.air.update({f"receiver.{name}": value for name, value in heard.items()})
            return self.air.diagnosis()

        for seconds in range(1, 600):
            self.assertIn("silence", diagnosis(seconds, seconds // 5))
        self.assertIn("preambles without headers", diagnosis(600, 130))
        self.assertIn("silence", diagnosis(611, 131))

    def test_the_remote_snr_goes_when_reports_do(self):
        self.assertRegex(self.line(0, {"encoder.since_report_s": 5}), "^SNR 10.0 dB, input")

    def test_clipping_is_shown_while_it_lasts(self):
        clipped = {"receiver.samples_clipped": 1e5}
        self.assertIn("CLIPPING", self.line(0, clipped))
        self.assertNotIn("CLIPPING", self.line(3, {**clipped, "receiver.samples": 4e6}))

    def test_a_refusal_is_named_only_if_it_came_after_the_last_frame(self):
        self.assertNotIn("--link", self.line(0, {"receiver.bursts_other_link": 4}))
        self.assertIn("--link", self.line(1, {"receiver.bursts_other_link": 5}))

    def test_each_cause_is_named(self):
        quiet = {"receiver.samples": 1e6, "receiver.bursts": 0, "receiver.input_dbfs": -60}
        for words, changes in {
            "silence at -60 dBFS": {},
            "no samples": {"receiver.samples": 0},
            "clipping": {"receiver.samples_clipped": 1e5, "receiver.headers_failed": 3},
            "energy without preambles": {"receiver.input_dbfs": -20},
            "preambles without headers": {"receiver.headers_failed": 3},
            "own bursts": {"receiver.own_bursts": 3},
            "too weak to decode": {"receiver.bursts": 3},
            "another code": {"receiver.bursts": 3, "decoder.bursts_wrong_code": 3},
            "another link name": {"receiver.bursts_other_link": 3},
            "third node": {"receiver.bursts": 3, "receiver.bursts_third_node": 3},
            "uses a key": {"receiver.bursts_keyed": 3},
            "has no key": {"receiver.bursts_without_key": 3},
            "different keys": {"receiver.bursts_unauthentic": 3},
            "replay": {"receiver.bursts": 3, "decoder.bursts_replayed": 3},
        }.items():
            self.assertIn(words, status.diagnosis({**quiet, **changes}))

    def test_the_rate_falls_to_zero_when_bytes_stop(self):
        rate, rates = console.RecentRate(lambda: self.now), []
        for self.now in range(10):
            rates.append(rate(143_000 * min(self.now, 5)))
        self.assertEqual((rates[5], rates[8]), (143_000, 0))

    def test_a_sound_card_has_its_own_advice_and_pace(self):
        air = status.Status(1900, lambda: self.now)
        stats = {"receiver.samples": 9, "receiver.bursts": 0, "radio.channel_busy": 1}
        self.assertRegex(air.reading(stats), "^other traffic: check the devices.*--band")
        air.update({**stats, "receiver.bursts": 1, "receiver.esn0_db": 12})
        self.now += 15
        self.assertIn("SNR 12.0 dB", air.line())
        self.now += 1
        self.assertIn("no burst for 16 s", air.line())


if __name__ == "__main__":
    gr_unittest.main()
