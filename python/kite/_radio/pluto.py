# SPDX-License-Identifier: GPL-3.0-or-later
"""An ADALM-Pluto through libiio. lib/radio makes it look like a SoapySDR device."""

import re
from typing import Any

from . import missing
from .health import RadioFailed
from .kind import Found
from .soapy import Soapy, parts

SCHEMES = re.compile("(usb|ip|local|serial):")


class Pluto(Soapy):
    @staticmethod
    def find() -> list[Found]:
        return list(parts.find_plutos().items())

    def open(self) -> Any:
        uri = self.address or self._only_one()
        uri = uri if SCHEMES.match(uri) else f"ip:{uri}"
        try:
            return parts.open_pluto(uri)
        except RuntimeError as error:
            cause = missing.for_pluto(uri, str(error))
            raise RadioFailed(f"cannot open pluto:{uri}: {cause}") from None

    def _only_one(self) -> str:
        if not (uris := [uri for uri, _ in self.find()]):
            raise RadioFailed(f"cannot open pluto: {missing.for_pluto('', 'none was found')}")
        if len(uris) > 1:
            choices = " or ".join(f"pluto:{uri}" for uri in uris)
            raise ValueError(f"there are {len(uris)} Plutos on USB; choose {choices}")
        return uris[0]
