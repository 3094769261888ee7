# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs save them, and as nobody should."""

import gzip
import io
import json
import os
import struct
import subprocess
import tarfile
import wave

import numpy as np
import soundfile
from gnuradio import blocks, gr, gr_unittest, kite
from gnuradio.kite import _cli, _recording
from gnuradio.kite._cli import radios
from gnuradio.kite._recording import notes, playback

from qa_support import GR_KITE, ROOT, TestCase, random_bytes

GOLDEN = ROOT / "tests" / "data" / "air_format_1"
GOLDEN_META = GOLDEN.with_suffix(".sigmf-meta").read_bytes()
GOLDEN_IQ = np.fromfile(GOLDEN.with_suffix(".sigmf-data"), np.complex64)
IQ = (np.random.default_rng(1).uniform(-0.9, 0.9, 2000)).astype(np.float32).view(np.complex64)


def meta(*captures, **fields):
    def core(names):
        return {f"core:{name}": value for name, value in names.items()}

    whole = core({"datatype": "cf32_le", **fields})
    return json.dumps({"global": whole, "captures": [core(one) for one in captures]}).encode()


def tar(members, **last):
    """The attributes in last are forced on the header of the last member."""
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for index, (name, content) in enumerate(members.items(), 1):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            if index == len(members) and last:
                for key, value in last.items():
                    setattr(member, key, value)
                return stream.getvalue() + member.tobuf(tarfile.GNU_FORMAT) + content + bytes(2048)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def as_heard(iq, ratio, cycles_per_sample):
    """At ratio times the rate and off centre, by a method that the product does not share."""
    spectrum = np.fft.fft(iq, -(-len(iq) // 1000) * 1000)
    wide, half = np.zeros(round(len(spectrum) * ratio), complex), int(len(spectrum) * 0.35)
    wide[:half], wide[-half:] = spectrum[:half], spectrum[-half:]
    turns = np.exp(2j * np.pi * cycles_per_sample * np.arange(len(wide)))
    return (ratio * np.fft.ifft(wide) * turns).astype(np.complex64)


def samples_of(recording, channel=0):
    """As they are stored."""
    width = playback.Width(rate := recording.sample_rate or 1e6, 2)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    row = playback.Playback(recording, channel, None).blocks(playback.Reading(width, rate))
    top.connect(*row, sink)
    top.run()
    return np.array(sink.data(), np.complex64)


class RecordingCase(TestCase):
    def pair(self, text, data=IQ.tobytes()):
        self.file("a.sigmf-data", data)
        return self.file("a.sigmf-meta", text)

    def arguments(self, path, *flags):
        words = ["rx", "-o", "out", "--radio", path, *flags]
        return _cli.build_parser().parse_args([str(word) for word in words])

    def opened(self, args):
        self.addCleanup((radio := radios.open_radio(args, "rx")).close)
        return radio

    def play(self, path, *flags):
        """The samples that rx would hear, and the settings that it would use."""
        args = self.arguments(path, *flags)
        top, source, sink = gr.top_block(), self.opened(args), blocks.vector_sink_c()
        top.connect(source, sink)
        self.run_to_end(top)
        self.assertIsNone(source.error)
        return np.array(sink.data(), np.complex64), args

    def assert_plays(self, expected, path, *flags, within=1e-6):
        np.testing.assert_allclose(self.play(path, *flags)[0], expected, atol=within, rtol=0)


class qa_recordings(RecordingCase):
    def test_every_complex_datatype(self):
        parts = IQ.view(np.float32).astype(float)
        for kind in ("f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"):
            bits = int(kind[1:])
            stored = parts if kind[0] == "f" else np.floor((parts + (kind[0] == "u")) * 2**bits / 2)
            for suffix, order in (("_le", "<"), ("_be", ">")) if bits > 8 else (("", ""),):
                data = stored.astype(f"{order}{kind[0]}{bits // 8}").tobytes()
                path = self.pair(meta(datatype=f"c{kind}{suffix}"), data)
                self.assert_plays(IQ, path, within=max(1e-6, 6 / 2**bits))

    def test_fields_that_place_the_samples(self):
        head, tail = IQ[:300].tobytes(), IQ[300:].tobytes()
        for first in (0, 5000):
            captures = [{"sample_start": first + at, "header_bytes": 3 + at} for at in (0, 300)]
            text = meta(*captures, trailing_bytes=11, offset=first, dataset="other.dat")
            self.file("other.dat", b"x" * 3 + head + b"x" * 303 + tail + b"x" * 11)
            self.assert_plays(IQ, self.pair(text, b""))
        gap = meta({"global_index": 70}, {"sample_start": 300, "global_index": 420})
        self.assert_plays(np.insert(IQ, 300, np.zeros(50)), self.pair(gap))
        self.assert_plays(IQ[1::2], self.pair(meta(num_channels=2)), "--recording-channel", 1)
        self.assert_plays(IQ, self.pair(meta(num_channels=2, datatype="rf32_le")))
        self.assert_plays(IQ, self.pair(meta(sample_rate="1e6").decode().encode("utf-16")))

    def test_each_capture_is_tuned_by_its_own_frequency(self):
        tones = [np.exp(2j * np.pi * cycles * np.arange(1000)) / 2 for cycles in (0.1, 0.3, -0.2)]
        tunings = [
            {"sample_start": 1000 * index, "frequency": frequency}
            for index, frequency in enumerate((433.8e6, 868e6, 434.1e6))
        ]
        path = self.pair(meta(*tunings, sample_rate=1e6), np.complex64(tones).tobytes())
        self.assert_plays(np.full(2000, 0.5), path, "--freq", "433.9M", within=1e-4)
        self.assertRaisesRegex(ValueError, "433550000 to 434050000", self.play, path, "--freq", 1e8)

    def test_a_gap_keeps_the_tuning_and_the_phase(self):
        tone = np.exp(2j * np.pi * 0.11 * np.arange(1050)).astype(np.complex64) / 2
        captures = [
            {"frequency": 433.8e6, "global_index": 70},
            {"sample_start": 100},
            {"sample_start": 200, "global_index": 420},
        ]
        data = np.delete(tone, np.s_[200:350]).tobytes()
        path = self.pair(meta(*captures, sample_rate=1e6), data)
        expected = np.repeat([0.5, 0, 0.5], [200, 150, 700])
        self.assert_plays(expected, path, "--freq", "433.91M", within=1e-4)

    def test_wav(self):
        parts = IQ.view(np.float32).reshape(-1, 2)
        for kind, subtype in (("WAV", "PCM_U8"), ("WAVEX", "PCM_24"), ("RF64", "FLOAT")):
            soundfile.write(self.folder / "a.wav", parts, 10**6, subtype, format=kind)
            self.assert_plays(IQ, self.folder / "a.wav", within=0.012 if "8" in subtype else 1e-6)
        soundfile.write(self.folder / "a.wav", parts, 10**6, "PCM_16")
        plain = (self.folder / "a.wav").read_bytes()
        auxi = b"auxi" + struct.pack("<IH30xI", 36, 2026, 145_800_000)
        path = self.file("a.wav", plain[:36] + auxi + plain[36:])
        self.assertEqual(_recording.read(str(path)).captures[0].frequency, 145.8e6)
        self.assert_plays(IQ[:500], self.file("cut.wav", plain[: 44 + 2000]), within=1e-4)
        for stated in (0, 400):  # as a killed recorder leaves it
            unfinished = plain[:40] + struct.pack("<I", stated) + plain[44:]
            self.assert_plays(IQ, self.file("cut.wav", unfinished), within=1e-4)
        soundfile.write(self.folder / "a.wav", parts[:, 0], 48000)
        self.assertTrue(_recording.read(str(path)).captures[0].layout.is_real)

    def test_archives_are_read_in_place(self):
        self.pair(meta(), b"")
        self.assert_plays([], self.folder / "a.sigmf")  # as version 1.0 wrote it
        one = {"x/x.sigmf-data": IQ.tobytes(), "x/._x.sigmf-meta": b"", "x/x.sigmf-meta": meta()}
        self.assert_plays(IQ, self.file("a.sigmf", tar(one)))
        path = self.file("a.sigmf", tar({**one, "y.sigmf-meta": meta(), "y.sigmf-data": bytes(8)}))
        self.assertRaisesRegex(ValueError, "holds 'x/x', 'y'; choose one", self.play, path)
        self.assert_plays([0], path / "y")
        self.assertEqual(len(os.listdir(self.folder)), 3)

    def test_hostile_archives_and_headers_are_refused(self):
        good = {"a.sigmf-meta": meta(), "a.sigmf-data": bytes(8)}
        for cause, content in (
            ("lies outside", tar({**good, "../escaped": b"x"})),
            ("lies outside", tar({**good, str(self.folder / "escaped"): b"x"})),
            ("not a plain file", tar(good, type=tarfile.SYMTYPE, linkname="a.sigmf-meta", size=0)),
            ("not a plain file", tar(good, type=tarfile.GNUTYPE_SPARSE)),
            ("ends within", tar(good, size=1 << 50)),
            ("not a usable|has no", tar(good, size=-512)),
            ("headers are too long", tar(good, type=tarfile.GNUTYPE_LONGNAME, size=1 << 40)),
            ("headers are too long", tar(good, type=tarfile.XHDTYPE, size=1 << 40)),
            ("more than 256", tar({str(i): b"" for i in range(300)})),
            ("compressed with gzip", gzip.compress(tar(good))),
            ("has no 'a.sigmf-data'", tar({"a.sigmf-meta": meta()})),
            ("not a usable", random_bytes(5000)),
        ):
            self.assertRaisesRegex(ValueError, cause, self.play, self.file("a.sigmf", content))
        (self.folder / "link").symlink_to(self.folder / "a.sigmf")
        for cause, text in (
            ("no folder", meta(dataset="../a.sigmf-data")),
            ("no plain file", meta(dataset="link")),
            ("no samples", meta(metadata_only=True)),
            ("must be complex", meta(datatype="rf32_le")),
            ("must be complex", meta(datatype=[])),
            ("from 1 to 64", meta(num_channels=10**9)),
            ("sample_rate is NaN", meta(sample_rate=float("nan"))),
            ("from 500000 to 4096000000", meta(sample_rate=1e12)),
            ("only 8000 bytes", meta({"header_bytes": 1 << 60})),
            ("header_bytes is -1", meta({"header_bytes": -1})),
            ("in the order", meta({"sample_start": 9}, {"sample_start": 1})),
            ("nested too deeply", b"[" * 200_000),
            ("-k in its description", meta(description="gr-kite air format 1; -k 1e12")),
        ):
            self.assertRaisesRegex(ValueError, cause, self.play, self.pair(text))
        os.truncate(self.folder / "a.sigmf-meta", 1 << 30)
        before = sorted(os.listdir(self.folder))
        self.assert_fails(2, "16 MiB", "rx", "-o", "o", "--radio", "a.sigmf-meta", "--record", "r")
        self.assertEqual(sorted(os.listdir(self.folder)), before)
        self.assertNotIn("escaped", before)

    def test_a_description_sets_the_link_but_names_no_file(self):
        noted = 'gr-kite air format 2; -k 500 --seed 9 --key k --design d --link "a \\" -k 64"'
        args = self.play(self.pair(meta(description=noted)), "--seed", 1)[1]
        self.assertEqual(
            (args.k, args.seed, args.key, args.design, args.link), (500, 1, "", "", 'a " -k 64')
        )
        kite.kite_python._internal.create_key_file(key := str(self.folder / "secret"))
        written = notes.describe(kite.link_config(key_file=key, name="pier"), 1e6, 2)
        self.assertNotIn("secret", written)
        self.assertEqual(self.play(self.pair(meta(description=written)))[1].link, "pier")

    def test_the_signal_is_as_wide_as_the_recording_or_as_the_default(self):
        """Version 1.0 noted no width, and took any recording to be at the link's rate."""
        noted = json.loads(GOLDEN_META)["global"]["core:description"]
        for iq, link_rate in ((GOLDEN_IQ, 3e6), (as_heard(GOLDEN_IQ, 3, 0), 1e6)):
            path = self.pair(meta(sample_rate=3e6, description=noted), iq.tobytes())
            args = self.play(path)[1]
            self.assertEqual((args.sample_rate, args.k), (link_rate, 1024))

    def test_any_rate_and_a_signal_off_centre_decode(self):
        rate_and_offset = (("0.8M", 0.8, 0), ("2.4M", 2.4, 1e5), ("20M", 20, -7e6))
        for rate, ratio, offset in rate_and_offset:
            iq = as_heard(GOLDEN_IQ, ratio, offset / ratio / 1e6)
            if offset:  # a DC spike, and a stronger neighbour
                iq += 0.3 + np.exp(2j * np.pi * (offset - 9e5) / ratio / 1e6 * np.arange(len(iq)))
            self.file(f"x_{rate}SPS_433MHz.raw", iq.tobytes())
            flags = ("--radio", f"x_{rate}SPS_433MHz.raw", "--freq", 433e6 + offset, "-k", 1024)
            self.assertGreater(self.result("rx", "-o", "out", *flags)["esn0_db"], 25)

    def test_what_tx_writes_opens_elsewhere_and_tells_rx_its_settings(self):
        data = self.file("in", random_bytes(3000)).read_bytes()
        flags = ("-k", 700, "--seed", 5, "--samples-per-symbol", 4, "--sample-rate", "48k")
        for name in ("a.sigmf", "a.wav"):
            self.result("tx", "in", "--radio", name, *flags, "--link", "pier 4", "--freq", "7.1M")
            self.assertEqual(self.execute(GR_KITE, "rx", "-o", "-", "--radio", name)[0], data)
        with tarfile.open(self.folder / "a.sigmf") as archive:
            stored = json.load(archive.extractfile("a/a.sigmf-meta"))
            samples = np.frombuffer(archive.extractfile("a/a.sigmf-data").read(), "<c8")
        self.assert_plays(samples, self.folder / "a.sigmf")
        self.assertEqual(stored["captures"][0]["core:frequency"], 7.1e6)
        with wave.open(str(self.folder / "a.wav")) as sound:
            self.assertEqual(sound.getparams()[:3], (2, 2, 48000))

    def test_a_pipe_and_a_record_of_it(self):
        data = self.file("in", random_bytes(3000)).read_bytes()
        pipe = ("--radio", "-", "--format", "cu8", "-k", 700)
        sender = self.spawn(GR_KITE, "tx", "in", *pipe, stderr=subprocess.DEVNULL)
        out, _ = self.execute(GR_KITE, "rx", "-o", "-", *pipe, "--record", "r", stdin=sender.stdout)
        self.assertEqual(out, data)
        self.assertEqual(self.execute(GR_KITE, "rx", "-o", "-", "--radio", "r.sigmf-meta")[0], data)

    def test_a_rate_that_lengthens_the_code_is_noted(self):
        data = self.file("in", b"a few bytes").read_bytes()
        self.result("tx", "in", "--radio", "a.wav", "--code", "original", "-k", 300, "--rate", 0.03)
        self.assertEqual(self.execute(GR_KITE, "rx", "-o", "-", "--radio", "a.wav")[0], data)

    def test_a_recording_is_not_replaced_by_what_it_holds(self):
        path = self.file("a.cf32", GOLDEN_IQ.tobytes())
        self.assert_fails(2, "different names", "rx", "-o", path, "--radio", "a.cf32", "-k", 1024)
        self.assertEqual(path.read_bytes(), GOLDEN_IQ.tobytes())

    def test_nor_is_its_other_half(self):
        path, data = self.pair(meta()), self.folder / "a.sigmf-data"
        self.assertRaisesRegex(ValueError, "different names", self.play, path, "-o", data)
        self.assertRaisesRegex(ValueError, "its own", self.play, path, "--record", data)
        self.assertIn(str(data), _recording.paths(str(path)))

    def test_a_failed_run_keeps_its_record(self):
        self.file("noise.cf32", IQ.tobytes())
        said = "read as cf32_le at 1000000 samples per second"
        self.assert_fails(1, said, "rx", "-o", "o", "--radio", "noise.cf32", "--record", "r")
        self.assert_plays(IQ, self.folder / "r.sigmf-meta")


if __name__ == "__main__":
    gr_unittest.main()
