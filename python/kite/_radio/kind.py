# SPDX-License-Identifier: GPL-3.0-or-later
"""What Kite Radio asks of each kind of radio."""

from typing import Any, Callable, NamedTuple, Optional, Sequence

from .settings import Settings

Say = Callable[[str], None]
Found = tuple[str, str]  # an address, and a label for people


class Timing(NamedTuple):
    """What the node must know of a transmitter."""

    idle_fill: bool = False
    lead_s: float = 0.02
    short_lead_s: Optional[float] = None  # in its place, where delay matters


class Kind:
    """One radio, in one direction or both. Making it opens it, and sends nothing."""

    #: Those of the settings in kinds.SPECIAL that it uses.
    takes: Sequence[str] = ()
    #: Its samples keep to the wall clock. If not, it works in one direction only.
    live = True
    #: Of a played recording: what was assumed of it, and what to say when it ends too soon.
    advice = ending = ""
    #: It is so slow that a link's timeout should be this long, unless the user has chosen one.
    least_timeout_s = 0.0

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        self.address, self.ways, self.settings, self.say = address, ways, settings, say

    @staticmethod
    def find() -> list[Found]:
        return []

    def set_up(self, node_ways: Sequence[str]) -> list[str]:
        """Returns lines that say how it is set. Another radio may have the node's other way."""
        return []

    def reads(self, path: str) -> bool:
        """Whether this is one of its files, which no output may replace."""
        return False

    def source(self, graph: Any) -> list[Any]:
        """Blocks to connect in a row, of which the last gives the link's samples."""
        raise NotImplementedError

    def sink(self, graph: Any) -> list[Any]:
        """Blocks to connect in a row, of which the first takes the link's samples."""
        raise NotImplementedError

    def attach(self) -> Timing:
        """Called when a node takes its settings from a radio that transmits."""
        return Timing()

    def half_duplex(self) -> bool:
        """Whether the two nodes must take turns."""
        tx, rx = (self.settings.of_way(way, "freq") for way in ("tx", "rx"))
        return tx is not None and tx == rx

    def hold(self) -> None:
        """drain() is sure to be called if the run goes well, and only then."""

    def watch(self) -> None:
        """Called often while every stream runs."""

    def check(self) -> None:
        """Called often, and from any thread. Raises what has failed."""

    def stats(self) -> dict[str, float]:
        return {}

    def abandon(self) -> None:
        """After a failure: makes its blocks end, though they wait for the device."""

    def cut_short(self) -> None:
        """The program is ending with its flowgraph stopped, so what is queued need not be sent."""

    def drain(self) -> None:
        """Returns once every sample that it was given has left, or else raises."""

    def close(self) -> None:
        """Also after a failure, since some transmitters stay on when a program just ends."""
