# SPDX-License-Identifier: GPL-3.0-or-later
"""What --record has written opens, here and elsewhere, however the run ends."""

import contextlib
import os
import resource
import subprocess
import tarfile

import numpy as np
import soundfile
from gnuradio import blocks, gr, gr_unittest
from gnuradio.kite import _recording
from gnuradio.kite._recording import wav, writing

from qa_recordings import IQ, RecordingCase, samples_of
from qa_support import GR_KITE

NAMES = ("r.sigmf-meta", "r.sigmf", "r.wav", "r.rf64", "r.sdriq", "r.cs16", "r.cf64")
LONG = np.tile(IQ, 100)


@contextlib.contextmanager
def room_for(size):
    """As on a full disk, a write is cut short and the next one fails."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


class qa_recordings_kept(RecordingCase):
    def growing(self, name):
        path = str(self.folder / name)
        growing = writing.Growing(lambda: writing.plan(path, None, 48000, 7.1e6, "noted", True))
        self.addCleanup(growing.close)
        return growing

    def write(self, growing, samples):
        top = gr.top_block()
        top.connect(blocks.vector_source_c(samples), growing.block, blocks.null_sink(8))
        self.run_to_end(top)
        growing.check()

    def samples(self, name):
        return samples_of(_recording.read(str(self.folder / name)))

    def assert_holds(self, name, expected):
        path = self.folder / name
        np.testing.assert_allclose(self.samples(name), expected, atol=1e-4, err_msg=name)
        if name in NAMES[:4]:
            told = _recording.read(str(path))
            self.assertEqual((told.sample_rate, told.description), (48000, "noted"))
        if name in ("r.wav", "r.rf64"):
            with soundfile.SoundFile(path) as sound:
                self.assertEqual((sound.frames, sound.comment), (len(expected), "noted"))
        if name == "r.sigmf":
            with tarfile.open(path) as archive:
                self.assertEqual(archive.extractfile("r/r.sigmf-data").read(), expected.tobytes())
            self.assertEqual(path.read_bytes()[-1024:], bytes(1024))

    def test_every_format_is_whole_after_each_write(self):
        for name in NAMES:
            growing = self.growing(name)
            for start, end in ((0, 1), (1, 1000), (1000, 20_001)):
                self.write(growing, LONG[start:end])
                self.assert_holds(name, LONG[:end])
        self.assertEqual(sorted(os.listdir(self.folder)), sorted([*NAMES, "r.sigmf-data"]))

    def test_a_full_disk_keeps_what_fitted_and_says_how_much(self):
        for name in NAMES:
            with room_for(200_001), self.assertRaises(OSError) as caught:
                self.write(self.growing(name), LONG)
            count = len(self.samples(name))
            self.assertGreater(os.path.getsize(caught.exception.filename), 130_000)
            self.assertIn(f"its first {count:,} samples are kept", caught.exception.strerror)
            self.assert_holds(name, LONG[:count])

    def test_no_room_for_a_header_leaves_nothing(self):
        for name in NAMES[:5]:
            with room_for(20), self.assertRaises(OSError):
                self.write(self.growing(name), IQ)
        self.assertEqual(os.listdir(self.folder), [])

    def test_an_old_recording_stays_until_the_first_sample(self):
        (path := self.file("r.cs16", b"old")).chmod(0o4600)
        self.growing("r.cs16").close()
        self.assertEqual(path.read_bytes(), b"old")
        self.write(self.growing("r.cs16"), IQ)
        self.assertEqual((path.stat().st_size, path.stat().st_mode & 0o7777), (4000, 0o600))

    def test_a_wav_file_turns_into_rf64_at_4_gib(self):
        head, size = wav.container(48000, "noted", False, True).head, 2**32 + 400
        self.assertEqual(len(head(size)), len(head(0)))
        os.truncate(path := self.file("r.wav", head(size)), len(head(0)) + size)
        self.assertEqual(soundfile.info(str(path)).frames, size // 4)
        self.assertRaisesRegex(ValueError, "4 GiB", wav.container(1, "", False, False).head, size)

    def test_a_killed_run(self):
        flags = ("-o", "out", "--radio", "-", "--record", "r.sigmf", "-k", 700)
        process = self.spawn(GR_KITE, "rx", *flags, stdin=subprocess.PIPE)
        process.stdin.write(IQ.tobytes())
        process.stdin.flush()

        def is_written():
            with contextlib.suppress(ValueError):
                return np.array_equal(self.samples("r.sigmf"), IQ)

        self.until(is_written)
        process.kill()
        process.wait()
        heard, args = self.play(self.folder / "r.sigmf")
        self.assertEqual((heard.tobytes(), args.k), (IQ.tobytes(), 700))


if __name__ == "__main__":
    gr_unittest.main()
