# SPDX-License-Identifier: GPL-3.0-or-later
"""How radios are set up, converted for and watched, in this process and on stand-ins."""

import argparse
import itertools
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, kite, soapy
from gnuradio.kite._cli import options
from gnuradio.kite._radio import conversion, health, missing, models, tuning
from gnuradio.kite._radio.soapy_tuner import SoapyTuner
from gnuradio.kite._radio.tuning import Request
from gnuradio.kite._units import Span

from qa_support import TestCase, make_tag
from qa_support_radio import PROFILES, RadioTest
from qa_support_usrp import stand_in_for_uhd


class qa_soapy_settings(RadioTest):
    def test_a_frequency_that_was_not_taken_is_refused(self):
        self.assert_refused("70 MHz to 6 GHz.*write 433.9M", "pluto", "tx", 433.9)
        self.assert_refused("is at 2.45 GHz.*325 MHz to 3.8 GHz", "pluto", "tx", 145e6)
        self.assert_refused("is at 2.45 GHz", "pluto", "rx", 5.8e9)
        self.assert_refused("1 MHz to 7.25 GHz", "hackrf", "tx", 433.9)
        self.assert_refused("24 MHz to 1.764 GHz", "rtlsdr", "rx", 2.4e9)

    def test_the_oscillator_changes_sides_at_the_end_of_the_range(self):
        for profile, frequency in (("pluto", 325.1e6), ("rtlsdr", 24.1e6)):
            setting = self.setting(profile, "rx", frequency)
            self.assertEqual((setting.frequency, setting.lo_offset), (frequency, 562.5e3))

    def test_the_image_falls_away_from_the_other_frequency(self):
        self.assertGreater(self.setting("pluto", "tx", other=914e6).lo_offset, 0)
        self.assertLess(self.setting("pluto", "tx", other=916e6).lo_offset, 0)

    def test_a_gain_out_of_range_is_refused(self):
        self.assert_refused("takes 0 to 89", "pluto", "tx", gain=-40)
        self.assert_refused("takes 0 to 49.6", "rtlsdr", "rx", gain=60)
        self.assertEqual(self.setting("pluto", "tx", gain=0).reading.gain, 0)

    def test_a_gain_that_was_ignored_is_refused(self):
        with mock.patch.object(SoapyTuner, "set_gain"):
            self.assert_refused("40 dB of tx gain but has 79", "pluto", "tx", gain=40)

    def test_the_filter_is_narrowed_and_automatic_gain_is_off(self):
        for profile, bandwidth in (("pluto", 3e6), ("bladerf", 2.125e6), ("hackrf", 2.5e6)):
            got = self.setting(profile, "rx", gain=20).reading
            self.assertEqual((got.bandwidth, got.gain, got.automatic_gain), (bandwidth, 20, False))

    def test_the_defaults_are_those_in_the_manual(self):
        table = {
            "hackrf": (8e6, 30, 44),
            "pluto": (2.4e6, 69, 43),
            "rtlsdr": (2.4e6, None, 30),
            "bladerf": (2.4e6, 46, 29),
            "lime-mini": (2.4e6, 44, 31),
        }
        for profile, (rate, *gains) in table.items():
            for way, gain in zip(("tx", "rx"), gains):
                if gain:
                    got = self.setting(profile, way).reading
                    self.assertEqual((got.rate, got.gain), (rate, gain), (profile, way))

    def test_any_width_gets_a_rate_and_stays_clear_of_dc(self):
        for profile, width in itertools.product(PROFILES, (48e3, 125e3, 333_333, 500e3, 1.2e6)):
            setting = self.setting(profile, "rx", sample_rate=width)
            self.assertEqual(setting.frequency, 915e6)
            self.assertGreater(abs(setting.shift), 0.38 * width, (profile, width))
            self.assertLessEqual(abs(setting.shift) + 0.315 * width, 0.421 * setting.reading.rate)

    def test_a_short_list_of_rates_will_do(self):
        listed = [Span(2.5e6, 2.5e6), Span(1e7, 1e7)]
        airspy = tuning.Abilities("Airspy", models.Model(), listed, [], [], None, [])
        rates = [tuning.choose_rate(airspy, Request("rx", 1, width)) for width in (5e5, 1e6, 2e6)]
        self.assertEqual(rates, [2.5e6, 2.5e6, 1e7])

    def test_a_width_without_room_is_centred_or_refused(self):
        setting = self.setting("rtlsdr", "rx", sample_rate=2.4e6)
        self.assertEqual((setting.reading.rate, setting.shift), (2.4e6, 0))
        self.assert_refused("900.001 ksample/s to 3.2 M", "rtlsdr", "rx", sample_rate=4e6)

    def test_the_user_may_choose_the_rate_and_the_offset(self):
        setting = self.setting("hackrf", "tx", device_rate=2e6, lo_offset=0)
        self.assertEqual((setting.reading.rate, setting.reading.frequency), (2e6, 915e6))
        self.assertEqual(self.setting("bladerf", "tx", lo_offset=2e6).reading.frequency, 917e6)
        self.assert_refused("1 MHz to 20 MHz", "hackrf", "tx", device_rate=2.5e6)
        self.assert_refused("has room for", "hackrf", "tx", device_rate=2e6, lo_offset=1e6)

    def test_a_rate_that_was_ignored_is_refused(self):
        with mock.patch.object(SoapyTuner, "set_rate"):
            self.assert_refused("runs at 1 Msample/s", "pluto", "tx")

    def test_a_fast_crystal_is_tuned_lower(self):
        setting = self.setting("rtlsdr", "rx", ppm=50)
        self.assertAlmostEqual(setting.reading.frequency + setting.shift, 915e6 - 45747.7, 0)
        self.assertIn("915 MHz", str(setting))

    def test_a_radio_is_not_asked_for_what_it_cannot_do(self):
        self.assert_refused("cannot transmit", "rtlsdr", "tx")
        self.assert_refused("has A_BALANCED", "pluto", "rx", antenna="RX2")
        self.assert_refused("cannot send and receive at once", "hackrf", "tx", other=434e6)

    def test_an_error_that_the_driver_only_logs_is_shown_once_and_is_no_failure(self):
        self.setting("lime-mini", "rx", other=917e6)
        self.assertEqual(self.said.count("driver: calibration failed"), 1)

    def test_a_lime_mini_chooses_its_antennas_and_has_no_lnal(self):
        for way, frequency, antenna in (
            ("tx", 1.9e9, "BAND2"),
            ("tx", 2.4e9, "BAND1"),
            ("rx", 915e6, "LNAW"),
            ("rx", 1.9e9, "LNAH"),
        ):
            for asked in ("", "Auto"):
                got = self.setting("lime-mini", way, frequency, antenna=asked).reading
                self.assertEqual(got.antenna, antenna)
        for antenna in ("LNAL", "LNAL_NC"):
            self.assert_refused("Mini has LNAH, LNAW, Auto", "lime-mini", "rx", antenna=antenna)

    def test_soapys_pluto_is_kept_under_the_rate_at_which_it_leaves_gaps(self):
        for width in (1.2e6, 1.5e6, 2.4e6):
            self.assertLess(self.setting("pluto", "tx", 915e6, width, 917e6).reading.rate, 2.6e6)
            self.assertEqual(len(self.said), 2)
        with self.radio("pluto", "both", 3e6, tx_freq=915e6, rx_freq=917e6) as radio:
            self.assertRegex(self.said[0], "may leave gaps.*--radio pluto")
            top = gr.top_block()
            top.connect(blocks.null_source(8), radio, blocks.null_sink(8))
            self.start(top)
            log = self.folder / "log"
            self.until(lambda: log.exists() and "gap" in log.read_text())

    def test_a_second_pluto_that_soapy_would_mistake_for_the_first_is_refused(self):
        first, second = (f"soapy:{self.virtual('pluto')},uri={uri}" for uri in "ab")
        with self.assertRaisesRegex(ValueError, "open as soapy:.*uri=a; --radio pluto:URI"):
            self.radio("", "both", tx_radio=first, rx_radio=second, freq=915e6)
        with self.radio(second, "rx", freq=915e6), self.radio(second, "tx", freq=915e6):
            self.assert_refused("open as soapy:.*uri=b", first, "rx")

    def test_overflows_are_counted_however_the_driver_tells_of_them(self):
        runs = []
        for profile in ("pluto", "lime-mini", "bladerf"):
            radio = self.radio(f"{profile},strict=1", "rx", 2e6, freq=915e6, lo_offset=0)
            runs.append((top := gr.top_block(), radio))
            top.connect(radio, blocks.throttle(8, 3e5), blocks.null_sink(8))
            self.start(top)
        for _, radio in runs:
            self.until(lambda: radio.stats()["radio.overflows"])

    def test_hackrf_gains_fit_its_stages_and_spare_its_amplifier(self):
        for way, stages in models.model_of("HackRF").stages.items():
            unaided = sum(most for _, _, most in stages[:-1])
            for gain in range(unaided + 15):
                shares = models.share_gain(gain, stages)
                self.assertIn(gain - sum(shares.values()), (0, 1), (way, gain))
                self.assertEqual(shares["AMP"] > 0, gain > unaided)
                for name, step, most in stages:
                    self.assertIn(shares[name], range(0, most + 1, step))

    def test_frequencies_take_prefixes(self):
        parse = options.hertz(1, 1e12)
        texts = ("433.9M", "500k", "2.4GHz", "915 MHz", "1e6", "48000")
        self.assertEqual([parse(text) for text in texts], [433.9e6, 5e5, 2.4e9, 915e6, 1e6, 48e3])
        for text in ("433.9m", "M", "1.2.3k", "nan", "-5k"):
            self.assertRaises(argparse.ArgumentTypeError, parse, text)

    def test_the_guard_reads_back_gr_soapy_blocks(self):
        sink = soapy.sink(self.virtual("pluto"), "fc32", 1, "", "", [""], [""])
        guard = kite.radio_guard(None, sink, 1e6, tx_freq=915e6)
        self.assertIn("915 MHz, gain 69 dB of 89, antenna A, 1 Msample/s, filter 1 MHz", str(guard))
        for words, more in (
            ("did not tune", {"tx_freq": 145e6}),
            ("takes 0 to 89", {"tx_freq": 915e6, "tx_gain": -40}),
            ("tx_freq is 0", {}),
        ):
            with self.assertRaisesRegex(ValueError, words):
                kite.radio_guard(None, sink, 1e6, **more)

    def test_gr_soapys_blocks_fight_over_a_hackrf_and_do_not_crash_it(self):
        arguments = (self.virtual("hackrf"), "fc32", 1, "", "", [""], [""])
        top, source, sink = gr.top_block(), soapy.source(*arguments), soapy.sink(*arguments)
        for block in (source, sink):
            block.set_sample_rate(0, 8e6)
        top.connect(source, blocks.null_sink(8))
        top.connect(blocks.null_source(8), blocks.throttle(8, 4e5), sink)
        self.start(top)
        self.until(lambda: (self.folder / "log").read_text().count("transmitting") > 3)

    def test_the_guard_reads_a_bladerfs_gain_once_it_shows(self):
        source = soapy.source(self.virtual("bladerf"), "fc32", 1, "", "", [""], [""])
        guard, top = kite.radio_guard(source, None, 1e6, rx_freq=915e6), gr.top_block()
        self.assertNotIn("gain", str(guard))
        top.connect(source, blocks.null_sink(8))
        self.start(top)
        self.until(lambda: guard.check() or "gain 29 dB" in str(guard))


