# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_kite simulate`. The link's own figures on the simulated clock are tested in C++."""

import csv
import json
import math
import os
import signal
import sys
from unittest import mock

from gnuradio import gr_unittest
from gnuradio.kite import _cli
from gnuradio.kite._cli import simulate

from qa_support import GR_KITE, ROOT, TestCase

QUICK = ("simulate", "--sample-rate", "100k", "--seconds", 2)


def scenarios(flags):
    return simulate.scenarios(_cli.build_parser().parse_args(["simulate", *flags.split()]))


class qa_simulate(TestCase):
    def test_a_sweep_repeats_on_any_number_of_threads(self):
        sweep = "simulate --seconds 1 --esn0 10,20 --latency 0,0.1 --window 16".split()
        # FFTW's plans round differently, so both runs read a wisdom file that no test shares.
        with mock.patch.dict(os.environ, HOME=str(self.folder)):
            rows = self.results(*sweep, "--threads", 1)
            self.assertEqual(rows, self.results(*sweep, "--threads", 3))
        for row in rows:
            capacity = 0.5 * math.log2(1 + 10 ** (row["esn0_db"] / 10))
            self.assertAlmostEqual(row["capacity_mbps"], capacity, delta=1e-4)
            self.assertAlmostEqual(row["goodput_mbps"], row["share"] * row["capacity_mbps"])
            self.assertTrue(row["intact"] and 0 < row["share"] < 1 and row["back_share"] == 0)
        near_10, near_20, _, far_20 = (row["goodput_mbps"] for row in rows)
        self.assertGreater(near_20, max(near_10, far_20))

    def test_packets_are_timed_and_those_lost_are_counted(self):
        flags = "--esn0 15 --sample-rate 250k --seconds 4 --packets 20"
        (row,) = (point.run() for point in scenarios(flags + " --beside-bulk"))
        self.assertTrue(row["intact"] and row["packet_loss"] == 0 and row["band_share"] > 0.5)
        self.assertTrue(40 < row["packet_median_ms"] <= row["packet_worst_ms"] < 150)
        (point,) = scenarios(flags + " --deadline 0.2 --outage-at 2 --outage 1")
        row = point.run()
        self.assertAlmostEqual(row["packet_loss"], 0.28, delta=0.06)
        self.assertLess(row["packet_worst_ms"], 300)
        self.assertEqual(point.recall(row), row)

    def test_both_ends_take_turns(self):
        (point,) = scenarios("--esn0 15 --sample-rate 100k --half-duplex --both-send")
        row = point.run()
        self.assertGreater(min(row["share"], row["back_share"]), 0.05)
        self.assertLess(row["share"] + row["back_share"], 1)

    def test_every_flag_reaches_the_run(self):
        base = "--esn0 9 --channel eva --tone 1 --pulses 1 --outage 1 --gain-step 1 --drop 1"
        for flag in simulate.CHANNEL_FLAGS:
            value = {"profile": "etu", "inverted": True, "pulse_duty": 0.5}.get(flag.field, 7)
            (point,) = scenarios(f"{base} {flag.name} {value if flag.metavar else ''}")
            self.assertEqual(point.settings[flag.field], value)

    def test_a_result_file_is_resumed(self):
        (first,) = self.results(*QUICK, "--esn0", 10, "-o", "runs.csv")
        with open(self.folder / "runs.csv", encoding="utf-8-sig") as file:
            (stored,) = csv.DictReader(file)
        # As a spreadsheet with decimal commas saves it, and with a mark to know it by.
        stored = {name: cell.replace(".", ",") for name, cell in stored.items()}
        stored.update(bytes="12345", intact="WAHR")
        self.file("runs.csv", ";".join(stored) + "\n" + ";".join(stored.values()) + "\n")
        again, new = self.results(*QUICK, "--esn0", "10,11", "-o", "runs.csv", "--plot", "a.png")
        self.assertEqual((self.folder / "a.png").read_bytes()[:4], b"\x89PNG")
        self.assertEqual(again, {**first, "bytes": 12345})
        self.assertNotEqual(new["run"], first["run"])
        self.assertEqual(len((self.folder / "runs.csv").read_text().splitlines()), 3)

    def test_an_interrupt_keeps_the_points_that_were_done(self):
        flags = "simulate --esn0 10 --sample-rate 10k,100M --latency 0 --seconds 60 --threads 1"
        process = self.spawn(GR_KITE, *flags.split(), "--json", "-o", "runs.json")
        done = json.loads(process.stdout.readline())
        process.send_signal(signal.SIGTERM)
        self.assertEqual(process.wait(100), 130)
        self.assertEqual(json.loads((self.folder / "runs.json").read_text())["run"], done["run"])

    def test_bad_points_are_refused_before_any_runs(self):
        for flags, words in (
            ("--channel eva,town", "--channel is 'town'; it must be one of awgn, flat"),
            ("--sample-rate 1M,8k --doppler 70", "--doppler is 70; it must be from 0 to 40"),
            ("--sample-rate 1G --latency 1", "--latency is 1; at this sample rate"),
            ("--latency 0:0.01:10 --doppler 1:20", "20020 points"),
            ("--samples-per-symbol 3", "must be even"),
            ("--drop-rate 2", "--drop-rate needs --drop"),
        ):
            self.assertRaisesRegex(ValueError, words, scenarios, f"--esn0 10 {flags}")

    def test_the_mixtures_check_fails_a_dead_link(self):
        script = (sys.executable, "-B", ROOT / "bench" / "mixtures.py", "--draws", 2)
        out, _ = self.execute(*script, "--seconds=0.05", "--esn0=-40", status=1)
        self.assertIn(b"0 of 2 whole", out)

    def test_the_throughput_bench_runs_every_modem_and_keeps_its_runs(self):
        script = (sys.executable, "-B", ROOT / "bench" / "throughput.py", "-o", "runs.json")
        flags = "--channel awgn --esn0 25 --seconds 1 --plot a.png".split()
        out, _ = self.execute(*script, *flags)
        capacity, *modems = map(float, out.splitlines()[-1].split()[2:6])
        self.assertTrue(all(0.2 * capacity < mbps < capacity for mbps in modems), out)
        self.assertEqual((self.folder / "a.png").read_bytes()[:4], b"\x89PNG")
        self.assertIn("stock awgn", (self.folder / "runs.json").read_text())


if __name__ == "__main__":
    gr_unittest.main()
