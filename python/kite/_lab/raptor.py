# SPDX-License-Identifier: GPL-3.0-or-later
"""Raptor codes, to compare Kite codes with."""

from .. import kite_python as kite
from ..kite_python import _internal


def code(k: int, seed: int, design: str = "") -> kite.code:
    degrees = _internal.read_degrees(design) if design else _internal.shokrollahi_degrees()
    return _internal.raptor_code(k, seed, degrees)