class qa_missing(RadioTest):
    def setUp(self):
        super().setUp()
        for patch in (
            mock.patch.object(missing, "SYSTEM", self.folder),
            mock.patch.dict("os.environ", UHD_IMAGES_DIR=""),
        ):
            patch.start()
            self.addCleanup(patch.stop)
        self.put("etc/os-release", 'NAME="Raspbian"\nID=raspbian\nID_LIKE=debian\n')

    def put(self, name, text=""):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        self.file(name, text)

    def plug_in(self, vendor, product):
        for name, text in dict(idVendor=vendor, idProduct=product, busnum="1", devnum="7").items():
            self.put(f"sys/bus/usb/devices/{vendor}/{name}", text + "\n")

    def test_a_missing_module_is_named_with_its_command(self):
        for driver, words in (
            ("lime", "for the LimeSDR: run `sudo apt-get install soapysdr-module-lms7`"),
            ("plutosdr", "give --radio pluto"),
            ("hackfr", "the usual ones are airspy, bladerf, hackrf"),
        ):
            self.assertIn(words, missing.for_soapy(f"serial=1,driver={driver}", "no match", []))
        self.put("etc/os-release", "ID=fedora\n")
        self.assertIn("install SoapyHackRF", missing.for_soapy("driver=hackrf", "", []))
        with self.assertRaisesRegex(RuntimeError, "cannot open soapy:driver=x: .* no driver named"):
            self.radio("soapy:driver=x", "rx", freq=915e6)

    def test_a_radio_is_absent_forbidden_or_busy(self):
        def cause():
            return missing.for_soapy("driver=hackrf", "no match", ["hackrf"])

        self.assertIn("no HackRF is on USB", cause())
        self.plug_in("1d50", "6089")
        self.assertRegex(cause(), "may not open the HackRF at .*usb/001/007.*plugdev")
        self.put("dev/bus/usb/001/007")
        self.assertIn("may be in use", cause())
        self.assertEqual(missing.for_what_is_plugged_in(["hackrf"]), [])
        self.assertIn("soapysdr-module-hackrf", *missing.for_what_is_plugged_in([]))

    def test_a_b200_needs_its_images(self):
        absent = LookupError("KeyError: No devices found for ----->")
        self.assertRegex(missing.for_uhd(absent), "install uhd-host.*sudo uhd_images_downloader")
        self.put("usr/share/uhd/images/usrp_b200_fw.hex")
        self.assertNotIn("images", missing.for_uhd(absent))


