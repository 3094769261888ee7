# SPDX-License-Identifier: GPL-3.0-or-later
"""The FEC blocks and kite.decoder on soft values that are not true LLRs."""

import math
import os
import sys

import numpy as np
from gnuradio import blocks, fec, gr, gr_unittest, kite

from qa_support import LONG_RUN, ROOT, TestCase

SCALES = (0.01, 0.1, 0.6, 1.7, 10, 100)


class Frames:
    """The same data and noise at every SNR, so that few frames tell 0.1 dB apart."""

    def __init__(self, code, rate, count):
        random, encoder = np.random.default_rng(1), kite.encoder(code)
        self.code, self.rate = code, rate
        self.data = random.integers(0, 2, (count, code.k))
        length = -(-code.length(rate) // 8) * 8
        self.sent = np.empty((count, length), np.float32)
        for data, sent in zip(self.data, self.sent):
            encoder.load(data)
            sent[:] = 2.0 * encoder.read(0, length) - 1
        self.noise = random.standard_normal(self.sent.shape, np.float32)

    def variance(self, ebn0_db):
        return 10 ** (-ebn0_db / 10) / (2 * self.rate)

    def llrs(self, ebn0_db):
        variance = self.variance(ebn0_db)
        return 2 * (self.sent + self.noise * math.sqrt(variance)) / variance

    def lost(self, guess):
        return (np.reshape(guess, self.data.shape) != self.data).any(axis=1)

    def lost_as_given(self, llrs):
        return self.lost(kite.decoder(self.code, any_scale=False).decode_batch(llrs)[0])

    def lost_in_fec_block(self, values):
        self.decoder = kite.fec_decoder(self.code, self.rate)
        top, sink = gr.top_block(), blocks.vector_sink_b()
        top.connect(
            blocks.vector_source_f(values.ravel().tolist()),
            fec.extended_decoder(self.decoder, None),
            sink,
        )
        top.run()
        return self.lost(sink.data())


class qa_any_scale(TestCase):
    def test_the_threshold_is_within_a_tenth_of_a_db(self):
        code = kite.code(k=1024)
        for rate, ebn0_db in ((0.2, -0.4), (0.5, 0.75), (0.8, 2.55)):
            frames = Frames(code, rate, 1000 if LONG_RUN else 100)
            reference = frames.lost_as_given(frames.llrs(ebn0_db))
            self.assertTrue(0.15 < reference.mean() < 0.6, "this is not the threshold")
            self.assertFalse((frames.lost_in_fec_block(frames.llrs(ebn0_db)) & ~reference).any())
            for scale in SCALES:
                lost = frames.lost_in_fec_block(scale * frames.llrs(ebn0_db + 0.1))
                self.assertLess(lost.sum(), reference.sum(), (rate, scale))

    def test_hard_decisions_do_as_well_as_with_their_true_llr(self):
        frames, ebn0_db = Frames(kite.code(k=1024), 0.5, 100), 2.4
        wrong = math.erfc(math.sqrt(0.5 / frames.variance(ebn0_db))) / 2
        reference = frames.lost_as_given(np.sign(frames.llrs(ebn0_db)) * math.log(1 / wrong - 1))
        self.assertTrue(0.15 < reference.mean() < 0.6, "this is not the threshold")
        for size in (1, 127):
            lost = frames.lost_in_fec_block(size * np.sign(frames.llrs(ebn0_db + 0.1)))
            self.assertLess(lost.sum(), reference.sum(), size)

    def test_clean_values_of_any_size_decode(self):
        for family in ("lifted", "improved", "original"):
            for k in (64, 2048):
                code = kite.code(family, k)
                for rate in (0.051, 0.5, 0.75, 0.88):
                    frames = Frames(code, rate, 2)
                    for size in (1e-30, 0.05, 0.707, 1, 1e30, np.inf):
                        with self.subTest(family=family, k=k, rate=rate, size=size):
                            data, converged, _ = kite.decoder(code).decode_batch(size * frames.sent)
                            self.assertTrue(converged.all())
                            self.assertFalse(frames.lost(data).any())

    def test_small_increments_with_gaps_and_repeats_decode(self):
        frames = Frames(kite.code(k=1024), 0.25, 1)
        (values,) = 1e-3 * frames.llrs(2)
        for algorithm in ("fast", "exact"):
            decoder = kite.decoder(frames.code, algorithm)
            decoder.add(0, values[:1200])
            self.assertFalse(decoder.decode()[1])
            decoder.add(frames.code.max_length + 1100, values[1100:3000])
            decoder.add(3200, values[3200:])
            data, converged, _ = decoder.decode()
            self.assertTrue(converged)
            self.assertFalse(frames.lost(data).any())

    def test_noise_and_silence_never_converge(self):
        frames = Frames(kite.code(k=1024), 0.5, 20)
        for size in (0, 0.01, 1, 100):
            self.assertFalse(kite.decoder(frames.code).decode_batch(size * frames.noise)[1].any())

    def test_failed_frames_are_counted_and_logged_once(self):
        script = (
            "from qa_any_scale import *; frames = Frames(kite.code(k=256), 0.5, 9); "
            "frames.sent[2::3] = frames.noise[2::3]; frames.lost_in_fec_block(frames.sent); "
            "print(frames.decoder.stats())"
        )
        out, err = self.execute(
            *(sys.executable, "-Bc", script),
            cwd=ROOT / "tests" / "python",
            env={**os.environ, "GR_CONF_LOG_LOG_LEVEL": "warn"},
        )
        self.assertIn(b"{'frames': 9.0, 'frames_failed': 3.0}", out)
        (warning,) = [line for line in (out.decode() + err).splitlines() if "converge" in line]
        self.assertIn("frame 3 did not converge", warning)


if __name__ == "__main__":
    gr_unittest.main()
