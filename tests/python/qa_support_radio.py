# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite Radios on the virtual device, in this process."""

from gnuradio import kite

from qa_support import TestCase

PROFILES = ("hackrf", "pluto", "rtlsdr", "bladerf", "lime-mini")


class RadioTest(TestCase):
    def virtual(self, profile):
        return f"driver=kite_virtual,air={self.folder},profile={profile}"

    def radio(self, spec, direction, sample_rate=1e6, **more):
        """What it says is in self.said."""
        spec = f"soapy:{self.virtual(spec)}" if spec.startswith(PROFILES) else spec
        self.said = []
        radio = kite.radio(spec, sample_rate, direction=direction, say=self.said.append, **more)
        self.addCleanup(radio._close, False)
        return radio

    def setting(self, spec, way, frequency=915e6, sample_rate=1e6, other=None, **more):
        more = {f"{way}_{key}" if key in ("gain", "antenna") else key: more[key] for key in more}
        more.update({"tx_freq": other, "rx_freq": other, f"{way}_freq": frequency})
        with self.radio(spec, "both" if other else way, sample_rate, **more) as radio:
            return radio._of_way[way].tuned[way]

    def assert_refused(self, words, *arguments, **more):
        with self.assertRaisesRegex(ValueError, words):
            self.setting(*arguments, **more)
        self.assertFalse((self.folder / "log").exists(), "a stream was started")
