# SPDX-License-Identifier: GPL-3.0-or-later
import sys
import threading
import time

import numpy as np
from gnuradio import digital, gr_unittest, kite
from hypothesis import given, settings
from hypothesis import strategies as st

from qa_support import TestCase

properties = settings(max_examples=40, deadline=None, derandomize=True, database=None)
families = st.sampled_from(["lifted", "improved", "original"])


def loaded(code, seed):
    data = np.random.default_rng(seed).integers(0, 2, code.k)
    encoder = kite.encoder(code)
    encoder.load(data)
    return data, encoder


class qa_arrays(TestCase):
    @properties
    @given(families, st.integers(64, 3000), st.integers(0, 2**32 - 1), st.floats(0.05, 0.9))
    def test_any_prefix_is_a_codeword(self, family, k, seed, rate):
        code = kite.code(family, k, seed)
        data, encoder = loaded(code, seed)
        row_start, columns, count = code.parity_check(code.length(rate))
        word = np.concatenate([data[: code.unsent], encoder.read(0, count - code.unsent)])
        self.assertFalse((np.add.reduceat(word[columns], row_start[:-1].astype(int)) % 2).any())
        np.testing.assert_array_equal(word[:k], data)

    @properties
    @given(
        families,
        st.sampled_from(kite.modem.names()),
        st.sampled_from(["fast", "exact"]),
        st.permutations(range(4)),
    )
    def test_round_trip_in_pieces_with_estimated_noise(self, family, name, algorithm, order):
        code, modem = kite.code(family, 700), kite.modem(name)
        data, encoder = loaded(code, 1)
        bits = encoder.read(0, 2520)
        noise = np.random.default_rng(2).normal(size=(2520 // modem.bits_per_symbol, 2)) @ [1, 1j]
        llrs = modem.demap(modem.map(bits) + noise * 2 ** (-modem.bits_per_symbol / 2 - 0.5))
        decoder = kite.decoder(code, algorithm)
        for piece in order:
            decoder.add(630 * piece, llrs[630 * piece : 630 * (piece + 1)])
        decoded, converged, iterations = decoder.decode()
        self.assertTrue(converged and 1 <= iterations < 50)
        np.testing.assert_array_equal(decoded, data)

    def test_batch(self):
        code = kite.code("improved", 300)
        frames = [loaded(code, seed) for seed in range(20)]
        llrs = np.array([4.0 * encoder.read(0, 600) - 2 for _, encoder in frames])
        data, converged, _ = kite.decoder(code).decode_batch(llrs)
        np.testing.assert_array_equal(data, [sent for sent, _ in frames])
        self.assertTrue(converged.all())

    def test_signs_and_labels_agree_with_stock_constellations(self):
        for stock in (
            digital.constellation_bpsk(),
            digital.constellation_qpsk(),
            digital.constellation_8psk(),
            digital.constellation_16qam(),
            digital.constellation_calcdist([1, 1j, -1, -1j], [0, 1, 3, 2], 4, 1),
        ):
            modem = kite.modem(stock)
            for point in stock.points():
                np.testing.assert_array_equal(
                    np.sign(modem.demap([point], 0.05)), np.sign(stock.calc_soft_dec(point, 0.05))
                )
        for name, stock in (
            ("bpsk", digital.constellation_bpsk()),
            ("qpsk", digital.constellation_qpsk()),
        ):
            points = np.array(stock.points())
            np.testing.assert_allclose(kite.modem(name).points, points / abs(points), atol=1e-6)

    def test_q_sources(self):
        formula = kite.code("improved", 1890).fingerprint
        table = kite.code("improved", 1890, q="table").fingerprint
        mine = kite.code("improved", 1890, q=[0.002] * 19).fingerprint
        self.assertEqual(len({formula, table, mine}), 3)

    def test_other_threads_run_while_it_decodes(self):
        decoder = kite.decoder(kite.code("improved", 8192), "exact", iterations=20)
        decoder.add(0, np.random.default_rng(1).normal(size=16384))
        inside = threading.Event()
        seen = threading.Event()

        def decode_until_seen():
            deadline = time.monotonic() + 60
            while not seen.is_set() and time.monotonic() < deadline:
                inside.set()
                decoder.decode()
                inside.clear()

        # Python then never takes the GIL away: this thread runs only if decode() lets go.
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1000)
        worker = threading.Thread(target=decode_until_seen)
        worker.start()
        ran_meanwhile = inside.wait(60) and inside.is_set()
        seen.set()
        worker.join()
        self.assertTrue(ran_meanwhile)

    def test_bad_input_is_named(self):
        code, modem = kite.code(k=64), kite.modem("16qam")
        encoder, decoder = kite.encoder(code), kite.decoder(code)
        for words, call in [
            ("from 64 to 131072", lambda: kite.code(k=-5)),
            ("'formula', 'table'", lambda: kite.code("improved", q="tables")),
            ("improved and original", lambda: kite.code(q=[0.1] * 19)),
            ("takes 64", lambda: encoder.load([0] * 63)),
            ("only 0 and 1", lambda: encoder.load([256] * 64)),
            ("only 0 and 1", lambda: encoder.load([0.5] * 64)),
            ("offset is -1", lambda: encoder.read(-1, 4)),
            ("count is", lambda: encoder.read(0, 10**15)),
            ("fast or exact", lambda: kite.decoder(code, "quick")),
            ("no code", lambda: kite.decoder(None)),
            ("NaN", lambda: decoder.add(0, [np.nan])),
            ("real numbers", lambda: decoder.add(0, [1j])),
            ("dimensions", lambda: decoder.decode_batch([1.0])),
            ("1024qam", lambda: kite.modem("5qam")),
            ("a symbol takes 4", lambda: modem.map([1, 0, 1])),
            ("NaN or infinite", lambda: modem.demap([1, np.inf])),
            ("window is -1", lambda: kite.link_config(code, window=-1)),
            ("adaptive, fixed", lambda: kite.link_config(code, policy="best")),
            ("rates from", lambda: kite.link_config(code, policy="fixed", rate=0.99)),
            ("loss is 2", lambda: kite.feedback_channel(2)),
            ("esn0_db is nan", lambda: kite.awgn_channel(np.nan)),
            ("noise_power is -1", lambda: kite.soft_demapper("qpsk", -1)),
        ]:
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                call()


if __name__ == "__main__":
    gr_unittest.main()
