# SPDX-License-Identifier: GPL-3.0-or-later
"""code, ber, harq, design, reproduce and bench."""

import csv
import json
import math
import os
import signal

import numpy as np
from gnuradio import gr_unittest, kite
from gnuradio.kite._lab import greedy, overlaps, plots

from qa_support import GR_KITE, ROOT, TestCase

SMALL = ("--code", "improved", "-k", 500, "--rate", 0.5)
COUNTS = ("frames", "frame_errors", "undetected", "bit_errors", "iterations")


def counts(rows, names=COUNTS):
    return [[row[name] for name in names] for row in rows]


class qa_lab(TestCase):
    def test_no_curve_is_hidden_under_another(self):
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        figure, (panel,) = plots.new_figure(size=(3, 2))
        same = [panel.plot([0, 1, 2], [0, 1, 1], "o-", color=rgb)[0] for rgb in np.eye(3)]
        (apart,) = panel.plot([0, 1, 2], [1, 0.5, 0], "ko-", linewidth=1, zorder=1)
        overlaps.reveal(panel)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())[..., :3]
        for line in same:
            own = abs(pixels - 255 * np.array(line.get_color())).max(axis=2) < 2
            self.assertGreater(own.sum(), 100)
        self.assertEqual(apart.get_linewidth(), 1)

    def test_the_exported_matrix_checks_real_codewords(self):
        for family in ("lifted", "improved", "original"):
            result = self.result("code", "--code", family, "-k", 300, "--rate", 0.4, "--alist", "h")
            lines = [
                list(map(int, line.split()))
                for line in (self.folder / "h").read_text().splitlines()
            ]
            code = kite.code(family, 300)
            data, encoder = np.random.default_rng(1).integers(0, 2, 300), kite.encoder(code)
            encoder.load(data)
            word = np.concatenate(
                [[0], data[: code.unsent], encoder.read(0, lines[0][0] - code.unsent)]
            )
            rows = np.array(lines[4 + lines[0][0] :])
            self.assertEqual(
                (result["k"], result["n"], result["edges"]), (300, 750, np.count_nonzero(rows))
            )
            self.assertFalse((word[rows].sum(axis=1) % 2).any())

    def test_uncoded_error_rates_are_the_textbook_ones(self):
        snr = 10**0.4
        for channel, expected in (
            ("awgn", math.erfc(snr**0.5) / 2),
            ("rayleigh", (1 - (snr / (1 + snr)) ** 0.5) / 2),
        ):
            row = self.result(
                "ber",
                "--code",
                "original",
                "-k",
                1000,
                "--rate",
                1,
                "--ebn0",
                4,
                "--mod",
                "qpsk",
                "--channel",
                channel,
                "--frames",
                777,
            )
            self.assertEqual(row["frames"], 777)
            self.assertAlmostEqual(row["ber"] / expected, 1, delta=0.04)
            self.assertTrue(row["ber_low"] < row["ber"] < row["ber_high"])

    def test_fer_is_near_the_reference_and_the_default_code_is_ahead(self):
        old, new = self.results(
            "ber", "--code", "improved,lifted", "-k", 1890, "--ebn0", 1.99, "--frames", 4000
        )
        self.assertTrue(0.004 < old["fer"] < 0.02, old)  # 0.01 in an independent simulator
        self.assertEqual(new["fer"], 0)
        for rate, ebn0 in ((0.9, 3.81), (0.5, 0.72), (0.1, -0.62)):
            self.assertLess(
                self.result("ber", "-k", 8448, "--rate", rate, "--ebn0", ebn0, "--frames", 500)[
                    "fer"
                ],
                0.02,
            )

    def test_threads_and_ranks_give_the_same_counts(self):
        mpirun = (
            "mpirun",
            "--allow-run-as-root",
            "--oversubscribe",
            "--bind-to",
            "none",
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
            "-n",
            2,
            GR_KITE,
        )
        for command, names in (
            (("ber", *SMALL, "--ebn0", "1.5:0.5:2.5", "--errors", 40), COUNTS),
            (
                ("harq", "-k", 2000, "--esn0", 3, "--frames", 50),
                ("frames", "symbols", "efficiency"),
            ),
        ):
            one, two = (
                counts(self.results(*command, "--threads", threads), names) for threads in (1, 2)
            )
            out, _ = self.execute(*mpirun, *command, "--threads", 1, "--json")
            self.assertEqual(one, two)
            self.assertEqual(one, counts(map(json.loads, out.splitlines()), names))
            self.assertNotEqual(one, counts(self.results(*command, "--seed", 2), names))

    def test_ctrl_c_keeps_the_counts_and_a_run_resumes(self):
        command = ("ber", *SMALL, "--ebn0", 2, "-o", "r.csv")
        process = self.spawn(GR_KITE, *command, "--frames", 10**9, "--progress")
        shown = b""
        while b"errors=" not in shown:
            shown += process.stderr.read1() or self.fail(shown)
        process.send_signal(signal.SIGINT)
        self.assertIn(b"resumes from r.csv", process.communicate(timeout=60)[1])
        self.assertEqual(process.returncode, 130)
        (kept,) = csv.DictReader((self.folder / "r.csv").read_text().splitlines())
        self.assertEqual((kept["code"], kept["version"]), ("improved", kite.__version__))
        frames = ("--frames", int(kept["frames"]) + 300)
        self.assertEqual(
            counts(self.results(*command, *frames)), counts(self.results(*command[:-2], *frames))
        )

    def test_result_files_of_format_1_are_resumed(self):
        for name in ("results_format_1.csv", "results_format_1.json"):
            stored = (ROOT / "tests" / "data" / name).read_text()
            row = self.result(
                "ber", *SMALL, "--ebn0", 2, "--frames", 1000, "-o", self.file(name, stored)
            )
            self.assertIn(str(row["decoder_seconds"]), stored)  # so it was not run again
            self.assertEqual(
                len((self.folder / name).read_text().splitlines()), len(stored.splitlines())
            )
        self.assert_fails(
            2, "left alone", "ber", "--ebn0", 1, "-o", self.file("mine.csv", "a,b\n1,2\n")
        )
        self.assertEqual((self.folder / "mine.csv").read_text(), "a,b\n1,2\n")

    def test_incremental_redundancy_beats_its_baselines(self):
        rows = self.results(
            "harq",
            "-k",
            1000,
            "--esn0",
            -1,
            "--scheme",
            "ir,chase,arq,fixed",
            "--frames",
            20,
            "--plot",
            "p.png",
        )
        ir, chase, arq, fixed = (row["efficiency"] for row in rows)
        self.assertTrue(
            rows[0]["bicm_capacity"] > ir > 0.65 > chase > 0.45 and arq == fixed == 0, rows
        )
        self.assertEqual((self.folder / "p.png").read_bytes()[:4], b"\x89PNG")

    def test_harq_is_near_the_reference(self):
        row = self.result(
            "harq", "--code", "improved", "-k", 9450, "--mod", "16qam", "--esn0", 10, "--frames", 16
        )
        self.assertAlmostEqual(row["efficiency"] / 2.797, 1, delta=0.02)
        self.assertAlmostEqual(row["bicm_capacity"], 3.164, delta=0.002)

    def test_golden_section(self):
        self.assertAlmostEqual(
            greedy.golden_section(lambda x: abs(x - 0.3), -2, 5, 1e-4), 0.3, delta=1e-4
        )

    def test_designs_load_everywhere(self):
        chosen = self.results("design", "greedy", "-k", 200, "--frames", 100, "-o", "improved")[:19]
        self.assertEqual(
            kite.code("improved", 200, design=self.folder / "improved").fingerprint,
            kite.code("improved", 200, q=[row["q"] for row in chosen]).fingerprint,
        )
        self.result(
            "design",
            "lifted",
            "--data-columns",
            10,
            "--core-rows",
            4,
            "--lowest-rate",
            0.4,
            "--effort",
            0.05,
            "--min-k",
            200,
            "--max-k",
            400,
            "-o",
            "lifted",
        )
        for family in ("improved", "lifted"):
            code = ("--code", family, "-k", 200)
            self.assertNotEqual(
                self.result("code", *code), self.result("code", *code, "--design", family)
            )
            self.assertLess(self.result("ber", *code, "--design", family, "--ebn0", 4)["fer"], 0.05)
            self.assertTrue(
                self.result("link", family, "-o", "out", *code, "--design", family)["identical"]
            )

    def test_reproduce(self):
        (claim,) = self.results("reproduce", "--quick", "--figure", "formula")
        self.assertIn(claim["ours"], (self.folder / "reproduction" / "claims.md").read_text())
        self.assertEqual(
            sorted(os.listdir(self.folder / "reproduction")),
            ["claims.md", "formula.png", "results.csv"],
        )

    def test_bench_covers_every_stage(self):
        rows = self.results(
            "bench", "--seconds", 0.02, "--simd", kite.kite_python._internal.simd_target()
        )
        self.assertEqual(
            {row["stage"] for row in rows if row["speed"] > 0},
            {"encoder", "demapper", "decoder", "link", "receiver", "sender"},
        )
        self.assertEqual(
            [row["waveform"] for row in rows if row["stage"] == "receiver"],
            ["any", "ofdm", "single-carrier", "format 1"],
        )

    def test_bad_usage(self):
        self.assert_fails(2, "START:STEP:STOP", "ber", "--ebn0", "2:1:0")
        self.assert_fails(2, "rate", "ber", "--ebn0", 1, "--rate", 0.99)
        self.assert_fails(2, ".png", "ber", "--ebn0", 1, "--plot", "p.doc")
        self.assert_fails(2, "k = 1890 and k = 3780", "code", "--code", "improved", "--q", "table")


if __name__ == "__main__":
    gr_unittest.main()
