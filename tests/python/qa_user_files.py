# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that people write or save read the same however they were saved."""

import csv
import io
import json
import re

import numpy as np
from gnuradio import gr_unittest, kite
from gnuradio.kite._lab import cells, results
from gnuradio.kite.kite_python import _internal

from qa_support import GR_KITE, ROOT, TestCase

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
RESULTS = (ROOT / "tests" / "data" / "results_format_1.csv").read_text()


def results_with(cell=lambda text: text, heading=lambda name: name, **dialect):
    names, *rows = csv.reader(RESULTS.splitlines())
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([map(heading, names), *(map(cell, row) for row in rows)])
    return text.getvalue()


def decimal_comma(text):
    return text.replace(".", ",") if text.count(".") == 1 else text


def grouped(mark):
    return lambda text: f"{int(text):,}".replace(",", mark) if text.isdigit() else text


def ways_to_save(text):
    yield text.encode("utf-8-sig")
    yield text.encode("utf-16")
    yield text.encode("utf-16-be")
    yield ("Größe\n" + text).encode("cp1252")
    for changed in (
        text.replace("\n", "\r\n"),
        text.replace("\n", "\n\n"),
        text.replace(" ", "\t"),
        text.replace(" ", ", "),
        text.replace("\n", " # a remark\n"),
        "# größe\n" + text,
        "first second\n" + text,
        text.rstrip(),
        text.replace(" ", "\N{NO-BREAK SPACE}"),
        f"```text\n{text}```\n",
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

    def test_q_files_as_people_type_them(self):
        q = [round(0.002 * band, 3) for band in range(19, 0, -1)]
        pairs = list(zip(range(19, 0, -1), q))

        def lines(form):
            return "".join(form.format(*pair) + "\n" for pair in pairs)

        commas = ("{1}", "{0} {1}", "{0};{1}", "{0},{1}", '"{0}","{1}"', "{1:.1E}", "{0} {1:.1e}")
        for text in (
            *(lines(form).replace(".", ",") for form in commas),
            *map(lines, ("{1} {0}", "{0},{1:.1e}", "q_{0} = {1}", "{1:.1%}", "{0},{1},a note")),
            "".join(reversed(lines("{1}\t{0}").splitlines(True))),
            f"q = {q}",
            "q = " + str(q)[1:-1],
            str(tuple(q)),
            str(dict(pairs)),
            repr(np.array(q)),
            str([f"np.float64({value})" for value in q]).replace("'", ""),
            "\n".join(" ".join(map(str, row)) for row in zip(*pairs)),
        ):
            self.assertEqual(
                kite.code("improved", 500, design=self.file("f", text)).fingerprint,
                kite.code("improved", 500, q=q).fingerprint,
                text,
            )
        for cause, text in (
            ("ascending order", str(q[::-1])),
            ("ascending order", "".join(f"{i} {value}\n" for i, value in enumerate(q, 1))),
            ("line 3: 0.7 is neither", Q.replace("0.034", "0,7")),
            ("line 1: 0 is neither", "".join(f"{i},{value}\n" for i, value in enumerate(q))),
            ("line 2: q_19 is given twice", Q.replace("18 ", "19 ")),
            ("line 1 was passed over since 'n/a'", Q.replace("0.038", "n/a")),
            ("18 of the 19 values have an l", Q.replace("18 ", "")),
        ):
            self.assertRaisesRegex(
                ValueError, cause, kite.code, "improved", 500, design=self.file("f", text)
            )
        rising = ",".join(map(str, q[::-1]))
        _, err = self.execute(GR_KITE, "code", "--code", "improved", "-k", 100, "--q", rising)
        self.assert_one_line(err, "ascending order")

    def test_result_files_as_spreadsheets_save_them(self):
        def load(name, content):
            rows = results.load(str(self.file(name, content))).rows
            return [{key: row[key] for key in cells.NEEDED[row["command"]]} for row in rows]

        plain = load("r.csv", RESULTS)
        self.assertEqual((plain[0]["esn0_db"], plain[1]["symbols"]), (-1.010299957, 4251))
        for content in (
            results_with(decimal_comma),
            results_with(lambda text: grouped(".")(decimal_comma(text)), delimiter=";"),
            results_with(grouped(",")),
            results_with(grouped("\N{NO-BREAK SPACE}"), delimiter="\t").encode("utf-16"),
            results_with(lambda text: text + ".000" if text.isdigit() else text),
            results_with(str.upper, lambda name: name.replace("_", " ").title()),
            "sep=;\n" + results_with(delimiter=";"),
            "Run of 3 May, second try\n\n" + RESULTS.replace(",-", ",\N{MINUS SIGN}"),
            RESULTS.replace("random", "zufällig").encode("cp1252"),
        ):
            self.assertEqual(load("r.csv", content), plain, content)
        rows = [{"format": 1, **row} for row in plain]
        self.assertEqual(load("r.json", json.dumps(rows, indent=2)), plain)
        for cause, content in (
            ("line 2: esn0_db is '#N/A'", RESULTS.replace("-1.010299957", "#N/A")),
            ("line 2: frame_errors is missing", RESULTS.replace(",119,", ",,")),
            ("line 2: there are more cells", RESULTS.replace("0.119", "0,119") + "\n"),
            ("line 2: mod is 'bpsk.'", RESULTS.replace("bpsk", "bpsk.")),
            ("line 3: not a gr_kite result", RESULTS.replace("\n1,harq", "\n2,harq")),
        ):
            self.assertRaisesRegex(ValueError, re.escape(cause), load, "r.csv", content)

    def test_a_saved_result_file_is_resumed_and_keeps_what_was_added(self):
        saved = results_with(decimal_comma, str.upper, delimiter=";").splitlines()
        saved[1] = saved[1].replace("-1,010299957", "-1,01")
        lines = ["Messung für Jörg", saved[0] + ";Note", saved[1] + ";schön", saved[2]]
        path = self.file("r.csv", "\r\n".join(lines).encode("cp1252"))
        point = ("ber", "--code", "improved", "-k", 500, "--ebn0", 2, "--frames", 1000)
        self.assertEqual(self.result(*point, "-o", path)["decoder_seconds"], 0.05261829800000001)
        title, *rest = path.read_text("cp1252").splitlines()
        notes = [row["note"] for row in csv.DictReader(rest)]
        self.assertEqual((title, notes), (lines[0], ["schön", ""]))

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
