# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on stand-in radios, as separate processes.

A radio is a profile of the virtual SoapySDR device, or "real-hackrf" or "real-rtlsdr": the
distribution's own driver, on a stand-in for its device library; or "iio", a Pluto on a
stand-in for libiio. tests/soapy/air.h tells how
they share the air. Unless `strict`, a slow computer loses no samples there.
"""

import itertools
import json
import os
import sys
import unittest

from gnuradio import gr_unittest

from qa_support import BUILD, GR_KITE, LONG_RUN, ROOT, TestCase, random_bytes

OUT, BACK = ("--tx-freq", "915M", "--rx-freq", "917M"), ("--tx-freq", "917M", "--rx-freq", "915M")
SHARED = ("--freq", "915M")


class DeviceTest(TestCase):
    size = 20_000
    air_options = ""
    patience = ("--timeout", 0)

    def command(self, radios, air, *words, **options):
        """`radios` is one name, or SENDER+RECEIVER."""
        specs = [
            f"soapy:driver={name[5:]}"
            if name.startswith("real-")
            else f"pluto{name[3:]}"
            if name.startswith("iio")
            else f"soapy:driver=kite_virtual,profile={name}"
            for name in radios.split("+")
        ]
        flags = ["--radio"] if len(specs) == 1 else ["--tx-radio", "--rx-radio"]
        environment = {
            **os.environ,
            "KITE_AIR": air + self.air_options,
            "LD_PRELOAD": str(BUILD / "tests" / "libdevice_libraries.so"),
        }
        words = (*words, *itertools.chain(*zip(flags, specs)))
        return self.spawn(GR_KITE, *words, env=environment, **options)

    def fresh(self, name):
        (folder := self.folder / f"{name}{len(os.listdir(self.folder))}").mkdir()
        return folder

    def ended(self, process, status=0):
        out, err = (text.decode() for text in process.communicate(timeout=300))
        self.assertEqual(process.returncode, status, err)
        return out, err

    def listening(self, radios, air, output, *words):
        """An rx whose status line has shown that samples flow."""
        shown = self.fresh("shown") / "stderr"
        with shown.open("wb") as file:
            rx = self.command(radios, air, "rx", "-o", output, "--progress", *words, stderr=file)
        self.until(lambda: b"dBFS" in shown.read_bytes() or rx.poll() is not None, 120)
        return rx, shown

    def one_way(self, sender, receiver, *tx_flags):
        """The crystals are at their worst, in opposite directions. Returns the sender's log."""
        self.file("in", random_bytes(self.size))
        sent, heard, flags = self.fresh("sent"), self.fresh("heard"), ("--one-way", *SHARED)
        out = self.fresh("out") / "copy"
        tx = self.command(sender, f"air={sent}", "tx", "in", *flags, *tx_flags)
        replay = f"air={heard},crystal=-1,replay=1"
        rx, shown = self.listening(receiver, replay, out, *flags, *self.patience)
        self.assertIn("915 MHz", self.ended(tx)[1])
        (recording,) = sent.glob("*.sent")
        recording.rename(heard / recording.name)
        self.assertEqual(rx.wait(300), 0, shown.read_text()[-1000:])
        self.assertTrue(out.read_bytes() == random_bytes(self.size))
        (heard / recording.name).unlink()
        return set((sent / "log").read_text().split())

    def two_ways(self, sender, receiver, tx_flags, rx_flags):
        self.file("in", random_bytes(self.size))
        air, inbox = self.fresh("air"), self.fresh("inbox")  # for a folder, rx stays up
        both = f"air={air},hears_itself={int('--freq' in tx_flags)}"
        rx, _ = self.listening(receiver, f"{both},crystal=-1", inbox, *rx_flags, *self.patience)
        out, _ = self.ended(self.command(sender, both, "tx", "in", *tx_flags, *self.patience))
        self.assertIn("verified", out)
        self.assertTrue((inbox / "in").read_bytes() == random_bytes(self.size))
        rx.kill()
        rx.wait()
        for recording in air.glob("*.sent"):
            recording.unlink()
        print(sender, "to", receiver, *tx_flags, out, end="")


