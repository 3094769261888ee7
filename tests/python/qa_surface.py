# SPDX-License-Identifier: GPL-3.0-or-later
"""The public surface only grows, and includes only point down.

tests/data/surface.txt has a line for each public name. A line may be added, which
`KITE_PIN=1 ./test -R surface` does, but never changed or removed. A default may change only
through CHANGED_DEFAULTS, and with a line in the release notes.
"""

import argparse
import ast
import inspect
import os
import re
import runpy

import pmt
import yaml
from gnuradio import gr_unittest, kite
from gnuradio.kite import _cli

from qa_support import ROOT, SymbolLink, TestCase, stored

PINNED = ROOT / "tests" / "data" / "surface.txt"
LAYERS = (
    *re.search(r"set\(layers (.*)\)", (ROOT / "lib" / "CMakeLists.txt").read_text())[1].split(),
    "blocks",
    "radio",
)

# Defaults that have changed since they were pinned: the pinned line, and today's value.
CHANGED_DEFAULTS = {
    # Since 1.1 the link sizes its window.
    "c++ link_config.h link_config: int64_t window = 32": "0",
    "grc variable_kite_link window = 32": "0",
    "python link_config.__init__ *window 32": "0",
    # A link now moves to the newest air format that its peer reads.
    "c++ link_config.h link_config: int64_t air_format = 2": "0",
    "grc variable_kite_link air_format = 2": "0",
    "python link_config.__init__ *air_format 2": "0",
}


def cxx():
    """Each declaration, with the scope that it is in."""
    for header in (ROOT / "include" / "gnuradio" / "kite").iterdir():
        yield f"c++ {header.name}"
        text = re.sub(
            r"/\*.*?\*/|//[^\n]*|^#[^\n]*|KITE_API|public:",
            "",
            header.read_text(),
            flags=re.S | re.M,
        )
        scopes = []
        for words, end in re.findall(r"((?:[^;{}]|\{\})*)([;{}])", text):
            words = " ".join(words.split()).replace("( ", "(")
            if end == "{":
                scopes.append(words.split()[1])
            if words:
                yield f"c++ {header.name} {scopes[-1]}: {words}"
            if end == "}":
                scopes.pop()


def parameters(function):
    """(name, default) of a Python function, or of the last overload of a bound one."""
    if inspect.isfunction(function):
        return [
            (
                "*" * (p.kind == p.KEYWORD_ONLY) + name,
                "" if p.default is p.empty else repr(p.default),
            )
            for name, p in inspect.signature(function).parameters.items()
        ]
    signature = re.findall(r"^(?:\d\. )?\w+\((.*)\) ->", function.__doc__, re.M)[0]
    found, star = [], ""
    for part in filter(None, re.sub(r"\[[^=]*?\](?=[, ]|$)", "", signature).split(", ")):
        star = "*" if part == "*" else star
        if part != "*":
            found.append((star + part.split(":")[0], part.partition(" = ")[2]))
    return found


def members():
    for name in kite.__all__:
        thing = getattr(kite, name)
        yield name, thing
        for member in vars(thing) if inspect.isclass(thing) else ():
            if member == "__init__" or not member.startswith("_"):
                yield f"{name}.{member}", getattr(thing, member)


def python():
    for name, thing in members():
        yield f"python {name}"
        if inspect.isroutine(thing):
            for place, (parameter, default) in enumerate(parameters(thing)):
                if parameter != "self":
                    position = "" if "*" in parameter else f"{place}:"
                    yield f"python {name} {position}{parameter} {default}".strip()


def grc():
    for path in (ROOT / "grc").iterdir():
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            yield f"grc {block['id']} {parameter['id']} = {parameter.get('default', '')}".strip()
            yield from (
                f"grc {block['id']} {parameter['id']} may be {option}"
                for option in parameter.get("options", ())
            )
        for side in ("inputs", "outputs"):
            for place, port in enumerate(block.get(side, ())):
                yield f"grc {block['id']} {side} {port.get('id') or (place, port['dtype'])}"


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
        else:
            yield from (
                f"{parser.prog} {name}" for name in action.option_strings or [action.metavar]
            )
            yield from (
                f"{parser.prog} {action.option_strings[0]} {choice}"
                for choice in action.choices or ()
            )


