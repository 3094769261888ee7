# SPDX-License-Identifier: GPL-3.0-or-later
"""What other recorders leave: their names, their headers, their parts and their crystals."""

import contextlib
import io
import os
import struct
import zlib

import numpy as np
import soundfile
from gnuradio import gr, gr_unittest, kite
from gnuradio.kite import _recording
from gnuradio.kite._recording import names

from qa_recordings import GOLDEN_IQ, IQ, RecordingCase, as_heard, meta, samples_of
from qa_support import GR_KITE

PARTS = IQ.view(np.float32).reshape(-1, 2)


def chunk(kind, body, size=None):
    return kind + struct.pack("<I", len(body) if size is None else size) + body


def pcm(iq):
    return np.rint(iq.view(np.float32) * 2**15).astype("<i2").tobytes()


def wav(iq, extra=b"", rate=10**6, size=None):
    fmt = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate % 2**32, 4, 16))
    return chunk(b"RIFF", b"WAVE" + fmt + extra + chunk(b"data", pcm(iq), size))


def auxi(hertz=433_900_000, following=b""):
    return chunk(b"auxi", struct.pack("<H30xI32x96s", 2026, hertz % 2**32, following))


def sdriq(bits, body, rate=10**6, hertz=10_489_750_000):
    fields = struct.pack("<IQQII", rate, hertz, 1_767_268_800_000, bits, 0)
    return fields + struct.pack("<I", zlib.crc32(fields)) + body