class qa_usrp(RadioTest):
    def stand_in(self, **options):
        made = {}
        patch = stand_in_for_uhd(made, **options)
        patch.start()
        self.addCleanup(patch.stop)
        return made

    def test_what_uhd_would_clip_is_refused(self):
        self.stand_in()
        self.assert_refused("42 MHz to 6.008 GHz", "uhd", "tx", 433.9)
        self.assert_refused("takes 0 to 89.75", "uhd", "tx", gain=-40)
        self.assert_refused("cannot do", "uhd", "rx", sample_rate=1e8)

    def test_it_is_set_to_be_heard(self):
        made = self.stand_in()
        for tx_freq, antenna in ((915e6, "TX/RX"), (917e6, "RX2")):
            with self.radio("uhd:serial=1", "both", 5e5, tx_freq=tx_freq, rx_freq=915e6):
                rx = made["rx"]
                self.assertEqual((made["tx"].gain, made["tx"].length_tag), (69, "packet_len"))
                self.assertEqual((rx.address, rx.gain, rx.antenna), ("serial=1", 45, antenna))
                self.assertEqual((rx.rate, rx.frequency), (5e5, 915e6))
                self.assertEqual((rx.oscillator, rx.bandwidth), (915e6 - 281250, 1062500))

    def test_bursts_are_resampled_to_a_rate_of_the_clock_and_all_arrive(self):
        made, data = self.stand_in(clock=100e6), list(range(250)) * 20
        with self.radio("uhd", "tx", 3e6, freq=915e6) as radio:
            top, sender = gr.top_block(), kite.transmitter()
            top.connect(blocks.vector_source_b(data), sender, radio)
            self.run_to_end(top)
        starts, lengths = zip(*made["tx"].end.bursts)
        sent = np.concatenate(made["tx"].end.parts)
        self.assertEqual([0, *np.cumsum(lengths)], [*starts, len(sent)])
        top, sink = gr.top_block(), blocks.vector_sink_b()
        row = conversion.from_device(radio._of_way["tx"].tuned["tx"])
        top.connect(blocks.vector_source_c(np.pad(sent, 5000)), *row, kite.receiver(), sink)
        self.run_to_end(top)
        self.assertEqual(list(sink.data()), data)

    def test_underflows_are_counted(self):
        made = self.stand_in()
        with self.radio("uhd", "tx", freq=915e6) as radio:
            top = gr.top_block()
            top.connect(kite.transmitter(send="pdu"), radio)
            self.start(top)
            codes = pmt.list2(pmt.intern("underflow"), pmt.intern("seq_error"))
            fields = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
            made["tx"].end.message_port_pub(
                pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), fields)
            )
            self.until(lambda: radio.stats() == {"radio.underflows": 1, "radio.errors": 1})

    def test_a_sink_that_stops_with_the_end_of_a_burst_unsent_is_a_failure(self):
        self.stand_in(unplugged=True)
        with self.assertRaisesRegex(RuntimeError, "samples unsent"):
            with self.radio("uhd", "tx", freq=915e6) as radio:
                top = gr.top_block()
                top.connect(blocks.vector_source_c([1] * 100), radio)
                self.run_to_end(top)

    def test_a_source_that_stops_is_a_failure(self):
        self.stand_in(unplugged=True)
        with mock.patch.object(health, "STALL_S", 0.1):
            with self.assertRaisesRegex(RuntimeError, "USRP B210 has delivered no samples"):
                with self.radio("uhd", "rx", freq=915e6) as radio:
                    top = gr.top_block()
                    top.connect(radio, blocks.null_sink(8))
                    self.start(top)
                    self.until(radio.check)