class qa_surface(TestCase):
    def keys(self):
        from gnuradio import blocks

        top, status, symbols, llrs = (
            SymbolLink(data=b"x"),
            blocks.message_debug(),
            blocks.vector_sink_c(),
            blocks.vector_sink_f(),
        )
        top.msg_connect(top.decoder, "status", status, "store")
        top.connect(top.mapper, symbols)
        top.connect(top.demapper, llrs)
        self.run_to_end(top)
        yield from (f"status {key}" for key in pmt.to_python(stored(status)[0]))
        for tag in (*symbols.tags(), *llrs.tags()):
            yield f"tag {tag.key}"
            if str(tag.key) == "kite_burst":
                yield from (f"tag kite_burst {key}" for key in pmt.to_python(tag.value))
        ends = ",".join(f"ipc://{self.folder}/{way}" for way in ("there", "back"))
        for name, thing in members():
            if hasattr(thing, "stats"):
                made = thing(f"zmq:{ends}") if name == "radio" else thing()
                yield from (f"stats {name} {key}" for key in made.stats())
                getattr(made, "close", lambda: None)()
        for command in (
            ("link", self.file("in", "x"), "-o", "out"),
            ("code",),
            ("ber", "--ebn0", 3, "--frames", 1),
            ("harq", "--esn0", 3, "--frames", 1),
            ("simulate", "--esn0", 10, "--seconds", 0.01),
            ("tx", "in", "--radio", "a.cf32"),
            ("rx", "-o", "out", "--radio", "a.cf32"),
        ):
            yield from (f"json {command[0]} {key}" for key in self.result(*command))

    def test_the_surface_is_the_pinned_one(self):
        now = {*cxx(), *python(), *grc(), *flags(_cli.build_parser()), *self.keys()}
        for line, default in CHANGED_DEFAULTS.items():
            today = f"{line.rpartition(' ')[0]} {default}"
            self.assertIn(today, now)
            now ^= {today, line}
        pinned = set(PINNED.read_text().splitlines())
        self.assertEqual(sorted(pinned - now), [], "users may depend on these")
        if "KITE_PIN" in os.environ:
            PINNED.write_text("".join(line + "\n" for line in sorted(now)))
        else:
            self.assertEqual(
                sorted(now - pinned), [], "these would be public for good; KITE_PIN=1 pins them"
            )

    def test_python_has_docstrings_and_stubs(self):
        stubs = {}
        for node in ast.parse(runpy.run_path(ROOT / "apps/make_settings.py")["stub"]()).body:
            if isinstance(node, (ast.ClassDef, ast.FunctionDef)):
                stubs[node.name] = node
                stubs.update(
                    {
                        f"{node.name}.{inner.name}": inner
                        for inner in node.body
                        if hasattr(inner, "name")
                    }
                )
        for name, thing in members():
            if not name.endswith("__init__"):
                self.assertTrue(re.sub(r"^\w+\(.*\) -> .*", "", thing.__doc__ or "").strip(), name)
            if "kite_python" not in getattr(kite, name.split(".")[0]).__module__ or name.endswith(
                ".stats"
            ):
                continue
            self.assertIn(name, stubs)
            if inspect.isroutine(thing):
                arguments = stubs[name].args
                self.assertEqual(
                    [a.arg for a in arguments.args] + ["*" + a.arg for a in arguments.kwonlyargs],
                    [parameter for parameter, _ in parameters(thing)],
                    name,
                )

    def test_includes_point_down(self):
        self.assertEqual(
            {path.name for path in (ROOT / "lib").iterdir() if path.is_dir()}, set(LAYERS)
        )
        for level, layer in enumerate(LAYERS):
            for path in (ROOT / "lib" / layer).rglob("*.[ch]*"):
                text = path.read_text()
                self.assertLessEqual(
                    set(re.findall(r'#include "(\w+)/', text)), set(LAYERS[: level + 1]), path
                )
                if layer not in ("blocks", "radio"):
                    self.assertNotRegex(
                        text, r"pmt::|gr::\w*block|#include <gnuradio/\w*block", path
                    )


if __name__ == "__main__":
    gr_unittest.main()
