# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's parity-check matrices: their layouts, their rank and their puncturing."""

import json

import numpy as np
from gnuradio import gr_unittest, kite
from gnuradio.kite._cli.code import alist_lines
from gnuradio.kite.kite_python import _internal

from qa_support import GR_KITE, ROOT, TestCase

SHIFTS = np.array([[-1, 3, 0, 6, 1, 0, -1], [2, -1, 5, 1, 0, 0, 0], [4, 2, -1, 3, 1, -1, 0]])
Z = 7


def table(rows, zero_block="-1", between=" "):
    return "".join(
        between.join(zero_block if entry == -1 else str(entry) for entry in row) + "\n"
        for row in np.array(rows).tolist()
    )


def alist(h):
    rows, columns = np.nonzero(h)
    return "\n".join(alist_lines(np.searchsorted(rows, range(len(h) + 1)), columns, h.shape[1]))


def expanded(shifts, z):
    eye = np.eye(z, dtype=int)
    return np.block([[np.roll(eye, s, 1) * (s >= 0) for s in row] for row in shifts])


def rank(h):
    pivots = {}
    for row in h.tolist():
        bits = int("".join(map(str, row)), 2)
        while bits.bit_length() in pivots:
            bits ^= pivots[bits.bit_length()]
        if bits:
            pivots[bits.bit_length()] = bits
    return len(pivots)


def circulant(size, ones):
    return np.array([np.roll(np.isin(range(size), ones), i) for i in range(size)], int)


def numbered(rows, first, names):
    """As pandas and R save a table."""
    cells = np.column_stack([np.arange(len(rows)) + first, rows])
    heading = "".join("," + names.format(i + first) for i in range(rows.shape[1]))
    return '""' * first + heading + "\n" + table(cells, between=",")


