# SPDX-License-Identifier: GPL-3.0-or-later
"""What the drivers do not say of their radios. It was read from their source."""

import math
from typing import Mapping, NamedTuple, Optional

from .._units import Span


class Model(NamedTuple):
    #: The device rates that are chosen unasked. Below them the filters alias, and above
    #: them the bus drops samples.
    good_rates: Span = Span(0, 10e6)
    #: In place of the driver's range.
    frequencies: Optional[Span] = None
    tuning_hint: str = ""
    #: By way, in place of the rule in tuning.default_gain.
    gains: Mapping[str, float] = {}
    #: By way, the stages that a gain is shared among, each as (name, step, most), in the order
    #: in which they take their share.
    stages: Mapping[str, tuple[tuple[str, float, float], ...]] = {}
    stream_args: Mapping[str, Mapping[str, str]] = {}
    #: The driver ignores the end of a burst, and sends only full buffers.
    whole_buffers: bool = False
    #: Buffers that have left the driver's queue, and are lost if the transmitter stops.
    in_flight: int = 0
    #: The buffers in the receive queue of a driver that never reports an overflow.
    silent_queue: int = 0
    #: Above this rate the driver may leave gaps in what it sends, while it also receives.
    gapless_rate: float = math.inf
    #: The driver gives every device the connection of the first.
    one_per_process: bool = False
    #: The way round those last two.
    instead: str = ""
    #: Antennas that the driver lists, and that lead nowhere.
    dead_ports: tuple[str, ...] = ()


_PLUTO_TUNING = "a Pluto as sold tunes from 325 MHz to 3.8 GHz only"
_MODELS = {
    # Under 8 Msample/s the 1.75 MHz filter lets its neighbours alias. The driver's own sharing
    # of a gain switches the fragile amplifier on early, and gives values that the stages lack.
    "HackRF": Model(
        good_rates=Span(8e6, 20e6),
        frequencies=Span(1e6, 7.25e9),
        gains={"tx": 30, "rx": 44},
        stages={
            "tx": (("VGA", 1, 47), ("AMP", 14, 14)),
            "rx": (("LNA", 8, 40), ("VGA", 2, 62), ("AMP", 14, 14)),
        },
        stream_args={"rx": {"buffers": "64"}},  # a second, in place of a quarter
        whole_buffers=True,
        in_flight=4,
    ),
    # Through libiio. The bus is USB 2.
    "ADALM-Pluto": Model(good_rates=Span(0, 4e6), tuning_hint=_PLUTO_TUNING),
    # Through SoapyPlutoSDR. Lower rates need a filter that not every build of it loads. Up to
    # release 0.2.2 it sends 4096 samples at a time, which is too few near 3 Msample/s.
    "PlutoSDR": Model(
        good_rates=Span(25e6 / 96, 2.5e6),
        tuning_hint=_PLUTO_TUNING,
        silent_queue=4,
        gapless_rate=2.5e6,
        one_per_process=True,
        instead="--radio pluto:URI has no such limit",
    ),
    # The driver's own buffers are 55 ms long. These are 7 ms, and hold 1.7 s in all.
    "RTLSDR": Model(
        good_rates=Span(0, 2.56e6),
        gains={"rx": 30},
        stream_args={"rx": {"bufflen": "32768", "buffers": "256"}},
    ),
    "bladeRF": Model(good_rates=Span(0, 20e6)),
    # Its own transmit queue holds seconds.
    "LimeSDR": Model(
        stream_args={"tx": {"bufferLength": "131072"}}, dead_ports=("NONE", "LNAL_NC")
    ),
}


def model_of(*names: str) -> Model:
    """From a driver's and its hardware's names."""
    for key, model in _MODELS.items():
        if any(name.startswith(key) for name in names):
            return model
    return Model()


def share_gain(gain: float, stages: tuple[tuple[str, float, float], ...]) -> dict[str, float]:
    """The last stage is an amplifier, used only when the others are not enough."""
    *others, (amplifier, _, boost) = stages
    shares = {amplifier: boost if gain > sum(most for _, _, most in others) else 0.0}
    left = gain - shares[amplifier]
    for index, (name, step, most) in enumerate(others):
        fair = left / (len(others) - index)
        steps = round(fair / step) if index + 1 < len(others) else fair // step
        shares[name] = min(most, step * min(steps, left // step))
        left -= shares[name]
    return shares
