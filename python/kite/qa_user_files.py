# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that people write or save read the same however they were saved."""

from gnuradio import gr_unittest, kite
from gnuradio.kite.kite_python import _internal

from qa_support import ROOT, TestCase

Q = "".join(f"{band} {0.002 * band:.3f}\n" for band in range(19, 0, -1))
ALIST = """\
6 3
2 3
2 2 2 1 1 1
3 3 3
1 3
1 2
2 3
1 0
2 0
3 0
1 2 4
2 3 5
1 3 6
"""
EDGE_LISTS = "2 0 2 5\n3 0 1 1 2 2 0\n4 0 4 1 3 2 0 3 0\n"
GRID = "1 2 0 -1 -1\n4 3 0 0 -1\n2 -1 -1 0 0\n"
TABLE = (ROOT / "lib" / "code" / "tables" / "lifted_short.txt").read_text()


def ways_to_save(text):
    yield text.encode("utf-8-sig")
    yield text.encode("utf-16")
    for changed in (
        text.replace("\n", "\r\n"),
        text.replace("\n", "\n\n"),
        text.replace(" ", "\t"),
        text.replace(" ", ", "),
        text.replace("\n", " # a remark\n"),
        "# größe\n" + text,
        "first second\n" + text,
        text.rstrip(),
    ):
        yield changed.encode()


class qa_user_files(TestCase):
    def readers(self):
        def matrix(size=None):
            return lambda path: _internal.read_matrix(str(path), size, None)

        return (
            (Q, lambda path: kite.code("improved", 100, design=path)),
            (ALIST, matrix()),
            (EDGE_LISTS, matrix()),
            (GRID, matrix(5)),
            (TABLE, lambda path: kite.code(k=100, design=path)),
        )

    def test_every_way_to_save_gives_the_same_code(self):
        for text, read in self.readers():
            plain = read(self.file("f", text)).fingerprint
            for saved in ways_to_save(text):
                self.assertEqual(read(self.file("f", saved)).fingerprint, plain, saved[:80])

    def test_layouts_agree(self):
        (_, q), (_, matrix), *_, (_, table) = self.readers()
        self.assertEqual(
            q(self.file("f", Q)).fingerprint,
            kite.code("improved", 100, q=[0.002 * i for i in range(19, 0, -1)]).fingerprint,
        )
        self.assertEqual(table(self.file("f", TABLE)).fingerprint, kite.code(k=100).fingerprint)
        self.assertEqual(
            matrix(self.file("f", ALIST.replace(" 0\n", "\n"))).parity_check(6)[1].tolist(),
            [0, 1, 3, 1, 2, 4, 0, 2, 5],
        )

    def test_a_truncated_or_oversized_file_is_refused_with_its_line(self):
        for text, read in self.readers():
            lines = text.splitlines()
            cut = "\n".join([*lines[:-1], lines[-1].split()[0]])
            self.assertRaisesRegex(ValueError, f"line {len(lines)}:", read, self.file("f", cut))
            self.assertRaisesRegex(
                ValueError, f"line {len(lines) + 1}:", read, self.file("f", text + "1 0.1\n")
            )
            self.assertRaisesRegex(ValueError, "line 1: .* limit", read, "/dev/zero")
        self.assert_fails(
            2, "line 1", "ber", "--ebn0", 1, "--matrix", self.file("f", "999999999999 5\n")
        )

    def test_a_matrix_from_a_file_does_as_well_as_the_code_it_came_from(self):
        self.result("code", "--code", "improved", "-k", 500, "--alist", "h")
        run = ("ber", "--ebn0", 2, "--frames", 2000, "--mod", "qpsk")
        own, loaded = self.result(*run, "--code", "improved", "-k", 500), self.result(
            *run, "--matrix", "h"
        )
        self.assertIn("all-zero word", loaded["data"])
        self.assertEqual(loaded["rate"], 0.5)
        self.assertAlmostEqual(loaded["fer"] / own["fer"], 1, delta=0.25)


if __name__ == "__main__":
    gr_unittest.main()