class qa_transfers(DeviceTest):
    def test_a_hackrf_is_drained_and_a_far_off_rtlsdr_hears_it(self):
        self.assertEqual(self.one_way("hackrf", "rtlsdr"), {"transmitting"})

    def test_the_first_burst_of_burst_mode_is_sent(self):
        log = self.one_way("pluto", "bladerf", "--burst-mode")
        self.assertEqual(log, {"transmitting", "burst"})

    def test_the_real_hackrf_driver_sends_and_the_real_rtlsdr_driver_receives(self):
        self.assertEqual(self.one_way("real-hackrf", "real-rtlsdr"), {"transmitting"})

    def test_the_real_hackrf_driver_receives(self):
        self.assertEqual(self.one_way("lime-mini", "real-hackrf"), {"transmitting"})

    def test_a_hackrf_and_an_rtlsdr_make_a_full_duplex_node(self):
        self.two_ways("hackrf+rtlsdr", "iio", OUT, BACK)

    def test_a_pluto_through_libiio_is_drained_and_left_off(self):
        self.assertEqual(self.one_way("iio", "iio:pluto.test"), {"transmitting"})

    def test_one_hackrf_takes_turns(self):
        self.two_ways("hackrf", "bladerf", SHARED, SHARED)


class qa_failures(DeviceTest):
    def test_an_unplugged_radio_ends_the_command(self):
        self.file("in", random_bytes(1_000_000))
        air = f"air={self.folder},unplug=0.05"
        tx = self.command("pluto", air, "tx", "in", "--one-way", "--freq", "915M")
        rx = self.command("bladerf", air, "rx", "-o", "out", "--one-way", "--freq", "433M")
        out, err = self.ended(tx, 1)
        self.assertEqual(out, "")
        self.assertIn("PlutoSDR has taken no samples for 4 s", err)
        _, err = self.ended(rx, 1)
        self.assertIn("bladeRF has delivered no samples for 4 s", err)
        self.assertEqual(err.count("driver: No device(s) available"), 1)

    def test_nothing_is_sent_on_a_frequency_that_nobody_chose(self):
        self.file("in", "x")
        tx = self.command("pluto", f"air={self.folder}", "tx", "in", "--freq", "145M")
        self.assert_one_line(self.ended(tx, 2)[1], "did not tune to 145 MHz")
        self.assertEqual(os.listdir(self.folder), ["in"])

    def test_a_pluto_through_libiio_has_the_same_checks(self):
        self.file("in", random_bytes(1_000_000))
        cases = (
            ("iio", "", "145M", 2, "did not tune to 145 MHz"),
            ("iio", ",plutos=2", "915M", 2, "choose pluto:usb:1.2.5 or pluto:usb:1.3.5"),
            ("iio", ",plutos=0", "915M", 1, "no Pluto is on USB"),
            ("iio:usb:1.3.5", ",plutos=2,unplug=0.05", "915M", 1, "failed (is it unplugged?"),
        )
        for radio, air, freq, status, words in cases:
            flags = ("--one-way", "--freq", freq, "--sample-rate", "200k")
            tx = self.command(radio, f"air={self.folder}{air}", "tx", "in", *flags)
            self.assertIn(words, self.ended(tx, status)[1].splitlines()[-1])


