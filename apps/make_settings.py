# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the files that follow from the link's settings table.

make_settings.py: rewrites the checkout's GRC block and reference page.
make_settings.py STUB: writes the type stub that is installed.
"""

import pathlib
import re
import sys
import textwrap
from typing import Any, Iterator

import yaml
from gnuradio.kite._settings import SETTINGS, Setting

ROOT = pathlib.Path(__file__).resolve().parents[1]
NOTICE = "Made from lib/settings/table.cc by `cmake --build build --target generate`."
DTYPES = {int: "int", float: "real", str: "string"}


def spelled(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def allowed(setting: Setting, quote: str = "") -> str:
    """The values that it takes, in words."""
    if setting.range:
        span = " to ".join(map(spelled, setting.range))
        return f"{span}; 0: {setting.zero}" if setting.zero else span
    return ", ".join(quote + choice + quote for choice in setting.choices)


def is_menu(setting: Setting) -> bool:
    """GRC holds a menu's value as text, whatever the setting's type."""
    return bool(setting.choices) or isinstance(setting.default, bool)


def holds(setting: Setting) -> str:
    """Its conditions, as an expression of the block's parameters."""
    return " and ".join(
        f"{SETTINGS[name].grc_id} in {values}" for name, values in setting.conditions.items()
    )


def parameter(setting: Setting) -> dict[str, Any]:
    made: dict[str, Any] = {"id": setting.grc_id, "label": setting.label}
    if setting.tab:
        made["category"] = setting.tab
    made["dtype"] = "file_open" if setting.is_path else DTYPES.get(type(setting.default))
    made["default"] = spelled(setting.default)
    if isinstance(setting.default, bool):
        made.update(dtype="enum", options=["False", "True"], option_labels=["No", "Yes"])
    elif setting.choices:
        made.update(dtype="enum", options=setting.choices)
    hide = "'none'" if setting.on_face else "'part'"
    if setting.default == "":
        hide = f"('none' if {setting.grc_id} else {hide})"
    if setting.conditions:
        hide = f"{hide} if {holds(setting)} else 'all'"
    made["hide"] = f"${{ {hide} }}" if " if " in hide else hide.strip("'")
    return made


def unless_hidden(setting: Setting, expression: str, default: str) -> str:
    """A value left behind in a hidden field must not get the link refused."""
    return f"{expression} if {holds(setting)} else {default}" if setting.strict else expression


def design_value(setting: Setting) -> str:
    """The argument as GRC evaluates it while the flowgraph is edited."""
    value = setting.grc_id
    if isinstance(setting.default, bool):
        value = f"{value} == 'True'"
    elif is_menu(setting):
        value = f"{type(setting.default).__name__}({value})"
    return unless_hidden(setting, value, repr(setting.default))


def program_text(setting: Setting) -> str:
    """The argument as GRC writes it into the program."""
    quoted = is_menu(setting) and isinstance(setting.default, str)
    value = f"repr(str({setting.grc_id}))" if quoted else setting.grc_id
    return f"${{{unless_hidden(setting, value, repr(repr(setting.default)))}}}"


def template() -> Iterator[str]:
    yield "self.${id} = ${id} = kite.link_config("
    yield "    ${code},"
    yield from (f"    {name}={program_text(setting)}," for name, setting in SETTINGS.items())
    yield ")"
    # A key from a variable, such as a command-line parameter, can be empty by mistake.
    yield "% if not str(key_file).startswith((chr(34), chr(39))):"
    yield "if not ${id}.key_file:"
    yield "    __import__('warnings').warn("  # an import could hide a name of the flowgraph's
    yield "        'the Key File of ${id} is empty, so nothing is encrypted or authenticated')"
    yield "% endif"


def documentation() -> Iterator[str]:
    yield "The settings of one link. Give both ends the same one.\n"
    yield "Code: the id of a Kite Code; None for the default."
    for setting in SETTINGS.values():
        span = f" [{allowed(setting)}]" if setting.range else ""
        text = f"{setting.label}: {setting.meaning}{span}."
        yield textwrap.fill(text, 92, subsequent_indent="  ", break_on_hyphens=False)


def grc_block() -> str:
    parameters = [
        {"id": "code", "label": "Code", "dtype": "raw", "default": "None"},
        *map(parameter, SETTINGS.values()),
    ]
    values = ", ".join(f"{name}={design_value(setting)}" for name, setting in SETTINGS.items())
    block = {
        "id": "variable_kite_link",
        "label": "Kite Link",
        "category": "[Kite]/Settings",
        "flags": ["show_id", "python"],
        "parameters": parameters,
        # GRC shows link_config's own refusal, so the block needs no asserts.
        "value": f"${{ kite.link_config(code, {values}) }}",
        "templates": {"imports": "from gnuradio import kite", "var_make": "\n".join(template())},
        "documentation": "\n".join(documentation()),
        "file_format": 1,
    }

    class Dumper(yaml.SafeDumper):
        def represent_scalar(self, tag: str, value: Any, style: Any = None) -> yaml.ScalarNode:
            return super().represent_scalar(tag, value, "|" if "\n" in value else style)

    return f"# {NOTICE}\n" + yaml.dump(block, Dumper=Dumper, sort_keys=False, width=10_000)


def page() -> str:
    lines = [
        f"<!-- {NOTICE} -->",
        "# Link settings\n",
        "These are the members of `link_config` in Python and C++, the parameters of Kite Link in",
        "GRC, and flags of `gr_kite`. Give both ends the same. A flag does not take a 0 that is",
        "listed apart from its range: leave the flag out.\n",
        "| setting, flag, GRC label | default | values | meaning |",
        "|---|---|---|---|",
        "| `code`, `--code`, Code | lifted, k = 8192 | | a [Kite Code](codes.md) |",
    ]
    for setting in SETTINGS.values():
        names = [f"`{name}`" for name in (setting.name, setting.flag) if name]
        default = spelled(setting.default)
        cells = (
            ", ".join([*names, setting.label]),
            f"`{default}`" if default else "none",
            allowed(setting, "`"),
            setting.meaning,
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def stub() -> str:
    """The checkout's stub, with each setting in place of its catch-alls."""
    keywords, properties = ["*"], []
    for name, setting in SETTINGS.items():
        kind = type(setting.default).__name__
        given = "Union[str, os.PathLike[str]]" if setting.is_path else kind
        keywords.append(f"{name}: {given} = {setting.default!r}")
        properties.append(f"    @property\n    def {name}(self) -> {kind}: ...\n")
    text = (ROOT / "python" / "kite" / "kite_python.pyi").read_text()
    text = text.replace("**settings: Any", ",\n        ".join(keywords))
    return re.sub(r"    # .*\n    def __getattr__.*\n", "".join(properties), text)


def checked_in() -> dict[pathlib.Path, str]:
    return {
        ROOT / "grc" / "variable_kite_link.block.yml": grc_block(),
        ROOT / "docs" / "settings.md": page(),
    }


if __name__ == "__main__":
    files = {pathlib.Path(sys.argv[1]): stub()} if sys.argv[1:] else checked_in()
    for path, text in files.items():
        path.write_text(text)
