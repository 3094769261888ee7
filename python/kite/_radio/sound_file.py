# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound in a WAV file, in place of a sound card."""

import re
from typing import Any

from gnuradio import analog, blocks

from .._recording import names, notes, wav, writing
from .._recording.playback import Width
from .._recording.samples import Recording
from ..kite_python import _internal
from .audio import peak_dbfs, take_band, usual_rate
from .band import Band
from .settings import Settings

MOST_RATE = 768_000  # of any sound card
FLUSH_S = 2  # more than the filters hold
NOTED_BAND = re.compile(r"--band ([\d.:]+)")


def _require_usable(rate: float, band: Band, name: str) -> None:
    band.require_rate(rate, name)
    if rate > MOST_RATE:
        raise ValueError(f"{name} has {rate:.9g} samples a second; sound has at most {MOST_RATE}")


def split_channels(recording: Recording, given: Settings) -> None:
    """With a band, a stereo file is two channels of sound, unless this program wrote it as IQ."""
    if not given.band or is_sound(recording):
        return
    if recording.datatype != "WAV" or recording.description.startswith("gr-kite"):
        raise ValueError(f"--band is for sound, and {recording.name} has IQ samples")
    recording.channels *= 2
    recording.captures = [
        one._replace(layout=one.layout._replace(is_real=True)) for one in recording.captures
    ]


def is_sound(recording: Recording) -> bool:
    return any(one.layout.is_real for one in recording.captures)


def play(recording: Recording, given: Settings) -> tuple[list[Any], str]:
    """Blocks to connect in a row, and what was assumed."""
    given.notes = notes.Notes(recording.name, recording.description)
    given.notes.take(Width._fields, Width._fields)  # the band sets these
    if not given.band and (noted := NOTED_BAND.search(recording.description)):
        given.band = Band.parse(noted[1])
    band, parts = take_band(given), _internal.radio
    rate = (recording.sample_rate or 0) * (1 + 1e-6 * (given.of_way("rx", "ppm") or 0))
    _require_usable(rate, band, recording.name)
    captures = [one.for_blocks(0) for one in recording.captures]
    channel, flush = given.recording_channel or 0, int(FLUSH_S * rate)
    what = parts.playback(captures, recording.channels, channel, flush, None)
    advice = f"{recording.name} was read as sound in the band {band} Hz: check --band"
    return [parts.recording_source(what), *band.from_sound(rate)], advice


def write(name: str, given: Settings) -> tuple[list[Any], writing.Whole]:
    """The blocks that go before the file's, and the file."""
    kind = given.format or names.format_of(name)
    if kind not in (names.WAV, names.RF64):
        raise ValueError(f"--band makes sound, so {name} must be a .wav or .rf64 file")
    band = take_band(given)
    rate = round(given.device_rate or usual_rate(band))
    _require_usable(rate, band, name)

    def plan() -> writing.Plan:
        text = notes.describe(given.link, band.sample_rate, band.samples_per_symbol)
        text = f"{text or 'gr-kite;'} --band {band}"
        return writing.Plan(name, wav.container(rate, text, kind == names.RF64, False, True), {})

    level = blocks.multiply_const_cc(10 ** (peak_dbfs(given) / 20))
    # A burst keeps to its peak only at the link's own samples.
    limiter = blocks.complex_to_real(), analog.rail_ff(-1, 1), blocks.float_to_complex()
    return [*band.to_sound(rate, False), *limiter, level], writing.Whole(plan)
