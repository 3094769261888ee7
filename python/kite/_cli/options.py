# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument parsing, and the options that several commands share."""

import argparse
import functools
import math
import os
import re
import sys
from typing import Any, Callable, NoReturn, Sequence, TypeVar

from .._settings import SETTINGS
from .._units import without_prefix
from ..kite_python import _internal, code, link_config

FAMILIES = ("lifted", "short", "improved", "original")
MOST_POINTS = 10_000
MOST_MATRIX_BITS = 4_000_000
BLANK = "its value is blank; is a shell variable unset?"

_T = TypeVar("_T")


class _StoreGiven(argparse.Action):
    """Stores a value, and notes in `args.given` that it is the user's and no default."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: Any = None) -> None:
        if flag and isinstance(value, str) and not value.strip():
            if self.dest == "key":
                raise argparse.ArgumentError(self, f"{BLANK} To send unprotected, leave it out")
            warn(f"{flag}: {BLANK}")
        setattr(args, self.dest, value)
        args.given = args.given | {self.dest}


def _help_of(action: argparse.Action) -> str:
    """A flag's help, with the range that its type accepts."""
    text, span = action.help or "", getattr(action.type, "span", "")
    return f"{text} [{span}]" if span and span not in text else text


class _RangeFormatter(argparse.HelpFormatter):
    def _get_help_string(self, action: argparse.Action) -> str:
        return _help_of(action)


