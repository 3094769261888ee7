# SPDX-License-Identifier: GPL-3.0-or-later
"""The short family through the command, and the design steps that made its tables."""

import os
import pickle
import unittest

from gnuradio import gr_unittest, kite

from qa_support import ROOT, TestCase


class qa_short_codes(TestCase):
    def test_it_keeps_its_punctured_columns_through_an_alist(self):
        made = self.result("code", "--code", "short", "-k", 160, "--alist", "h")
        code = pickle.loads(pickle.dumps(kite.code("short", 160)))
        self.assertEqual((made["code"], int(made["fingerprint"], 16)), ("short", code.fingerprint))
        read = kite.kite_python._internal.read_matrix(str(self.folder / "h"), None, None)
        self.assertEqual((read.k, read.unsent), (160, code.unsent))

    def assert_made_by_its_heading(self, table):
        self.result(*table.splitlines()[0].split()[2:], "-o", "again")
        self.assertEqual((self.folder / "again").read_text(), table)

    def test_a_raced_design_is_repeatable(self):
        shape = "--data-columns 6 --core-rows 4 --core-degree 2 --lowest-rate 0.5 --effort 0.02"
        self.assert_fails(2, "trials need only k", "design", "lifted", "--trials", 2)
        self.result("design", "lifted", *shape.split(), "--trials", 3, "--only-k", 66, "-o", "t")
        self.assertEqual(kite.code("lifted", 66, design=self.folder / "t").unsent, 22)
        self.assert_made_by_its_heading((self.folder / "t").read_text())

    @unittest.skipUnless("KITE_LONG" in os.environ, "takes half a minute")
    def test_the_first_table_is_what_its_command_makes(self):
        self.assert_made_by_its_heading((ROOT / "lib/code/tables/short_128.txt").read_text())


if __name__ == "__main__":
    gr_unittest.run(qa_short_codes)
