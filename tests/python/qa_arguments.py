# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings as programs pass them: pickled, copied, and computed in floating point."""

import copy
import multiprocessing
import operator
import pickle

import numpy as np
from gnuradio import gr_unittest, kite

from qa_support import ROOT, TestCase
from qa_surface import parameters

COPIERS = (copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing)))


def settings_of(link):
    names = [name for name in dir(link) if not name.startswith("_") and name != "code"]
    return link.code.fingerprint, {name: getattr(link, name) for name in names}


class qa_arguments(TestCase):
    def test_codes_are_rebuilt(self):
        q_file = self.file("q.txt", " ".join(["0.01"] * 19))
        table = self.file("table.txt", (ROOT / "lib/code/tables/lifted_long.txt").read_bytes())
        codes = [
            kite.code(k=1000, seed=7),
            kite.code(k=500, design=table),
            kite.code("improved", 1890, q="table"),
            kite.code("improved", 300, q=[0.02] * 19),
            kite.code("improved", 300, design=q_file),
            kite.code("original", 100, max_length=5000),
            kite.link_config().code,
            kite.link_config(kite.code("improved", 300, q=[0.03] * 19)).code,
        ]
        q_file.unlink()
        table.unlink()
        for code in codes:
            for copier in COPIERS:
                twice = copier(copier(code))
                self.assertEqual((repr(twice), twice.fingerprint), (repr(code), code.fingerprint))

    def test_modems_give_the_same_llrs(self):
        symbols = np.random.default_rng(1).normal(size=64).view(complex)
        for constellation in (*kite.modem.names(), [1, 2j, -3, -0.5j]):
            modem = kite.modem(constellation)
            for copier in COPIERS:
                np.testing.assert_array_equal(
                    copier(modem).demap(symbols, 0.1), modem.demap(symbols, 0.1)
                )

    def test_links_keep_every_setting(self):
        for link in (
            kite.link_config(),
            kite.link_config(policy="one-way", passes=2, air_format=1),
            kite.link_config(kite.code(k=512), policy="fixed", rate=0.8, window=7, name="mine"),
        ):
            for copier in COPIERS:
                self.assertEqual(settings_of(copier(link)), settings_of(link))

    def test_another_process_gets_the_same_code(self):
        link = kite.link_config(kite.code("improved", 300, q=[0.02] * 19))
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            theirs = pool.apply(operator.attrgetter("code.fingerprint"), (link,))
        self.assertEqual(theirs, link.code.fingerprint)

    def test_every_whole_number_may_be_a_float(self):
        code, tried = kite.code(k=np.float32(1024)), 0
        for name in kite.__all__:
            make = getattr(kite, name)
            signature = parameters(make.__init__ if isinstance(make, type) else make)
            needed = [code] if ("code", "") in signature else []
            if make is kite.radio_guard:  # it needs radios, and takes no whole number
                continue
            if ("node", "") in signature:  # it opens a device or a port, so its own test tries it
                continue
            for parameter, default in signature:
                if default.isdigit():
                    with self.subTest(name=name, parameter=parameter):
                        make(*needed, **{parameter.strip("*"): float(default)})
                        tried += 1
        self.assertGreater(tried, 15)

        encoder, decoder = kite.encoder(code), kite.decoder(code)
        encoder.load(np.ones(code.k))
        decoder.add(0.0, 8.0 * encoder.read(0.0, code.k / 0.5) - 4)
        self.assertTrue(decoder.decode()[0].all())
        self.assertEqual(code.parity_check(2048.0)[2], code.parity_check(2048)[2])

    def test_other_numbers_are_refused_and_never_rounded(self):
        for number in (1024.5, np.float32(1024.5), np.nan, np.inf):
            self.assertRaisesRegex(ValueError, f"{number} .* whole number", kite.code, k=number)
        self.assertRaisesRegex(ValueError, "64 bits", kite.code, k=1e30)
        self.assertRaisesRegex(ValueError, "2.5 .* whole", kite.receiver, samples_per_symbol=2.5)
        self.assertRaises(TypeError, kite.code, k="1024")


if __name__ == "__main__":
    gr_unittest.main()
