# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound cards, through a real sound server; push to talk; and recordings of sound."""

import select
import signal
import sys
import unittest
import wave

import numpy as np
from gnuradio import blocks, gr, gr_unittest, kite
from gnuradio.kite._radio.band import Band
from gnuradio.kite._radio.ptt import Ptt

from qa_support import GR_KITE, LONG_RUN, TestCase, free_ports, random_bytes
from qa_support_sound import RATE, DummyRig, Studio

CABLE = ("--band", "200:20k")
# It closes nothing, and catches only Ctrl-C.
FLOWGRAPH = """
import signal, sys
from gnuradio import blocks, gr, kite
signal.signal(signal.SIGINT, lambda *_: top.stop())
radio, top = kite.radio("audio:rig", direction="tx", ptt=sys.argv[1]), gr.top_block()
top.connect(blocks.null_source(1), kite.transmitter(radio=radio), radio)
top.run()
"""


def share_within(samples, rate, band):
    power, hz = abs(np.fft.rfft(samples)) ** 2, np.fft.rfftfreq(len(samples), 1 / rate)
    return power[(hz >= band.low) & (hz <= band.high)].sum() / power.sum()


class SoundTest(TestCase):
    def setUp(self):
        super().setUp()
        self.studio = Studio(self.folder)
        self.addCleanup(self.studio.close)

    def spawn(self, *command, **options):
        return super().spawn(*command, env=self.studio.environment, **options)

    def ended(self, process, status):
        """Its last words."""
        err = process.communicate(timeout=300)[1].decode()
        self.assertEqual(process.returncode, status, err)
        return err

    def await_line(self, process, words):
        while words not in (line := process.stderr.readline().decode()):
            self.assertTrue(line, f"it never said '{words}'")


class qa_cards(SoundTest):
    def transfer(self, size, both, sender=("--radio", "audio:a"), receiver=()):
        data = random_bytes(size)
        rx = self.spawn(GR_KITE, "rx", "-o", "got", "--radio", "audio:b", *both, *receiver)
        self.await_line(rx, "rx: audio:b")
        tx = self.spawn(GR_KITE, "tx", self.file("sent", data), *both, *sender)
        said = self.ended(tx, 0), self.ended(rx, 0)
        self.assertTrue((self.folder / "got").read_bytes() == data)
        return said

    def test_a_file_crosses_from_a_stereo_card_at_another_rate(self):
        sender = ("--tx-radio", "audio:stereo", "--rx-radio", "audio:a", "--device-rate", "44.1k")
        said, _ = self.transfer(3000, (*CABLE, "--full-duplex"), sender)
        self.assertIn("tx: audio:stereo, 200 to 20000 Hz, 44100 sample/s, stereo, peak -20", said)

    @unittest.skipUnless(LONG_RUN, "it takes a minute")
    def test_two_stations_take_turns_and_hear_each_others_call_signs(self):
        sender = ("--radio", "audio:a", "--callsign", "n0call")
        said = self.transfer(2000, ("--tx-delay", "0.2"), sender, ("--callsign", "N0CALL/2"))
        self.assertIn("heard the call sign N0CALL/2\n", said[0])
        self.assertIn("heard the call sign N0CALL\n", said[1])

    @unittest.skipUnless(LONG_RUN, "it takes a quarter of a minute")
    def test_a_call_waits_for_other_traffic(self):
        rig = DummyRig(self.studio, *free_ports(1))
        self.addCleanup(rig.close)
        words = ("--radio", "audio:b", "--one-way", "--callsign", "N0CALL/00000000")
        other = self.spawn(GR_KITE, "tx", self.file("sent", "hello"), *words)
        self.await_line(other, "tx: audio:b")
        tx = self.spawn(GR_KITE, "tx", "sent", "--radio", "audio:rig", "--ptt", rig.ptt)
        self.await_line(tx, "the channel is busy")
        self.assertFalse(any(keyed or samples.any() for keyed, samples in rig.steps))
        other.kill()
        self.until(lambda: rig.sound(True).any())

    def test_probe_lists_the_cards_and_hears_its_own_tone(self):
        listed = self.spawn(GR_KITE, "probe")
        words = ("--radio", "audio", "--transmit", "--seconds", "0.5", "--tx-gain", "-6")
        *_, heard, sent = self.results("probe", *words)
        self.assertEqual((heard["test"], heard["peak_dbfs"]), ("listen", None))
        self.assertEqual(sent["tone_hz"], 1500)
        self.assertAlmostEqual(sent["peak_dbfs"], -6, delta=0.3)
        self.assertIn(b"--radio audio:a    End a\n", listed.communicate()[0])

    def test_a_card_that_is_missing_or_goes_away_is_named(self):
        rx = self.spawn(GR_KITE, "rx", "-o", "got", "--radio", "audio:b", "--full-duplex")
        cause = "'c' cannot be opened: there is no such device"
        self.assert_fails(1, cause, "rx", "-o", "got", "--radio", "audio:c")
        self.await_line(rx, "rx: audio:b")
        self.studio.server.kill()
        self.assertRegex(self.ended(rx, 1), "'b' has failed: it is unplugged, or its sound server")