def _spanning(low: float, high: float, parse: Callable[[str], _T]) -> Callable[[str], _T]:
    setattr(parse, "span", f"{low:.12g} to {high:.12g}")
    return parse


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        # argparse would take -1:0.25:2 for an option.
        self._negative_number_matcher = re.compile(r"^-\.?\d")
        self.register("action", None, _StoreGiven)
        if self.formatter_class is argparse.HelpFormatter:
            self.formatter_class = _RangeFormatter
        self.set_defaults(given=frozenset())

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def number(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            top, slash, bottom = text.partition("/")
            value = float(top) / (float(bottom) if slash else 1)
        except (ValueError, ZeroDivisionError):
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(
                f"'{text}' is not a number from {low:.12g} to {high:.12g}"
            )
        return value

    return _spanning(low, high, parse)


def hertz(low: float, high: float) -> Callable[[str], float]:
    """A number, or one with a prefix and perhaps the unit: 433.9M, 500k, 2.4GHz."""
    plain = number(low, high)

    def parse(text: str) -> float:
        try:
            return plain(without_prefix(text))
        except argparse.ArgumentTypeError:
            raise argparse.ArgumentTypeError(
                f"'{text}' is not a number from {low:.12g} to {high:.12g} Hz, "
                "such as 500k, 433.9M or 2.4e9"
            ) from None

    return _spanning(low, high, parse)


def whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = number(low, high)(text)
        if not value.is_integer():
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
        return int(value)

    return _spanning(low, high, parse)


def sweep(low: float, high: float) -> Callable[[str], list[float]]:
    """Numbers and START:STEP:STOP ranges, with commas between."""
    one = number(low, high)

    def expand(text: str) -> list[float]:
        parts = text.split(":")
        if len(parts) == 1:
            return [one(text)]
        if len(parts) > 3:
            raise argparse.ArgumentTypeError(f"'{text}' is not START:STEP:STOP")
        start, stop = one(parts[0]), one(parts[-1])
        step = number(low - high, high - low)(parts[1]) if len(parts) == 3 else 1.0
        if step == 0 or not 0 <= (stop - start) / step < MOST_POINTS:
            raise argparse.ArgumentTypeError(
                f"'{text}' must be START:STEP:STOP with 1 to {MOST_POINTS} points"
            )
        count = math.floor((stop - start) / step + 1e-9) + 1
        return [round(start + i * step, 10) for i in range(count)]

    return _spanning(low, high, lambda text: [x for part in text.split(",") for x in expand(part)])


def listed(one: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def parse(text: str) -> list[Any]:
        return [one(part) for part in text.split(",")]

    setattr(parse, "names", getattr(one, "names", ()))
    setattr(parse, "span", getattr(one, "span", ""))
    return parse


def choice(names: Sequence[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in names:
            raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(names)}")
        return text.lower()

    setattr(parse, "names", names)  # for shell completion
    return parse


@functools.cache
def warn(text: str) -> None:
    """Once, however many points of a sweep have the same cause."""
    print(f"gr_kite: warning: {text}", file=sys.stderr, flush=True)


def warn_unused(args: argparse.Namespace, names: Sequence[str], where: str) -> None:
    """For flags that have no effect here. Version 1.0 took them, so they are not refused."""
    for name in names:
        if name in args.given or getattr(args, name) is True:
            warn(f"--{name.replace('_', '-')} has no effect {where}")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def add_console(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object per result")
    parser.add_argument(
        "--progress", action="store_true", help="show progress even if stderr is not a terminal"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=whole(0, 2**32 - 1),
        default=1,
        help="seed of the code and of any simulation (default 1)",
    )


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads",
        type=whole(1, 1024),
        default=core_count(),
        metavar="N",
        help="threads to work on (default: one per core)",
    )


def add_k(parser: argparse.ArgumentParser, default: int, several: bool = False) -> None:
    parser.add_argument(
        "-k",
        # A sweep's --matrix may have any k; a code checks its own range.
        type=listed(whole(1, MOST_MATRIX_BITS)) if several else whole(64, 131072),
        default=str(default),
        help="data bits per frame, 64 to 131072 (default %(default)s)",
    )


def add_code(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """With several, --code and -k take lists."""
    family = choice(FAMILIES + ("raptor",) * several)
    parser.add_argument(
        "--code",
        type=listed(family) if several else family,
        default="lifted",
        metavar="FAMILY",
        help="the code family: lifted (default), short, improved or original"
        + ", or raptor for comparison" * several,
    )
    add_k(parser, 8192, several)
    add_seed(parser)
    parser.add_argument(
        "--q",
        default="formula",
        metavar="Q",
        help="q-sequence of improved and original: formula (default), table, "
        "19 values with commas between, or a file",
    )
    parser.add_argument(
        "--design",
        default="",
        metavar="FILE",
        help="a file from `gr_kite design`, in place of the built-in design"
        + ", or a Raptor code's degrees" * several,
    )


def add_setting(parser: argparse.ArgumentParser, name: str, help: str = "") -> None:
    """The flag of a link setting, from its row of the table."""
    setting = SETTINGS[name]
    kind, text = type(setting.default), setting.meaning.replace("%", "%%")
    if kind is bool:
        parser.add_argument(setting.flag, action="store_true", help=text)
        return
    how: dict[str, Any] = {"default": setting.default, "metavar": setting.metavar or None}
    if setting.range:
        low, high = setting.range
        how.update(type=whole(int(low), int(high)) if kind is int else number(low, high))
    elif setting.choices and setting.metavar:  # too many for the usage line
        how.update(type=choice(setting.choices))
        text += f" [{', '.join(setting.choices)}]"
    elif setting.choices:
        how.update(type=kind, choices=list(map(kind, setting.choices)))
    if setting.zero and not setting.default:
        text += f" (default: {setting.zero})"
    elif setting.default != "":
        text += " (default %(default)g)" if kind is float else " (default %(default)s)"
    parser.add_argument(setting.flag, help=help or text, **how)


def add_algorithm(parser: argparse.ArgumentParser) -> None:
    add_setting(parser, "decoder")


def add_decoder(parser: argparse.ArgumentParser) -> None:
    add_algorithm(parser)
    add_setting(parser, "iterations")


def make_code(args: argparse.Namespace, family: str, k: int, lowest_rate: float = 1) -> code:
    q, design = args.q, args.design
    if q not in ("formula", "table"):
        if "," in q and not os.path.exists(q):
            try:
                q = listed(number(0, 1))(q)
            except argparse.ArgumentTypeError as error:
                raise ValueError(f"argument --q: {error}") from None
            if _internal.q_rises(q):
                warn("--q is in ascending order, but q_19, the largest, should come first")
        elif design or family in ("lifted", "short"):
            raise ValueError("--q needs --code improved or original, and no --design")
        else:
            q, design = "formula", q
    extended = family == "original" and lowest_rate < 0.05
    length = min(100 * k, math.ceil(k / lowest_rate)) if extended else 0
    return code(family, k, args.seed, q=q, design=design, max_length=length)


def add_link(parser: argparse.ArgumentParser, **helps: str) -> None:
    """`helps` replaces the help of the settings that it names."""
    add_code(parser)
    for name, setting in SETTINGS.items():
        if setting.flag:
            add_setting(parser, name, helps.get(name, ""))


def make_link(args: argparse.Namespace, **more: Any) -> link_config:
    """`more` adds to the settings that the flags give, or replaces them."""
    if (args.air_format, args.waveform) == (1, "ofdm") and {"air_format", "waveform"} <= args.given:
        raise ValueError("--air-format 1 has only the single carrier, so no --waveform ofdm")
    if args.no_encryption and not args.key:
        raise ValueError("--no-encryption needs --key; without one nothing is authenticated")
    settings = {}
    for setting in (setting for setting in SETTINGS.values() if setting.flag):
        value = getattr(args, setting.dest)
        settings[setting.name] = value != setting.default if isinstance(value, bool) else value
        policies = setting.conditions.get("policy")
        if policies and args.policy not in policies and not setting.strict:
            where = f"under the {args.policy} policy; it needs --policy {'|'.join(policies)}"
            warn_unused(args, [setting.dest], where)
    return link_config(make_code(args, args.code, args.k, args.rate or 1), **{**settings, **more})