class qa_conversion(TestCase):
    def convert(self, row, samples, tags=(), most=100_000):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(blocks.vector_source_c(samples, False, 1, tags), *row, sink)
        self.run_to_end(top, most)
        return np.array(sink.data()), sink.tags()

    def setting(self, rate):
        reading = tuning.Reading(rate, 0, 0, 0, "")
        return tuning.Setting(Request("rx", 0, 1e6), "", reading, None, -562.5e3, 562.5e3)

    def test_the_band_is_flat_and_the_dc_spike_is_gone(self):
        for rate, (hz, low, high) in itertools.product(
            (2.4e6, 8e6), ((0, -0.1, 0.1), (0.43e6, -0.2, 0.1), (-562.5e3, -200, -50))
        ):
            tone = np.exp(2j * np.pi * (562.5e3 + hz) / rate * np.arange(20_000))
            out = self.convert(conversion.from_device(self.setting(rate)), tone)[0][100:]
            expected = np.exp(2j * np.pi * hz / 1e6 * np.arange(len(out)))
            level_db = 20 * np.log10(abs(np.vdot(expected, out)) / len(out))
            self.assertTrue(low < level_db < high, (rate, hz, level_db))

    def test_the_narrowest_signal_comes_down_from_a_high_rate(self):
        setting = self.setting(8e6)._replace(request=Request("rx", 0, 1e3), shift=0)
        out, _ = self.convert(conversion.from_device(setting), np.ones(400_000))
        np.testing.assert_allclose(out[[0, 9]], 1, atol=0.01)

    def test_the_end_of_a_stream_comes_out_of_the_filter(self):
        for rate in (2.4e6, 8e6):
            out, _ = self.convert(conversion.to_device(self.setting(rate), False), np.ones(1000))
            self.assertAlmostEqual(np.sum(abs(out) ** 2) * 1e6 / rate, 1000, delta=0.5)
            self.assertLess(abs(out[-1]), 0.01)

    def test_each_burst_keeps_all_its_samples_under_one_tag(self):
        lengths = [1000, 30_001, *range(70, 170)]
        starts = np.cumsum([0, *lengths]).tolist()
        given = [make_tag(at, "packet_len", pmt.from_long(n)) for at, n in zip(starts, lengths)]
        for rate, most in ((2.4e6, 100_000), (2.4e6, 101), (8e6, 1001), (1e8 / 33, 1001)):
            row = conversion.to_device(self.setting(rate), True)
            out, tags = self.convert(row, np.ones(starts[-1]), given, most)
            ends = np.cumsum([pmt.to_long(tag.value) for tag in tags])
            self.assertEqual([0, *ends], [*(tag.offset for tag in tags), len(out)])
            energies = [np.sum(abs(burst) ** 2) * 1e6 / rate for burst in np.split(out, ends[:-1])]
            np.testing.assert_allclose(energies, lengths, atol=0.5, rtol=1e-3)


class qa_stall(TestCase):
    def test_only_waiting_for_the_device_is_a_stall(self):
        now = 1.0
        stall = health.Stall("it", "tx", lambda: now)
        idle, asleep, stalled = (100, 0.125, 0, False), (1, 3600, 0, True), (32, 0.125, 1, True)
        for ticks, tick_s, samples, waiting in (idle, asleep, stalled):
            for _ in range(ticks):
                now += tick_s
                stall.check(samples, waiting)
        now += 0.125
        self.assertRaisesRegex(RuntimeError, "taken no samples for 4 s", stall.check, 1, True)


if __name__ == "__main__":
    gr_unittest.main()
