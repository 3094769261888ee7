# SPDX-License-Identifier: GPL-3.0-or-later
"""The share of capacity, which every command and window takes over the occupied band."""

import io
import math
import os
import re
import sys

from gnuradio import gr_unittest, kite
from gnuradio.kite import _cli, _internal
from gnuradio.kite._cli import channel_options
from gnuradio.kite._lab import loopback, plots
from gnuradio.kite._lab.scenario import Scenario
from gnuradio.kite._monitor import readouts
from gnuradio.kite._monitor.message import Settings
from gnuradio.kite._monitor.meter import Meter, Reading
from gnuradio.kite._terminal.console import RunFailed

from qa_support import ROOT, TestCase, random_bytes

BAND_BITS = 1.26 * math.log2(1 + 100 / 1.26)  # per symbol time, at 20 dB
SPAN_S = (1, 3.4)


def path_for(flags):
    words = ["link", "in", "-o", "out", "--phy", "burst", *flags.split()]
    return channel_options.path(_cli.build_parser().parse_args(words))


class qa_shares(TestCase):
    def transfer(self, link, path, size, **more):
        with open(self.folder / self.file("in", random_bytes(size)), "rb") as source:
            return loopback.transfer(link, path, source, io.BytesIO(), **more)

    def monitored(self, link, channel):
        """The shares that the two ends' monitors show, once the link has started."""
        is_ofdm = link.waveform == "ofdm"
        settings, sending, receiving = Settings(2, 1e6, False, is_ofdm), Meter(), Meter()
        for seconds in SPAN_S:
            now, (near, far), _ = _internal.run_two_nodes(
                link, channel, 0, False, False, seconds, (0, 0, 0, 0, False), lambda: False
            )
            sending.take_sending(near.stats, settings, now)
            receiving.take_receiving(far.stats, settings, is_ofdm, now)
        texts = [readouts.texts(meter.read(now))["share"] for meter in (sending, receiving)]
        return [float(text.split()[0]) / 100 for text in texts]

    def test_simulate_link_the_plot_and_the_monitor_agree(self):
        for waveform, published in (("ofdm", 0.77), ("single-carrier", 0.71)):
            link, channel = kite.link_config(waveform=waveform), kite.channel_config(esn0_db=20)
            start, row = (Scenario(link, channel, 0, seconds=each).run() for each in SPAN_S)
            self.assertAlmostEqual(row["band_capacity_mbps"], BAND_BITS / 2, delta=1e-4)
            # So short a run is mostly start-up, which the difference leaves out.
            before, after = (each["band_share"] * each["seconds"] for each in (start, row))
            share = (after - before) / (row["seconds"] - start["seconds"])
            self.assertAlmostEqual(share, published, delta=0.03)

            rates, shares = plots.throughputs([row]).axes
            self.assertEqual(shares.lines[0].get_ydata()[0], row["band_share"])
            self.assertEqual(rates.lines[1].get_ydata()[0], row["band_capacity_mbps"])

            sent = self.transfer(link, path_for("--esn0 20"), 1_000_000)
            self.assertAlmostEqual(sent["band_capacity"], BAND_BITS, delta=1e-4)
            self.assertAlmostEqual(sent["capacity"], math.log2(101), delta=1e-4)
            self.assertAlmostEqual(sent["band_share"], published, delta=0.025)

            sending, receiving = self.monitored(link, channel)
            self.assertAlmostEqual(receiving, share, delta=0.025)
            self.assertAlmostEqual(sending, share, delta=0.05)  # acknowledgements come in bunches

    def test_no_share_passes_1(self):
        weak_pulses = kite.channel_config(pulse_db=-40, pulse_duty=0.9)
        row = Scenario(kite.link_config(), weak_pulses, seconds=1).run()
        self.assertTrue(0.4 < row["band_share"] < 0.8, row)
        bunched = Reading(throughput_bps=1.2e6, capacity_bps=1e6)
        self.assertEqual(readouts.texts(bunched)["share"], readouts.UNKNOWN)

    def test_link_has_the_capacity_of_its_fading(self):
        path = path_for("--esn0 15 --fading 2e-3 --sample-rate 1M")
        path.real_time = False  # so that the machine's load does not matter
        sent = self.transfer(kite.link_config(timeout_s=0), path, 20_000)
        self.assertAlmostEqual(sent["capacity"], 4.33, delta=0.15)  # Rayleigh's; AWGN has 5.03
        self.assertAlmostEqual(sent["band_capacity"], 5.08, delta=0.15)

    def test_links_flags_are_settings_of_the_channel(self):
        path = path_for(
            "--cfo 0.01 --clock-ppm 5 --delay 7.5 --phase 30 --gain-db -6 --dc 10 --echo-db -9 "
            "--phase-noise 10 --drop-every 5000"
        )
        self.assertFalse(path.real_time)
        for channel, sign in ((path.forward, 1), (path.back, -1)):
            for name, expected in {
                "offset_hz": sign * 1e4,
                "clock_ppm": sign * 5,
                "delay_s": 7.5e-6,
                "phase_deg": 30,
                "gain_db": -6,
                "dc_db": 20,
                "echo_db": -9,
                "linewidth_hz": 19.3925,
                "drop_samples": 1000,
                "drops_per_s": 500,
            }.items():
                self.assertAlmostEqual(getattr(channel, name) / expected, 1, 4, name)
        for flags in ("--delay 100", "--feedback-delay 60", "--fading 0.01 --channel 0:0:0/9:0:5"):
            self.assertTrue(path_for(flags).real_time, flags)
        path = path_for("--feedback-delay 0.25 --fading 1e-4")
        self.assertEqual((path.forward.delay_s, path.back.delay_s), (0, 0.25))
        self.assertEqual((path.forward.profile, path.forward.doppler_hz), ("flat", 100))

    def test_link_fails_if_its_file_is_cut_short(self):
        with self.assertRaisesRegex(RunFailed, "the file changed"):
            self.transfer(
                kite.link_config(),
                loopback.Path(kite.channel_config(), phy="symbols"),
                20_000,
                on_tick=lambda delivered: os.truncate(self.folder / "in", 10),
            )

    def test_a_stored_row_without_band_figures_gains_them(self):
        channel = kite.channel_config(sample_rate=1e5, doppler_hz=5)
        point = Scenario(kite.link_config(), channel, both_send=True, seconds=1)
        row = point.run()
        self.assertEqual(point.recall({k: x for k, x in row.items() if "band_" not in k}), row)

    def test_the_manuals_table_can_be_measured_again(self):
        rows = "Each row is `gr_kite simulate --seconds 60`.\n| one | `--esn0 20` | 9 | 9 | 9 |\n"
        script = (sys.executable, "-B", ROOT / "bench" / "link_tables.py", "--only", "clock")
        self.execute(*script, "--seconds", 1, "--page", self.file("page.md", rows))
        self.assertRegex(
            (self.folder / "page.md").read_text(),
            re.compile(r"--seconds 1`.*`--esn0 20` \| [123]\.\d\d( \| 0\.[3-7]\d){2} \|\n$", re.S),
        )


if __name__ == "__main__":
    gr_unittest.main()
