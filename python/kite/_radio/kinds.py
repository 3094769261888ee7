# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of radio. A new one is a subclass of kind.Kind, and a row here."""

from typing import Iterator, NamedTuple, Sequence

from .._recording import names
from ..kite_python import _internal
from . import missing
from .audio import Audio
from .kind import Kind, Say
from .pluto import Pluto
from .recording import Recorded
from .settings import Settings, flag
from .soapy import Soapy
from .usrp import Usrp
from .zeromq import ZeroMq


class Row(NamedTuple):
    opens: type[Kind]
    usage: str


RECORDING = "recording"  # any spec that does not start with another kind's name
KINDS = {
    "uhd": Row(Usrp, "uhd[:ARGS]"),
    "soapy": Row(Soapy, "soapy:ARGS"),
    "pluto": Row(Pluto, "pluto[:URI]"),
    "audio": Row(Audio, "audio[:DEVICE]"),
    "zmq": Row(ZeroMq, "zmq:SEND,LISTEN"),
    RECORDING: Row(Recorded, "a recording"),
}
USAGE = ", ".join(row.usage for row in KINDS.values())

# The settings that only some kinds take.
SPECIAL = list(dict.fromkeys(name for row in KINDS.values() for name in row.opens.takes))
# Version 1.0 took these with any radio, so they are not refused.
TOLERATED = ("tx_gain", "rx_gain", "tx_antenna", "rx_antenna", "burst_mode")


def is_recording(spec: str) -> bool:
    return spec.partition(":")[0] not in KINDS.keys() - {RECORDING}


def parse(spec: str, given_format: str = "") -> tuple[str, str]:
    """The kind's name, and the address."""
    if not is_recording(spec):
        name, _, address = spec.partition(":")
        return name, address
    if not (given_format or names.format_of(spec)):
        raise ValueError(
            f"--radio is '{spec}'; it must be {USAGE} whose extension or --format tells its format"
        )
    return RECORDING, spec


def check_settings(kinds: Sequence[str], settings: Settings, say: Say) -> None:
    """None that was given may go unused in silence."""
    for name in (name for name in SPECIAL if name in settings.given):
        takers = [kind for kind, row in KINDS.items() if name in row.opens.takes]
        if name in ("tx_gain", "device_rate"):  # those of the sound in a WAV file
            takers += [RECORDING] if settings.band else []
        if not set(takers) & set(kinds):
            needed = f"{'an' if takers[0] == 'audio' else 'a'} {' or '.join(takers)} as --radio"
            if name not in TOLERATED:
                raise ValueError(f"{flag(name)} needs {needed}")
            say(f"warning: {flag(name)} has no effect without {needed}")
    if set(kinds) == {"audio"} and {"freq", "tx_freq", "rx_freq"} & set(settings.given):
        say("warning: a frequency has no effect on a sound card: tune the transceiver itself")
    if settings.dwell_s and not settings.esn0_db:
        say("warning: --dwell has no effect without --esn0")


def find(say: Say) -> Iterator[tuple[str, str]]:
    """The spec and the label of each radio that can be found. It says what others lack."""
    for name, row in KINDS.items():
        try:
            yield from ((f"{name}:{address}", label) for address, label in row.opens.find())
        except (ImportError, RuntimeError) as error:
            say(f"{name}: {error}")
    for line in missing.for_what_is_plugged_in(_internal.radio.soapy_drivers()):
        say(line)
