# SPDX-License-Identifier: GPL-3.0-or-later
"""The Radio Channel block and the channel flags. The model's statistics are tested in C++."""

import math

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, gr_unittest, kite

from qa_support import ROOT, TestCase, make_tag, random_bytes


class qa_channels(TestCase):
    def through(self, channel, samples, *most_items):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        tags = [make_tag(0, "packet_len", pmt.from_long(5))]
        top.connect(blocks.vector_source_c(samples, tags=tags), channel, sink)
        self.run_to_end(top, *most_items)
        self.assertEqual(len(sink.tags()), 0)
        return np.array(sink.data())

    def test_the_scheduler_does_not_change_the_output(self):
        config = kite.channel_config(profile="eva70", clock_ppm=-1000, tone_db=0, pulse_db=10)
        sent = np.exp(0.3j * np.arange(30_000))
        whole = self.through(kite.radio_channel(config), sent)
        self.assertAlmostEqual(len(whole), 30_030, delta=1)
        np.testing.assert_array_equal(whole, self.through(kite.radio_channel(config), sent, 37))

    def test_snr_can_change_and_capacity_follows(self):
        channel = kite.radio_channel(kite.channel_config(esn0_db=30, signal_power=1))
        channel.set_esn0_db(0)
        self.assertAlmostEqual(np.var(self.through(channel, np.zeros(50_000))), 2, delta=0.04)
        self.assertAlmostEqual(channel.stats()["capacity_bits"], 25_000, delta=1)
        self.assertAlmostEqual(channel.stats()["seconds"], 0.05)
        self.assertRaisesRegex(ValueError, "-60 to 100", channel.set_esn0_db, math.nan)

    def test_latency_delays_the_signal_and_can_change(self):
        channel = kite.radio_channel(kite.channel_config(profile="awgn", esn0_db=100))
        sent = np.exp(0.3j * np.arange(1000))
        for latency, expected in (
            (300, [*np.zeros(300), *sent[:700]]),
            (400, [*np.zeros(100), *sent[700:], *sent[:600]]),
            (50, [*sent[950:], *sent[:950]]),
        ):
            channel.set_latency_s(latency / 1e6)
            np.testing.assert_allclose(self.through(channel, sent, 37), expected, atol=1e-3)
        self.assertRaisesRegex(ValueError, "0 to 10", channel.set_latency_s, -1)

    def test_paths_and_tone_can_change_while_time_goes_on(self):
        config = kite.channel_config(profile="awgn", esn0_db=100, outage_at_s=15e-4, outage_s=1e-3)
        channel, ones = kite.radio_channel(config), np.ones(1000)
        self.through(channel, ones)
        channel.set_profile("0:0:0/2000:0:0")
        self.assertRaisesRegex(ValueError, "must be one of", channel.set_profile, "moon")
        levels = abs(self.through(channel, ones))[[1, 2, 499, 500]]
        np.testing.assert_allclose(levels, [0.5**0.5, 2**0.5, 2**0.5, 0], atol=1e-3)
        channel.set_tone_db(0)
        np.testing.assert_allclose(abs(self.through(channel, ones))[:500], 0.125**0.5, atol=1e-3)
        channel.set_tone_db(None)
        np.testing.assert_allclose(self.through(channel, ones)[2:], 2**0.5, atol=1e-3)
        self.assertAlmostEqual(channel.stats()["seconds"], 4e-3)

    def test_the_way_back_differs(self):
        back = kite.channel_config(offset_hz=5, clock_ppm=2, seed=7).reversed()
        self.assertEqual((back.offset_hz, back.clock_ppm), (-5, -2))
        self.assertNotEqual(back.seed, 7)

    def test_grc_offers_every_profile_and_setting_with_its_default(self):
        block = yaml.safe_load((ROOT / "grc" / "kite_radio_channel.block.yml").read_text())
        parameters = {parameter["id"]: parameter for parameter in block["parameters"]}
        self.assertEqual(parameters["profile"]["options"], [*kite.channel_config.profiles(), "own"])
        for name, member in vars(kite.channel_config).items():
            if isinstance(member, property) and name != "profile":
                default = getattr(kite.channel_config(), name)
                self.assertEqual(eval(parameters[name]["default"]), default, name)
                self.assertIn(f"{name}=${{{name}}}", block["templates"]["make"])

    def test_link_on_a_named_channel(self):
        data = random_bytes(30_000)
        flags = "--phy burst --esn0 20 --timeout 100 --channel 0:0:0/2000:-10:0 --tone -20"
        result = self.result("link", self.file("in", data), "-o", "out", *flags.split())
        self.assertTrue((self.folder / "out").read_bytes() == data)
        gains = abs(1 + 0.1**0.5 * np.exp(2j * np.pi * np.arange(64) / 64)) ** 2 / 1.1
        self.assertAlmostEqual(result["capacity"], np.log2(1 + 100 * gains).mean(), delta=0.01)

    def test_bad_flags_are_named(self):
        link = ("link", self.file("in", "x"), "-o", "out")
        self.assert_fails(2, "--channel needs --phy burst", *link, "--channel", "eva")
        link += ("--phy", "burst")
        self.assert_fails(2, "--tone-offset needs --tone", *link, "--tone-offset", 5)
        self.assert_fails(2, "--doppler is 6000; it must be from 0 to 5000", *link, "--doppler=6e3")


if __name__ == "__main__":
    gr_unittest.main()
