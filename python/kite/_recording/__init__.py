# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of IQ samples: SigMF pairs and archives, WAV, .sdriq, raw files and pipes."""

import contextlib
import itertools
import os
from typing import Optional, Sequence

from . import archive, names, parts, sdriq, sigmf, wav
from .samples import LAYOUTS, Capture, Extent, Recording, open_bytes

NAME_ROUNDING_HZ = 1e6  # the coarsest in a recorder's names, as in 5_801GHz


def _open_sigmf(name: str) -> Recording:
    if member := names.archive_member(name):
        return archive.read(member[0], open_bytes(member[0]), member[1])
    stem, ending = names.sigmf_parts(name) or (name, "")
    meta_path, data_path = sigmf.pair_names(stem, name[len(stem) :])
    # Version 1.0 wrote a pair when it was given an archive's name.
    if ending.lower() not in ("-meta", "-data") and (
        ending or os.path.lexists(name) or not os.path.exists(meta_path)
    ):
        return archive.read(name, open_bytes(name), None)

    def open_data(dataset: Optional[str]) -> Extent:
        # Renaming a pair leaves its core:dataset behind.
        renamed = dataset and dataset.endswith(".sigmf-data") and os.path.exists(data_path)
        path = sigmf.dataset_path(meta_path, dataset) if dataset and not renamed else data_path
        return Extent.whole(open_bytes(path))

    recording = sigmf.read(meta_path, Extent.whole(open_bytes(meta_path)), open_data)
    recording.paths.append(meta_path)
    return recording


def _open(name: str, given_format: Optional[str]) -> Recording:
    kind = names.format_of(name)
    if kind == names.SIGMF and given_format and not name.lower().endswith("-data"):
        raise ValueError(f"{name} states its own format; to override it, name the .sigmf-data")
    if kind == names.SIGMF and not given_format:
        return _open_sigmf(name)
    whole, kind = Extent.whole(open_bytes(name)), given_format or kind or "cf32_le"
    if kind in (names.WAV, names.RF64) or (wav.is_wav(whole) and not given_format):
        return wav.read(name, whole.file)
    if kind == names.SDRIQ:
        return sdriq.read(name, whole.file)
    return Recording(name, kind, [Capture((whole,), LAYOUTS[kind])], is_bare=True)


def _read_part(name: str, given_format: Optional[str]) -> Recording:
    """What the file says of itself comes first, and then what its name says."""
    recording = _open(name, given_format)
    recording.paths.append(name)
    rates, frequencies = names.rates_and_frequencies(name)
    if not recording.sample_rate and rates:
        recording.sample_rate, recording.other_rates = rates[0] or None, rates[1:]
    elif rates and recording.sample_rate in (int(rates[0]), round(rates[0])):
        recording.sample_rate = rates[0]  # the header had no room for the fraction
    if frequencies and all(capture.frequency is None for capture in recording.captures):
        recording.tune(frequencies[0])
        recording.other_frequencies = frequencies[1:]
    for frequency in frequencies:
        recording.unwrap(frequency, NAME_ROUNDING_HZ)
    return recording


def read(name: str, given_format: Optional[str] = None, more: Sequence[str] = ()) -> Recording:
    """Its parts are those in name and more, with * and ?; or else those that its header names."""
    named = [path for pattern in (name, *more) for path in parts.matching(pattern)]
    found = [_read_part(path, given_format) for path in named[: parts.MOST_PARTS + 1]]
    if len(found) == 1 and found[0].can_rewind:
        others = parts.following(found[0], lambda path: _read_part(path, given_format))
        found += itertools.islice(others, parts.MOST_PARTS)
    return parts.joined(found)


def paths(name: str, given_format: Optional[str] = None) -> list[str]:
    """Every file that this name reads or writes, as far as can be told. No pipe is opened."""
    found = [name]
    if member := names.archive_member(name):
        found.append(member[0])
    elif (split := names.sigmf_parts(name)) and (split[1] or not os.path.lexists(name)):
        found += sigmf.pair_names(split[0], name[len(split[0]) :])
    with contextlib.suppress(ValueError, OSError):
        found += parts.matching(name)
        if name != "-" and all(os.path.isfile(one) for one in found if os.path.exists(one)):
            found += read(name, given_format).paths
    return list(dict.fromkeys(found))