class qa_matrices(TestCase):
    def read(self, text, z=None, unsent=None, **more):
        return _internal.read_matrix(str(self.file("h", text)), z, unsent, **more)

    def test_layouts_of_shifts_agree(self):
        plain = self.read(table(SHIFTS), Z).fingerprint
        for text, z in (
            *((table(SHIFTS, blank), Z) for blank in ("-", "NaN", "nan", "–", "−1", "-1.0")),
            (table(SHIFTS, "–").encode("cp1252"), Z),
            (table(SHIFTS.astype(float), "-1.0", ";").replace(".", ","), Z),
            (table([range(7)]) + table(SHIFTS), Z),
            ("7 3 7\n\n" + table(SHIFTS), None),
            ("3 7 7\n" + table(SHIFTS, "-"), Z),
            ("7 3\n" + table(SHIFTS), Z),
            ("802.11-like [1], rate 4/7\nZ = 7\n" + table(SHIFTS), Z),
            (f"base = {SHIFTS.tolist()}", Z),
            (repr(SHIFTS), Z),
            (numbered(SHIFTS, 0, "{}"), Z),
            (numbered(SHIFTS, 1, '"V{}"').encode("utf-8-sig"), Z),
            (table(SHIFTS, "NA", " & ").replace("\n", " \\\\\n"), Z),
            ("B = [" + table(SHIFTS).replace("\n", "; ") + "];", Z),
        ):
            self.assertEqual(self.read(text, z).fingerprint, plain, text)

    def test_binary_layouts_agree(self):
        h = expanded(SHIFTS, Z)
        code = self.read(alist(h))
        self.assertEqual(code.parity_check(49)[1].tolist(), np.nonzero(h)[1].tolist())
        for text, z in (
            (table(h), None),
            (table(h), 1),
            (table(h - 1), 1),
            (table(h, between=""), None),
            (table(h.astype(float), between=","), None),
            ("21 49\n" + table(h), None),
            (table(np.insert(h, 3, 0, axis=0)), None),
            (str(h.tolist()), None),
            (json.dumps(h.tolist(), indent=1), None),
            (np.array2string(h, threshold=h.size), None),
            (np.array2string(h > 0, threshold=h.size), None),
            (numbered(h, 0, "{}"), None),
            (alist(h.T), None),
            (alist(h).replace("49 21", "21 49", 1), None),
        ):
            self.assertEqual(self.read(text, z).fingerprint, code.fingerprint, text[:200])

    def test_what_is_ambiguous_is_refused_by_its_cause(self):
        h = expanded(SHIFTS, Z)
        for cause, text, z in (
            ("binary matrix", table(h), 4),
            ("needs --lifting-size", table(SHIFTS), None),
            ("all ones", table(abs(SHIFTS)), 1),
            ("transposed", table(h.T[:, :10]), None),
            ("states a lifting size of 7", "7 3 7\n" + table(SHIFTS), 8),
            ("after 3 of 4 rows", "7 4 7\n" + table(SHIFTS), None),
            ("empty cells", "1,,2,3,4,5\n2,3,,1,0,6\n", Z),
            ("line 1: 'x' is not a number", table(SHIFTS).replace("-1", "x", 1), Z),
            ("'#N/A' is not a number", table(SHIFTS).replace("-1", "#N/A", 1), Z),
            ("passed over since '-Inf'", table(SHIFTS, "-Inf"), Z),
            ("Matrix Market", "%%MatrixMarket matrix coordinate\n2 3 1\n1 1 1\n", None),
            ("may be negative", table(SHIFTS, "(1)"), Z),
            ("the first and the last", "7 3 7\n" + table(SHIFTS) + "1 1 0 1 1 1 1", None),
        ):
            self.assertRaisesRegex(ValueError, cause, self.read, text, z)

    def test_a_last_line_of_puncturing_sets_the_length(self):
        code = self.read("7 3 7\n" + table(SHIFTS) + "0 1 1 1 1 1 0")
        self.assertEqual((code.unsent, code.max_length), (Z, 5 * Z))

    def test_k_comes_from_the_rank(self):
        random = np.random.default_rng(1)
        for _ in range(60):
            rows, columns = random.integers(2, 150), random.integers(150, 200)
            h = (random.random((rows, columns)) < random.choice([0.02, 0.05, 0.5])).astype(int)
            h = np.vstack([h, random.integers(0, 2, (random.integers(0, 80), rows)) @ h % 2])
            self.assertEqual(self.read(table(h, between="")).k, columns - rank(h))
        # An array code of prime size p with j block rows has rank j (p - 1) + 1.
        for j, p in ((4, 31), (12, 101), (31, 31)):
            array = np.outer(range(j), range(p)) % p
            self.assertEqual(self.read(table(array), p).k, p * p - j * (p - 1) - 1)

    def test_dependent_rows_decode_at_their_true_rate(self):
        """The (73, 45) difference-set code has a square H; the array code, 3 rows to spare."""
        square = alist(circulant(73, [0, 2, 10, 24, 25, 29, 36, 42, 45]))
        array = table(np.outer(range(4), range(13)) % 13)
        for text, z, k, n in ((square, None, 45, 73), (array, 13, 120, 169)):
            code = self.read(text, z)
            self.assertEqual((code.k, code.max_length), (k, n))
            for name in ("fast", "exact"):
                decoder = kite.decoder(code, name)
                for wrong in (0, k - 1, k, n - 1):
                    decoder.reset()
                    decoder.add(0, np.where(np.arange(n) == wrong, 4, -4).astype(np.float32))
                    self.assertEqual(decoder.decode()[0].tolist(), [0] * k)
                run = _internal.experiment(code, name, 50, "bpsk", 4, False, 1)
                self.assertLessEqual(run.count_errors(n, 0, 200)["frame_errors"], 2)

    def test_k_can_be_given_beyond_the_reach_of_the_rank(self):
        huge = table(np.random.default_rng(1).integers(0, 8191, (6, 12)))
        run = ("ber", "--ebn0", 9, "--frames", 1, "--iterations", 1, "--lifting-size", 8191)
        _, err = self.execute(GR_KITE, *run, "--matrix", self.file("h", huge))
        self.assert_one_line(err, "k is taken as columns less rows, 49146")
        row = self.result(*run, "--matrix", "h", "-k", 49151)
        self.assertEqual((row["k"], row["n"]), (49151, 98292))
        self.assertEqual(self.read(huge, 8191, k=49145).max_length, 98291)
        self.assertRaisesRegex(ValueError, "its k is 28", self.read, table(SHIFTS), Z, k=30)

    def test_a_smaller_k_shortens(self):
        h = expanded(SHIFTS, Z)
        cut = self.read(alist(np.delete(h, range(12, 28), axis=1)))
        for short in (self.read(table(SHIFTS), Z, k=12), self.read(alist(h), k=12)):
            self.assertEqual((short.k, short.max_length), (cut.k, cut.max_length))
            for name in ("fast", "exact"):
                errors, expected = (
                    _internal.experiment(code, name, 50, "bpsk", -4, False, 1).count_errors(
                        33, 0, 2000
                    )["frame_errors"]
                    for code in (short, cut)
                )
                self.assertAlmostEqual(errors / expected, 1, delta=0.1)
        square = table(circulant(73, (0, 1, 3, 7, 15, 31, 36, 54, 63)))
        self.assertRaisesRegex(ValueError, "cannot be shortened", self.read, square, k=40)

    def test_a_matrix_stops_by_the_same_rule_as_the_code_that_it_came_from(self):
        self.result("code", "-k", 130, "--rate", 0.2, "--alist", "h")
        run = ("harq", "--esn0", 4, "--frames", 300)
        own, matrix = self.result(*run, "-k", 130), self.result(*run, "--matrix", "h")
        self.assertEqual([row["undetected"] for row in (own, matrix) if row["crc"]], [0, 0])
        self.assertAlmostEqual(matrix["efficiency"] / own["efficiency"], 1, delta=0.02)
        self.assertIn(b"until the CRC holds", self.execute(GR_KITE, *run, "--matrix", "h")[0])
        hamming = self.file("tiny", alist(circulant(7, (0, 2, 3, 4))))
        out, _ = self.execute(GR_KITE, *run, "--matrix", hamming)
        self.assertIn(b"until the parity checks hold", out)

    def test_exported_matrices_come_back_as_they_were(self):
        design = (ROOT / "lib" / "code" / "tables" / "lifted_short.txt").read_text()
        for flags, plain in (
            (("-k", 2000, "--seed", 7), True),
            (("-k", 300, "--rate", 0.9), False),
            (("-k", 1000, "--design", self.file("design", design)), False),
            (("-k", 100, "--code", "original", "--rate", 0.95), True),
        ):
            made = self.result("code", *flags, "--alist", "out")
            text = (self.folder / "out").read_text()
            code = self.read(text)
            self.assertEqual(
                (code.k, code.max_length, code.unsent), (made["k"], made["n"], made["unsent"])
            )
            self.assertEqual("#" not in text, plain)

    def test_a_lifted_code_keeps_its_error_rate_through_an_alist(self):
        own = kite.code(k=500, seed=3)
        text = "\n".join(alist_lines(*own.parity_check(1000)))
        errors = [
            _internal.experiment(code, "fast", 50, "bpsk", -1.8, False, 1).count_errors(
                1000, 0, 2000
            )["frame_errors"]
            for code in (own, self.read(text))
        ]
        self.assertAlmostEqual(errors[1] / errors[0], 1, delta=0.2)
        self.assertEqual(self.read(text, unsent=0).max_length, 1000 + own.unsent)
        self.assertEqual(self.read(alist(expanded(np.tile(SHIFTS, 2), 20))).unsent, 0)


if __name__ == "__main__":
    gr_unittest.main()
