# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's settings, as the table in lib/settings/table.cc describes them."""

from typing import Any, NamedTuple, Optional

from .kite_python import link_config


class Setting(NamedTuple):
    """lib/settings/table.h explains the fields."""

    name: str
    default: Any
    help: str
    choices: list[str]
    range: Optional[tuple[float, float]]
    zero: str
    is_path: bool
    conditions: dict[str, list[str]]
    strict: bool
    flag: str
    metavar: str
    label: str
    grc_id: str
    tab: str
    on_face: bool

    @property
    def dest(self) -> str:
        """Where argparse keeps the flag's value."""
        return self.flag.lstrip("-").replace("-", "_")

    @property
    def meaning(self) -> str:
        """The help, after the conditions under which the setting applies."""
        needs = [
            f"{name.replace('_', ' ')} {_listed(values, 'or')}"
            for name, values in self.conditions.items()
        ]
        return f"with {_listed(needs, 'and')}: {self.help}" if needs else self.help


def _listed(words: list[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if words[1:] else words[0]


SETTINGS = {row["name"]: Setting(**row) for row in link_config._table()}
