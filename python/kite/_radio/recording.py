# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording in place of a radio, which is played or else written."""

import os
from typing import Any, Optional, Sequence

from .. import _recording
from .._recording import names, notes, parts, writing
from .._recording.playback import Playback, Reading, Width
from .._units import within
from . import sound_file
from .kind import Kind, Say
from .settings import RATES, Settings


def _plan(
    name: str, given_format: str, way: str, given: Settings, grows: bool = False
) -> writing.Plan:
    description = notes.describe(given.link, given.sample_rate, given.samples_per_symbol)
    frequency = given.of_way(way, "freq")
    return writing.plan(name, given_format, given.sample_rate, frequency, description, grows)


def recorder(given: Settings) -> writing.Growing:
    """For `record`. It is kept however the run ends, since that of a failure is the most use."""
    is_whole = given.record in writing.STANDARD_OUTPUT or names.format_of(given.record)
    name = given.record + ("" if is_whole else ".sigmf-meta")
    return writing.Growing(lambda: _plan(name, "", "rx", given, grows=True))


class Recorded(Kind):
    takes = (
        *("format", "recording_rate", "recording_freq", "recording_channel", "more_parts"),
        *("ppm", "tx_ppm", "rx_ppm", "esn0_db", "band"),
    )
    live = False

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        super().__init__(address, ways, settings, say)
        self._chain: list[Any] = []
        self._file: Optional[writing.Whole] = None
        if "rx" in ways:
            self._played = self._open()
            if sound_file.is_sound(self._played):
                self._chain, self.advice = sound_file.play(self._played, settings)
                self.ending = parts.ending(self._played)
            else:
                self._play(self._played)
            return
        if settings.of_way("tx", "ppm"):
            raise ValueError("--ppm corrects a crystal, and a recording that tx writes has none")
        if settings.more_parts:
            raise ValueError("a recording is written to one --radio")
        if settings.band:
            self._chain, self._file = sound_file.write(address, settings)
        else:
            self._file = writing.Whole(lambda: _plan(address, settings.format, "tx", settings))

    def _open(self) -> _recording.Recording:
        """With what the settings say of it."""
        given = self.settings
        recording = _recording.read(self.address, given.format or None, given.more_parts)
        if given.recording_rate:
            recording.set_rate(given.recording_rate)
        if given.recording_freq is not None:
            recording.tune(given.recording_freq)
        sound_file.split_channels(recording, given)
        if (given.recording_channel or 0) >= recording.channels:
            raise ValueError(
                f"--recording-channel is {given.recording_channel}; "
                f"{self.address} has channels 0 to {recording.channels - 1}"
            )
        for warning in recording.warnings:
            self.say(f"warning: {warning}")
        return recording

    def _play(self, recording: _recording.Recording) -> None:
        given = self.settings
        frequency, ppm = given.of_way("rx", "freq"), given.of_way("rx", "ppm") or 0
        if (frequency or ppm) and all(one.frequency is None for one in recording.captures):
            so = "the signal is taken to be at its centre; if it is not,"
            self.say(
                f"warning: {self.address} does not say where it was tuned, so "
                f"{so if frequency else '--ppm corrects only its rate;'} give --recording-freq"
            )
        given.notes = notes.Notes(recording.name, recording.description)
        noted = given.notes.take(Width._fields, given.given)
        self._playback = Playback(recording, given.recording_channel or 0, frequency, ppm)
        reading = self._playback.find(
            [
                Reading(width, rate or width.sample_rate)
                for rate in (recording.sample_rate, *recording.other_rates)
                for width in self._widths(noted, rate)
            ]
        )
        given.sample_rate, given.samples_per_symbol = reading.width
        self._chain = self._playback.blocks(reading)
        self.advice, self.ending = self._advice(recording, reading), parts.ending(recording)

    def _widths(self, noted: dict[str, Any], rate: Optional[float]) -> list[Width]:
        """Those that the settings and the recording leave open, the likeliest first."""
        given = self.settings
        rates = [noted.get("sample_rate", given.sample_rate)]
        if "sample_rate" not in {*given.given, *noted} and rate and within(rate, [RATES]):
            rates.insert(int("recording_rate" in given.given), rate)
        counts = [noted.get("samples_per_symbol", given.samples_per_symbol)]
        if "sample_rate" in given.given:
            counts.append(given.samples_per_symbol)
        return [Width(rate, count) for rate in rates for count in counts]

    def _advice(self, recording: _recording.Recording, reading: Reading) -> str:
        hertz = self.settings.of_way("rx", "freq")
        advice = (
            f"{recording.name} was read as {recording.datatype} at "
            f"{reading.rate:.9g} samples per second, for a signal of "
            f"{reading.width.symbol_rate:.9g} symbols per second at "
            f"{f'{hertz:.12g} Hz' if hertz else 'its centre'}: "
            "check --format, --recording-rate, --sample-rate, --samples-per-symbol and --freq"
        )
        if not recording.can_rewind and (mirror := self._playback.mirror_frequency(reading)):
            advice += f"; if I and Q are swapped, give --freq {mirror:.12g}"
        return advice

    def reads(self, path: str) -> bool:
        return "rx" in self.ways and self._played.is_in(path)

    def source(self, graph: Any) -> list[Any]:
        return self._chain

    def sink(self, graph: Any) -> list[Any]:
        assert self._file
        return [*self._chain, self._file.block]

    def hold(self) -> None:
        if self._file:
            self._file.completes_itself = False

    def check(self) -> None:
        if self._file:
            self._file.check()
        elif number := self._chain[0].error():
            raise OSError(number, os.strerror(number), self.address)

    def drain(self) -> None:
        if self._file:
            self._file.complete()

    def close(self) -> None:
        if self._file:
            self._file.close()