class qa_push_to_talk(SoundTest):
    def setUp(self):
        super().setUp()
        self.rig = DummyRig(self.studio, *free_ports(1))
        self.addCleanup(self.rig.close)

    def command(self, size=100_000, *more):
        words = ("--radio", "audio:rig", "--one-way", "--ptt", self.rig.ptt, *more)
        return GR_KITE, "tx", self.file("sent", random_bytes(size)), *words

    def sounding(self, *command):
        self.rig.steps.clear()
        process = self.spawn(*command or self.command())
        self.until(lambda: self.rig.sound(True).any() or process.poll() is not None)
        self.assertTrue(self.rig.is_keyed())
        return process

    def assert_released_in_silence(self):
        self.assertFalse(self.rig.is_keyed())
        count = len(self.rig.steps)
        self.until(lambda: len(self.rig.steps) > count + 10 or self.is_drained())
        self.assertFalse(self.rig.sound(False).any())

    def is_drained(self):
        return not select.select([self.studio.rig_output], [], [], 0.05)[0]

    def test_all_the_sound_leaves_while_the_key_is_down(self):
        self.execute(*self.command(100, *CABLE, "--tx-delay", "0.3"))
        self.assert_released_in_silence()
        sound = self.rig.sound(True)
        self.assertGreater(np.flatnonzero(sound)[0], 0.3 * RATE)
        self.assertAlmostEqual(20 * np.log10(abs(sound).max()), -21, delta=1.01)
        with wave.open(str(self.folder / "left.wav"), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes((sound * 32768).astype("<i2").tobytes())
        self.execute(GR_KITE, "rx", "-o", "got", "--radio", "left.wav", *CABLE)
        self.assertEqual((self.folder / "got").read_bytes(), random_bytes(100))

    def test_each_signal_releases_the_key_after_the_sound(self):
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            with self.subTest(number):
                process = self.sounding()
                process.send_signal(number)
                self.ended(process, 130)
                self.assert_released_in_silence()

    def test_a_failed_card_releases_the_key(self):
        process = self.sounding()
        self.studio.server.kill()
        self.assertIn("the sound output 'rig' has failed", self.ended(process, 1))
        self.assertFalse(self.rig.is_keyed())

    def test_a_flowgraph_that_is_killed_releases_the_key(self):
        self.sounding(sys.executable, "-c", FLOWGRAPH, self.rig.ptt).kill()
        self.until(lambda: not self.rig.is_keyed())

    @unittest.skipUnless(LONG_RUN, "it is much as the last two")
    def test_a_flowgraph_that_is_stopped_does_not_play_what_it_has_queued(self):
        process = self.sounding(sys.executable, "-c", FLOWGRAPH, self.rig.ptt)
        process.send_signal(signal.SIGINT)
        process.wait(60)
        self.assert_released_in_silence()
        self.assertLess(len(self.rig.sound(True)), 5 * RATE)

    @unittest.skipUnless(LONG_RUN, "it waits for the watchdog")
    def test_the_watchdog_releases_the_key_of_a_program_that_hangs(self):
        process = self.sounding()
        process.send_signal(signal.SIGSTOP)
        self.until(lambda: not self.rig.is_keyed())
        process.send_signal(signal.SIGCONT)
        self.assertIn("the watchdog released the key", self.ended(process, 1))

    def test_the_watchdog_ends_a_transmission_that_is_too_long(self):
        ptt = Ptt(self.rig.ptt, 0.2)
        ptt.line.sendall(b"1")
        self.assertEqual(ptt.line.recv(1), b"1")
        self.assertEqual(ptt.line.recv(1), b"")
        self.assertEqual(ptt.close(), "the watchdog released the key after 0.2 s (--tx-limit)")
        self.assertFalse(self.rig.is_keyed())

    def test_a_rig_that_cannot_be_keyed_is_named(self):
        mute = DummyRig(self.studio, *free_ports(1), "NONE")
        with self.assertRaisesRegex(RuntimeError, "cannot key the rig, and answers 'RPRT -"):
            self.addCleanup(mute.close)
            Ptt(mute.ptt, 10)
        mute.daemon.kill()
        mute.daemon.wait()
        with self.assertRaisesRegex(RuntimeError, "does not answer: Connection refused"):
            Ptt(mute.ptt, 10)


class qa_recordings_of_sound(TestCase):
    def through(self, radio, data=None):
        """Sends the data, or else returns what is received."""
        top, sink = gr.top_block(), blocks.vector_sink_b()
        if data:
            top.connect(blocks.vector_source_b(list(data)), kite.transmitter(radio=radio), radio)
        else:
            top.connect(radio, kite.receiver(radio=radio), sink)
        with radio:
            self.run_to_end(top)
        return bytes(sink.data())

    def test_a_mono_wav_keeps_to_its_band_and_notes_it(self):
        path, data = str(self.folder / "a.wav"), random_bytes(200)
        for band in (Band(), Band(1400, 1600), Band(200, 20200), Band(50, 900)):
            with self.subTest(band):
                self.through(kite.radio(path, direction="tx", band=band, tx_gain=-3), data)
                with wave.open(path) as file:
                    self.assertEqual(file.getparams()[:3], (1, 2, RATE))
                    sound = np.frombuffer(file.readframes(-1), "<i2") / 32768
                self.assertGreater(share_within(sound[: 1 << 20], RATE, band), 0.995)
                self.assertLess(abs(sound).max(), 10 ** (-2.99 / 20))
                self.assertEqual(self.through(kite.radio(path, direction="rx")), data)

    def test_a_stereo_recording_is_sound_if_it_has_a_band(self):
        path, data = str(self.folder / "a.wav"), random_bytes(200)
        self.through(kite.radio(path, direction="tx", band="1k:3k", device_rate=8000), data)
        with wave.open(path) as file:
            sound = np.frombuffer(file.readframes(-1), "<i2")
        with wave.open(path, "wb") as file:
            file.setparams((2, 2, 8000, 0, "NONE", ""))
            file.writeframes(np.stack([0 * sound, sound], 1).tobytes())
        radio = kite.radio(path, direction="rx", band="1k:3k", recording_channel=1)
        self.assertEqual(self.through(radio), data)
        with self.assertRaisesRegex(ValueError, "the band must end by 3950 Hz"):
            kite.radio(path, direction="rx", band="1k:5k")

    def test_wrong_settings_are_refused_before_anything_opens(self):
        card, wav = "audio:none", str(self.folder / "a.wav")
        for spec, settings, words in (
            (card, dict(band="300"), "must be LOW:HIGH"),
            (card, dict(band="2700:300"), "from 200 to 20000 Hz wide"),
            (card, dict(band="0:2700"), "from 50 to 96000"),
            (card, dict(tx_gain=3), "peak in dBFS, from -80 to 0"),
            (card, dict(sample_rate="1M"), "--sample-rate follows from --band"),
            (card, dict(callsign="N0 CALL"), "3 to 16 letters"),
            (card, dict(ptt="rigctld:host"), "rigctld:HOST:PORT"),
            (card, dict(tx_limit=60), "--tx-limit needs --ptt"),
            (wav, dict(callsign="N0CALL"), "--callsign needs an audio"),
            (wav[:-3] + "cf32", dict(band="300:2700"), "must be a .wav"),
        ):
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                kite.radio(spec, direction="tx", **settings)


if __name__ == "__main__":
    gr_unittest.main()
