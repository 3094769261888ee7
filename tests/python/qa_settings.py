# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings table, and each interface that follows from it."""

import contextlib
import io
import pathlib
import re
import runpy
import types
import warnings

from gnuradio import gr_unittest, kite
from gnuradio.kite import _cli
from gnuradio.kite._cli import options
from gnuradio.kite._settings import SETTINGS

from qa_examples import grc_platform
from qa_support import ROOT, TestCase

CODE = kite.code(k=256)


def companions(setting):
    """The other settings under which this one applies."""
    return {
        name: type(SETTINGS[name].default)(values[0]) for name, values in setting.conditions.items()
    }


def other_value(setting):
    """A valid value that is not the default."""
    kind = type(setting.default)
    if kind is bool:
        return not setting.default
    if setting.choices:
        return next(value for value in map(kind, setting.choices) if value != setting.default)
    if setting.range:
        return kind(sum(setting.range) / 2)
    return "text"


def examples():
    """Each setting changed, with what it needs."""
    for name, setting in SETTINGS.items():
        keyed = {"key_file": "text"} if name == "encrypt" else {}
        yield setting, {**keyed, **companions(setting), name: other_value(setting)}


def values_of(link):
    return {name: getattr(link, name) for name in SETTINGS}


def from_flags(*flags):
    """The link of these flags, and what was printed."""
    parser = options.Parser()
    options.add_link(parser)
    options.warn.cache_clear()
    with contextlib.redirect_stderr(io.StringIO()) as said:
        return options.make_link(parser.parse_args(["-k", "256", *flags])), said.getvalue()