class qa_recordings_foreign(RecordingCase):
    def read(self, name, content):
        return _recording.read(str(self.file(name, content)))

    def pipe(self, content):
        out, into = os.pipe()
        self.addCleanup(os.close, out)
        os.write(into, content)
        os.close(into)
        return f"/dev/fd/{out}"

    def test_names(self):
        for name, (rates, frequencies) in {
            "gqrx_20260101_120000_433900000_2400000_fc.raw": ([2.4e6], [433.9e6]),
            "SDRSharp_20260101_120000Z_433900000Hz_IQ.wav": ([], [433.9e6]),
            "HDSDR_20260101_120000Z_433900kHz_RF.WAV": ([], [433.9e6]),
            "SDRuno_20260101_120000_7100kHz.wav": ([], [7.1e6]),
            "baseband_868300000Hz_12-00-00_01-01-2026.wav": ([], [868.3e6]),
            "01-Jan-2026 120000.000 433.900MHz.wav": ([], [433.9e6]),
            "2026-01-01_12-00-10_3000000SPS_137100000Hz.s16": ([3e6], [137.1e6]),
            "g001_433.92M_250k.cu8": ([250e3], [433.92e6]),
            "g001_868M_1024k_door.cu8": ([1024e3], [868e6]),
            "USRP-20260101_120000-433_92MHz-2_4MSps-2MHz.complex": ([2.4e6], [433.92e6]),
            "HackRF-2_412GHz-20MSps-1_75MHz.complex16s": ([20e6], [2.412e9]),
            "take 433,92 MHz (2p048Msps).cf32": ([2.048e6], [433.92e6]),
            "take_2_400_000sps_433.920.000Hz.cf32": ([2.4e6], [433.92e6]),
            "take_433_92MHz_2_4MSps.cf32": ([2.4e6, 4e6], [433.92e6, 92e6]),
            "12-30-15_2MSps.cf32": ([2e6, 15.2e6], []),
            "take1_2MSps.cf32": ([2e6], []),
            "1MHz_or_2MHz.cfile": ([], []),
            "at_1MHz/take.fc32": ([], []),
        }.items():
            told = names.rates_and_frequencies(name)
            self.assertEqual(told, (tuple(rates), tuple(frequencies)), name)
        endings = ("raw", "WAV", "s16", "complex16u", "complex16s", "complex32s", "iq")
        self.assertEqual(
            [names.format_of(f"take.{ending}") for ending in endings],
            ["cf32_le", "wav", "ci16_le", "cu8", "ci8", "ci16_le", None],
        )
        self.assert_plays(IQ, self.file("take.iq", IQ.byteswap().tobytes()), "--format", "cf32_be")

    def test_unfinished_wav_files_of_every_kind(self):
        for kind in ("WAV", "WAVEX", "RF64"):
            for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"):
                path = self.folder / "a.wav"
                soundfile.write(path, np.hstack([0 * PARTS, PARTS]), 10**6, subtype, format=kind)
                expected = soundfile.read(path, dtype="float32")[0].view(np.complex64)[:, 1]
                content = bytearray(path.read_bytes())
                at = content.index(b"ds64") + 16 if kind == "RF64" else content.index(b"data") + 4
                for stated in (0, 1001, 2**31 - 1, 2**32 - 1):
                    struct.pack_into("<I", content, at, stated)
                    heard = samples_of(self.read("b.wav", content + b"x"), 1)
                    np.testing.assert_allclose(heard, expected, atol=1e-7, err_msg=kind + subtype)
        self.assert_plays(IQ, self.pipe(wav(IQ, auxi(), size=0)), "--format", "wav", within=1e-4)

    def test_chunks_are_not_samples(self):
        for pad in (b"", b"\0"):
            odd = chunk(b"note", b"odd") + pad
            for content in (wav(IQ, odd + auxi()), wav(IQ) + odd + auxi() + b"TAG" + bytes(125)):
                self.assert_plays(IQ, self.file("a.wav", content), "--freq", 433.9e6, within=1e-4)
                self.assertEqual(self.read("a.wav", content).captures[0].frequency, 433.9e6)
        soundfile.write(self.folder / "a.wav", PARTS, 10**6, "ULAW")
        self.assertRaisesRegex(ValueError, "WAV coding 7", self.play, self.folder / "a.wav")
        self.assertRaisesRegex(ValueError, "no sound data chunk", self.read, "a.wav", wav(IQ)[:40])

    def test_a_size_past_4_gib(self):
        path = self.file("a.wav", wav(IQ))
        os.truncate(path, 44 + 2**32 + 4000)
        for tail in (b"", auxi()):
            with open(path, "ab") as file:
                file.write(tail)
            (capture,) = _recording.read(str(path)).captures
            self.assertEqual(capture.extents[0].size, 2**32 + 4000)
        self.assertEqual(capture.frequency, 433.9e6)

    def test_a_rate_or_frequency_that_its_field_cannot_hold(self):
        for name, stored, hertz in (
            ("a_5800123kHz.wav", 5_800_123_456, 5_800_123_456),
            ("a_10489750000Hz.wav", 10_489_750_000, 10_489_750_000),
            ("a_5800MHz.wav", 2**32 - 1, 5.8e9),
            ("a_5800MHz.wav", 433_900_000, 433.9e6),  # the name is simply wrong
        ):
            self.assertEqual(self.read(name, wav(IQ, auxi(stored))).captures[0].frequency, hertz)
        tone = np.exp(2j * np.pi * 0.1 * np.arange(1000)).astype(np.complex64) / 2
        path = self.file("a.wav", wav(tone, auxi(5_800_000_000)))
        self.assert_plays(np.full(1000, 0.5), path, "--freq", "5800.1M", within=1e-4)
        for name, stored, rate in (
            ("a.wav", 3 * 10**9, 3e9),
            ("a_2MSps.wav", 0, 2e6),
            ("a_7812.5sps.wav", 7812, 7812.5),
            ("a_2MSps.wav", 48000, 48000),
        ):
            self.assertEqual(self.read(name, wav(IQ, rate=stored)).sample_rate, rate)

    def test_sdriq(self):
        deep = np.rint(PARTS * 2**23).astype("<i4").tobytes()
        self.assert_plays(IQ, self.file("a.sdriq", sdriq(16, pcm(IQ))), within=1e-4)
        self.assert_plays(IQ, self.file("a.sdriq", sdriq(24, deep)))
        self.assert_plays(IQ, self.pipe(sdriq(24, deep)), "--format", "sdriq")
        told = self.read("a_1MHz.sdriq", sdriq(24, deep, 2_400_000))
        self.assertEqual((told.sample_rate, told.captures[0].frequency), (2.4e6, 10_489_750_000))
        for cause, content in (("cs16", b"x" + sdriq(16, deep)), ("8 bits", sdriq(8, deep))):
            self.assertRaisesRegex(ValueError, cause, self.read, "a.sdriq", content)

    def test_headers_lead_to_the_next_part(self):
        long_path = b"D:\\" + b"x" * 79 + b"\\take_3_of_a_long_name.wav"
        first = self.file("take_1.wav", wav(IQ[:300], auxi(following=b"C:\\IQ\\TAKE_2.WAV")))
        self.file("take_2.wav", wav(IQ[300:700], auxi(following=long_path), size=0))
        self.file("take_3_of_a_long_name.wav", wav(IQ[700:], auxi(following=b"take_1.wav")))
        self.assert_plays(IQ, first, within=1e-4)
        self.file("take_2.wav", wav(IQ, rate=48000))
        self.assertIn("rate is 48000, not 1000000", _recording.read(str(first)).warnings[0])
        os.unlink(self.folder / "take_2.wav")
        with contextlib.redirect_stderr(io.StringIO()) as said:
            self.assert_plays(IQ[:300], first, within=1e-4)
        self.assertIn("'TAKE_2.WAV', which is not beside it", said.getvalue())

    def test_headers_lead_back_to_the_first_part(self):
        def part(name, iq, first):
            xml = f'<?xml?><Definition FirstFile="{first}" RadioCenterFreq="5800000000"/>'
            return self.file(name, wav(iq, chunk(b"auxi", xml.encode("utf-16-le"))))

        first = part("x.wav", IQ[:300], "x.wav")
        part("x 001.wav", IQ[300:700], "x.wav")
        part("x 002.wav", IQ[700:], "x.wav")
        part("y.wav", IQ, "y.wav")
        self.assert_plays(IQ, first, "--freq", "5.8G", within=1e-4)

    def test_parts_are_joined_by_a_pattern_or_a_list(self):
        data = IQ.tobytes()
        for number, piece in ((9, data[:1001]), (10, data[1001:5002]), (11, data[5002:])):
            self.file(f"take_{number}.cf32", piece)
        self.assert_plays(IQ, self.folder / "take_*.cf32")
        ending = self.opened(self.arguments(self.folder / "take_9.cf32")).ending
        self.assertRegex(ending, r"goes on in .*take_10.cf32, give --radio '.*/take_\*.cf32'")
        self.assertRaisesRegex(ValueError, "no file matches", self.play, self.folder / "x*.cf32")
        one, other = self.file("b.wav", wav(IQ[:9])), self.file("a.wav", wav(IQ[9:]))
        self.assert_plays(IQ, one, "--radio", other, within=1e-4)
        self.file("c.wav", wav(IQ, rate=48000))
        self.assertRaisesRegex(ValueError, "cannot follow", self.play, self.folder / "?.wav")

    def test_ppm_corrects_the_tuning_and_the_rate(self):
        """A tone at 434 MHz, through a crystal that is 900 ppm fast."""
        fast, count = 1 + 900e-6, 50_000
        cycles = (434e6 - 433.9e6 * fast) / (1e6 * fast)
        tone = np.exp(2j * np.pi * cycles * np.arange(count)).astype(np.complex64)
        path = self.pair(meta({"frequency": 433.9e6}, sample_rate=1e6), tone.tobytes())
        flags = ("--ppm", 900, "--sample-rate", "1M", "--samples-per-symbol", 8)
        for tuning, hertz in ((("--freq", "434M"), 0), ((), 1e5)):
            heard = self.play(path, *flags, *tuning)[0].astype(complex)
            turn = np.vdot(heard[1000:40_000], heard[1001:40_001])
            self.assertAlmostEqual(np.angle(turn) / 2 / np.pi * 1e6, hertz, delta=1)
            self.assertAlmostEqual(np.sum(abs(heard) > 0.5), count / fast, delta=3)

    def heard(self, name, iq, *flags):
        """The statistics of a receiver that hears what rx would."""
        args = self.arguments(self.file(name, iq.astype(np.complex64).tobytes()), *flags)
        top, receiver = gr.top_block(), kite.burst_receiver(2)
        top.connect(source := self.opened(args), receiver)
        self.run_to_end(top)
        self.assertIsNone(source.error)
        return receiver.stats()

    def test_the_signal_settles_a_name_that_has_two_readings(self):
        iq = as_heard(GOLDEN_IQ, 2.4, 0.1), as_heard(GOLDEN_IQ, 4, 0.06)
        for name, heard in zip(("x_433_5MHz_2_4MSps.cf32", "x_7_433.5MHz_2_4MSps.cf32"), iq):
            self.assertGreater(self.heard(name, heard, "--freq", "433.74M")["esn0_db"], 25)

    def test_swapped_i_and_q_off_centre(self):
        name = "x_2.4MSps_433.5MHz.cf32"
        for offset in (-6e5, 4e4, 4e5):
            swapped = 1j * as_heard(GOLDEN_IQ, 2.4, offset / 2.4e6).conj() + 0.1
            stats = self.heard(name, swapped, "--freq", 433.5e6 + offset)
            self.assertEqual(stats["inverted"], 1)
            self.assertAlmostEqual(stats["carrier_offset"], 0, delta=1e-4)
        other_station = as_heard(GOLDEN_IQ, 2.4, -6e5 / 2.4e6)
        self.assertEqual(self.heard(name, other_station, "--freq", "434.1M")["bursts"], 0)
        flags = ("--recording-rate", "2.4M", "--recording-freq", "433.5M", "--freq", "433.9M")
        advice = self.opened(self.arguments(self.pipe(b""), *flags)).advice
        self.assertIn("swapped, give --freq 433100000", advice)

    def test_swapped_i_and_q_in_bursts_that_only_a_key_opens(self):
        self.file("in", b"a few bytes")
        self.execute(GR_KITE, "key", "-o", "k")
        self.result("tx", "in", "--radio", "air.cf32", "--key", "k")
        air = np.pad(np.fromfile(self.folder / "air.cf32", np.complex64), 2000)
        swapped = 1j * as_heard(air, 2.4, 0.2).conj()
        stats = self.heard("x_2.4MSps_433MHz.cf32", swapped, "--freq", "433.48M")
        self.assertGreater(stats["bursts_keyed"], 0)


if __name__ == "__main__":
    gr_unittest.main()