class qa_probe_and_survey(DeviceTest):
    def probe(self, radios, air, *words):
        process = self.command(radios, air, "probe", "--json", "--seconds", 0.1, *words)
        return [json.loads(line) for line in self.ended(process)[0].splitlines()]

    def test_probe_lists_devices(self):
        script = (
            "import qa_support_usrp as usrp; from gnuradio.kite import _cli; "
            "usrp.stand_in_for_uhd().start(); _cli.main(['probe'])"
        )
        # With this root, SoapySDR has no driver but the virtual one, and so searches no network.
        alone = {**os.environ, "SOAPY_SDR_ROOT": str(self.folder), "KITE_AIR": f"air={self.folder}"}
        alone["LD_PRELOAD"] = str(BUILD / "tests" / "libdevice_libraries.so")
        alone["ALSA_CONFIG_PATH"] = str(self.file("asound.conf", ""))  # no sound cards
        here = ROOT / "tests" / "python"
        out, _ = self.execute(sys.executable, "-Bc", script, env=alone, cwd=here)
        self.assertEqual(
            [line.split()[1] for line in out.decode().splitlines()],
            ["uhd:type=b200,serial=1", "soapy:driver=kite_virtual", "pluto:usb:1.2.5"],
        )

    def test_probe_measures_and_does_not_transmit_unasked(self):
        rx, tx, heard = self.probe("pluto", f"air={self.folder}", *SHARED)
        self.assertEqual((rx["gains_db"], tx["gains_db"]), ([0, 73], [0, 89]))
        self.assertAlmostEqual(heard["noise_floor_dbfs"], -43, delta=1.5)
        self.assertEqual(heard["clipped_share"], 0)
        self.assertEqual((self.folder / "log").read_text(), "receiving\n")
        self.assert_fails(2, "explicit frequency", "probe", "--radio", "soapy:x=y", "--transmit")

    def test_probe_hears_its_own_signal_and_the_two_crystals(self):
        air = f"air={self.folder},hears_itself=1"
        *_, loop = self.probe("bladerf+pluto", air, *SHARED, "--transmit")
        self.assertGreater(loop["frames_decoded"], 0)
        self.assertAlmostEqual(loop["offset_hz"], (2 - 25) * 915, delta=500)

    def test_survey_shows_both_ways_and_saves_a_report(self):
        flags = ("survey", "--json", "--sample-rate", "250k")
        near = self.command("bladerf", f"air={self.folder}", *flags, *OUT, "--report", "report")
        self.command("bladerf", f"air={self.folder},loss=20", *flags, *BACK)

        def both_ways():
            row = json.loads(near.stdout.readline())
            known = row["in_bytes_per_s"] and row["out_bytes_per_s"] and row["out_esn0_db"]
            return known and (row["in_esn0_db"] or 0) > row["out_esn0_db"] + 5

        self.until(both_ways, 200)
        near.terminate()
        self.ended(near)
        report = (self.folder / "report").read_text()
        for words in ("tx on bladeRF: 915 MHz", "ended: as asked", "encoder.bytes_acked"):
            self.assertIn(words, report)


@unittest.skipUnless(LONG_RUN, "it takes minutes, and an idle computer")
class qa_every_radio(DeviceTest):
    """On default flags."""

    patience = ()

    def test_one_way(self):
        pairs = (
            ("hackrf", "hackrf"),
            ("pluto", "rtlsdr"),
            ("bladerf", "pluto"),
            ("pluto", "bladerf"),
            ("real-hackrf", "real-rtlsdr"),
        )
        for self.size, pair in itertools.product((20_000, 2_000_000), pairs):
            with self.subTest(size=self.size, pair=pair):
                self.assertEqual(self.one_way(*pair), {"transmitting"})

    def test_two_ways_where_late_samples_are_lost(self):
        self.air_options = ",strict=1"
        self.test_two_ways()

    def test_two_ways(self):
        full = ("pluto", "iio", "bladerf", "lime-mini", "hackrf+rtlsdr", "real-hackrf+real-rtlsdr")
        cases = [(name, OUT, BACK) for name in full]
        cases += [(name, SHARED, SHARED) for name in ("iio", "hackrf", "real-hackrf")]
        for self.size, (name, *flags) in itertools.product((20_000, 2_000_000), cases):
            with self.subTest(size=self.size, radio=name, flags=flags[0]):
                self.two_ways(name, name, *flags)


if __name__ == "__main__":
    gr_unittest.main()
