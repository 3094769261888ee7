# SPDX-License-Identifier: GPL-3.0-or-later
"""The Raptor code, and the complexity figures by which codes are compared."""

import json

import numpy as np
from gnuradio import gr_unittest, kite
from gnuradio.kite import _internal
from gnuradio.kite._lab import comparison, raptor
from gnuradio.kite._lab.points import Setup

from qa_support import LONG_RUN, ROOT, TestCase

# From an independent simulator: k = 9500, QPSK, sum-product, by iterations and Es/N0 in dB.
REFERENCE = {50: {-4: 0.429, 0: 0.868, 4: 1.399}, 200: {-4: 0.437, 0: 0.901, 4: 1.479}}


def measured(point, frames):
    return point.row(point.simulate(0, frames))


def checks(code, n):
    starts, columns = code.parity_check(n)[:2]
    return np.split(columns, starts[1:-1])


class qa_raptor(TestCase):
    def test_efficiency_is_that_of_an_independent_simulator(self):
        code = raptor.code(9500, 1)
        for iterations, figures in REFERENCE.items():
            for esn0_db, expected in figures.items():
                if LONG_RUN or (iterations, esn0_db) == (50, 4):
                    point = Setup(code, "exact", iterations, "qpsk").harq(esn0_db)
                    row = measured(point, 8 if LONG_RUN else 2)
                    self.assertEqual(row["data"], "random")
                    self.assertAlmostEqual(row["efficiency"] / expected, 1, delta=0.03)

    def test_the_graph_has_its_degrees_and_the_encoder_satisfies_it(self):
        code, n = raptor.code(1900, 1), 30_000
        rows = checks(code, n)
        precode, outputs = rows[:100], rows[100:]
        self.assertEqual(np.bincount(np.concatenate(precode)).tolist(), [4] * 1997 + [3, 2, 1])
        degrees = np.bincount([len(row) - 1 for row in outputs]) / n
        for degree, probability in _internal.shokrollahi_degrees().items():
            self.assertAlmostEqual(degrees[degree], probability, delta=0.02 * probability**0.5)

        word, encoder = list(np.random.default_rng(1).integers(0, 2, 1900)), kite.encoder(code)
        encoder.load(word)
        for row in precode:
            word.append(sum(word[column] for column in row[:-1]) % 2)
        word = np.concatenate([word, encoder.read(0, n)])
        self.assertFalse(any(word[row].sum() % 2 for row in outputs))

    def test_other_degrees_come_from_a_file(self):
        own = _internal.raptor_code(100, 1, {1: 0.1, 2: 0.5, 7: 0.4}).fingerprint
        for text in ("1 0.1\n2 0.5\n7 0.4", "degree,p\n7,0.4\n1,0.1\n2,0.5", "1;10%\n2;0,5\n7;0,4"):
            self.assertEqual(raptor.code(100, 1, str(self.file("d", text))).fingerprint, own)
        row = self.result("ber", "--code", "raptor", "-k", 100, "--design", "d", "--ebn0", 9)
        self.assertEqual((row["fingerprint"], row["n"]), (f"0x{own:016x}", 200))
        for text, words in (
            ("1 0.1\n2 0.5", "add up to 0.6"),
            ("2 0.5\n3 0.5", "degree 1 has no probability"),
            ("1 0.5\n1 0.5", "line 2: degree 1 is given twice"),
            ("1 0.5\n0 0.5", "from 1 to 1000"),
            ("1 -1\n2 2", "from 0 to 1"),
            ("", "a degree and its probability"),
        ):
            path = str(self.file("d", text))
            self.assertRaisesRegex(ValueError, words, raptor.code, 100, 1, path)

    def test_tuned_degrees_beat_shokrollahis(self):
        def wrong_frames(degrees):
            """Of 20, on five graphs, at 92 % of the capacity."""
            codes = (_internal.raptor_code(3840, seed, degrees) for seed in range(5))
            setups = (Setup(code, "fast", 100, "qpsk", seed=code.seed) for code in codes)
            return sum(measured(s.harq(-4, "fixed", 17_400), 4)["frame_errors"] for s in setups)

        plain = wrong_frames(_internal.shokrollahi_degrees())
        self.assertLess(wrong_frames(raptor.tuned_degrees("qpsk", -4)), 0.7 * plain)

    def test_the_comparison_gives_every_code_the_same_terms(self):
        # Made up, with the layout and the size of 3GPP's base graph 2.
        data = [range(10)] * 4 + [(row % 2, 2 + row % 4, 6 + row % 3) for row in range(38)]
        edges = sorted([(1, 10)] + [(r, c) for r in range(42) for c in (*data[r], 10 + r)])
        text = "".join(f"{r} {c}" + f" {(r * c + 2) * (c < 10)}" * 8 + "\n" for r, c in edges)
        nr = comparison.nr_code(str(self.file("graph", text)), 128)
        self.assertEqual((nr.k, nr.unsent, nr.max_length), (128, 2 * 13, 50 * 13 - 2))

        codes = comparison.Comparison(lambda point: measured(point, 2), nr_codes=[nr], k=128)
        by_snr, by_iterations = codes.by_snr([0, 19]), codes.by_iterations([5, 10])
        rows = sum([*by_snr.values(), *by_iterations.values()], [])
        terms = {(row["k"], row["crc"], row["decoder"], row["seed"]) for row in rows}
        self.assertEqual(terms, {(128, True, "fast", 1)})
        self.assertEqual([row["mod"] for row in by_snr["Kite, lifted"]], ["qpsk", "256qam"])
        for panel in comparison.draw(by_snr, by_iterations).axes:
            self.assertEqual(len(panel.containers), 6)

    def test_a_link_refuses_it(self):
        self.assert_fails(2, "'raptor' is not one of", "link", "in", "-o", "x", "--code", "raptor")
        self.assertRaisesRegex(ValueError, "lifted, improved or original", kite.code, "raptor")

    def test_complexity_follows_from_the_matrix(self):
        for code in (raptor.code(950, 1), kite.code("improved", 950), kite.code("original", 950)):
            rows = checks(code, 1900)
            edges = sum(map(len, rows))
            setup = Setup(code, "exact", 7, "qpsk")
            for row in (
                measured(setup.ber(1900, 0.5), 2),  # too weak to decode, so all 7 iterations run
                measured(setup.harq(0.5, "fixed", 1900), 2),
            ):
                self.assertAlmostEqual(row["edge_updates_per_bit"], 7 * edges / 950)
                self.assertAlmostEqual(row["encoder_xors_per_bit"], (edges - 2 * len(rows)) / 950)
                self.assertGreater(row["decoder_mbps"], 0)

    def test_a_code_with_no_core_stops_as_soon_as_its_crc_holds(self):
        code = kite.code("improved", 500)
        fewer, more = (
            measured(Setup(code, "fast", most, "qpsk").harq(-4, "fixed", 5000), 4)
            for most in (50, 500)
        )
        self.assertEqual(fewer["frame_errors"], 0)
        self.assertEqual(fewer["edge_updates_per_bit"], more["edge_updates_per_bit"])

    def test_a_row_without_complexity_is_resumed(self):
        stored = (ROOT / "tests" / "data" / "results_format_1.json").read_text()
        old = json.loads(stored.splitlines()[1])
        run = ("harq", "-k", 500, "--esn0", 2, "-o", self.file("r.json", stored), "--frames")
        same, more = (self.result(*run, old["frames"] + frames) for frames in (0, 200))
        self.assertEqual((same["symbols"], same["edge_updates_per_bit"]), (old["symbols"], None))
        fresh = measured(Setup(kite.code(k=500), mod="qpsk").harq(2), more["frames"])
        self.assertEqual((more["symbols"], more["costed_frames"]), (fresh["symbols"], 200))
        self.assertAlmostEqual(
            more["edge_updates_per_bit"] / fresh["edge_updates_per_bit"], 1, delta=0.2
        )


if __name__ == "__main__":
    gr_unittest.main()