class qa_settings(TestCase):
    @classmethod
    def setUpClass(cls):
        cls.platform = grc_platform()

    def block(self, kind="variable_kite_link", **parameters):
        graph = self.platform.make_flow_graph()
        graph.options_block.params["id"].set_value("top")
        variable = graph.new_block("variable")
        variable.params["id"].set_value("unset")
        variable.params["value"].set_value("''")
        block = graph.new_block(kind)
        for name, value in {"id": "it", **parameters}.items():
            block.params[name].set_value(value)
        graph.rewrite()
        graph.validate()
        return block

    def from_grc(self, **parameters):
        """The link as GRC evaluates it, and as its program does."""
        block = self.block(code="kite.code(k=256)", **parameters)
        self.assertEqual(block.get_error_messages(), [])
        names = {"kite": kite, "self": types.SimpleNamespace(), "unset": ""}
        exec(block.templates.render("var_make"), names)
        return block.parent_flowgraph.namespace["it"], names["it"]

    def test_generated_files_are_fresh(self):
        for path, text in runpy.run_path(ROOT / "apps/make_settings.py")["checked_in"]().items():
            self.assertEqual(path.read_text(), text, "run cmake --build build --target generate")

    def test_each_member_has_a_row(self):
        header = (ROOT / "include/gnuradio/kite/link_config.h").read_text()
        members = re.findall(r"^    [\w:]+ (\w+)(?: =.*|\{.*)?;", header, re.M)
        self.assertEqual(members, ["code", *SETTINGS])

    def test_python_flags_and_grc_give_the_same_link(self):
        for setting, given in examples():
            with self.subTest(setting.name):
                expected = {**values_of(kite.link_config(CODE, **given)), **given}
                self.assertEqual(values_of(kite.link_config(CODE, **given)), expected)
                parameters = {SETTINGS[name].grc_id: value for name, value in given.items()}
                for link in self.from_grc(**parameters):
                    self.assertEqual(values_of(link), expected)
                if setting.flag:
                    flags = [
                        SETTINGS[name].flag + ("" if isinstance(value, bool) else f"={value}")
                        for name, value in given.items()
                    ]
                    link, said = from_flags(*flags)
                    self.assertEqual((values_of(link), said), (expected, ""))

    def test_a_range_takes_its_ends_and_no_more(self):
        for name, setting in SETTINGS.items():
            if not setting.range or name == "rate":  # the code has the last word on that
                continue
            low, high = setting.range
            for value in (low, high):
                self.assertEqual(getattr(kite.link_config(CODE, **{name: value}), name), value)
            for value in (-1, high + 1):
                words = f"{name} is {value:.10g}; it must be from {low:.10g} to {high:.10g}"
                self.assertRaisesRegex(ValueError, words, kite.link_config, CODE, **{name: value})

    def test_grc_shows_the_refusal(self):
        with self.assertLogs():
            errors = self.block(step="2").get_error_messages()
        self.assertIn("step is 2; it must be from 0.001 to 1", " ".join(errors))

    def test_refusals_name_the_cause(self):
        for error, words, given in (
            (TypeError, "no setting called 'windw'", {"windw": 3}),
            (TypeError, "window is '3'; it must be of type int", {"window": "3"}),
            (ValueError, "2.5 .* whole number", {"window": 2.5}),
            (ValueError, "step is nan", {"step": float("nan")}),
            (ValueError, "step is 0;", {"step": 0}),
            (ValueError, "this code has rates from", {"rate": 2}),
            (ValueError, "adaptive, fixed, chase or one-way", {"policy": "polite"}),
            (ValueError, "passes is 0, for ever, which needs a loop", {"passes": 0}),
            (ValueError, "loop is true, which needs policy one-way", {"loop": True}),
            (ValueError, "shape is light, which needs policy one-way", {"shape": "light"}),
            (ValueError, "window, in air format 1, is 256", {"window": 256, "air_format": 1}),
            (ValueError, "no link names or keys", {"key_file": "key", "air_format": 1}),
            (ValueError, "name is 65", {"name": "x" * 65}),
        ):
            self.assertRaisesRegex(error, words, kite.link_config, CODE, **given)
        self.assertRaises(TypeError, kite.link_config, CODE, "qpsk")
        self.assertEqual(kite.link_config(code=CODE, key_file=pathlib.Path("a")).key_file, "a")

    def test_grc_ignores_what_is_left_in_a_hidden_field(self):
        self.assertEqual(self.block(shape="light").params["shape"].hide, "all")
        for link in self.from_grc(shape="light", looped=True):
            self.assertEqual((link.shape, link.loop), ("auto", False))

    def test_the_mapper_and_demapper_take_every_modulation_and_no_other(self):
        for kind in ("kite_qam_mapper", "kite_soft_demapper"):
            for name in (*SETTINGS["modulation"].choices, "5qam"):
                block = self.block(kind, modulation=name)
                refused = any("Assertion" in text for text in block.get_error_messages())
                self.assertEqual(refused, name == "5qam")
                self.assertIn(f"('{name}'", block.templates.render("make"))

    def test_a_blank_key_is_refused_by_every_command_that_takes_one(self):
        parse = _cli.build_parser().parse_args
        for command in ("tx", "rx", "link", "tunnel", "survey", "simulate"):
            for blank in (["--key", ""], ["--key", " "], ["--key="]):
                with self.assertRaisesRegex(ValueError, "--key: its value is blank"):
                    parse([command, *blank])

    def test_another_blank_value_draws_a_warning(self):
        for flag, blank in (("--link", ""), ("--link", " "), ("--design", "")):
            self.assertIn(f"warning: {flag}: its value is blank", from_flags(flag, blank)[1])

    def test_no_key_draws_a_warning_only_where_one_was_meant(self):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            kite.link_config(CODE, key_file="", encrypt=True)
            for literal in ("", "''", '""', "a.key"):
                self.from_grc(key_file=literal)
        with self.assertWarnsRegex(UserWarning, "nothing on this link is authenticated"):
            kite.link_config(CODE, encrypt=False)
        with self.assertWarnsRegex(UserWarning, "nothing on this link is authenticated"):
            self.from_grc(encrypt=False)
        with self.assertWarnsRegex(UserWarning, "the Key File of it is empty"):
            self.from_grc(key_file="unset")


if __name__ == "__main__":
    gr_unittest.main()
