# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the manual.

Blocks marked `sh` or `python` run as written, a page at a time in one folder. Those marked
`console` are slow, or need root, a desktop or a radio; their gr_kite lines must parse.
"""

import os
import re
import shlex
import sys

from gnuradio import gr_unittest
from gnuradio.kite import _cli

from qa_support import BUILD, ROOT, TestCase, code_blocks, random_bytes
from qa_surface import PINNED

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


class qa_docs(TestCase):
    def test_quick_snippets_run(self):
        environment = {
            **os.environ,
            "PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}",
            "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        }
        self.file("photo.jpg", random_bytes(100_000))
        (self.folder / "examples").symlink_to(ROOT / "examples")
        ran = 0
        for page in PAGES:
            for language, command in (
                ("sh", ("bash", "-e", "-c")),
                ("python", (sys.executable, "-c")),
            ):
                for snippet in code_blocks(page, language):
                    self.execute(*command, snippet, env=environment)
                    ran += 1
        self.assertGreater(ran, 8)

    def test_other_commands_parse(self):
        lines = [
            line
            for page in PAGES
            for snippet in code_blocks(page, "console")
            for line in re.findall(r"gr_kite ([a-z].*)", snippet.replace("\\\n", ""))
        ]
        self.assertGreater(len(lines), 8)
        for line in lines:
            _cli.build_parser().parse_args(shlex.split(line, comments=True))

    def test_help_gives_the_ranges(self):
        parsers, ranges = [_cli.build_parser()], 0
        for parser in parsers:
            shown = " ".join(parser.format_help().split())
            for action in parser._actions:
                if action.nargs == "A...":
                    parsers += action.choices.values()
                elif hasattr(action.type, "span"):
                    self.assertTrue(action.type.span in shown, f"{parser.prog} {action.dest}")
                    ranges += 1
        self.assertGreater(ranges, 100)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
                path = page.parent / target if target else page
                self.assertTrue(path.exists(), f"{page.name}: {target}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
                    self.assertIn(
                        anchor,
                        [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings],
                    )

    def test_every_flag_and_counter_is_in_the_manual(self):
        manual = "".join(page.read_text() for page in PAGES)
        surface = PINNED.read_text()
        for flag in set(re.findall(r"^gr_kite .*(--[\w-]+)$", surface, re.M)):
            self.assertTrue(re.search(rf"{flag}(?![\w-])", manual), flag)
        for name in set(re.findall(r"^(?:stats|status|tag) (?:\w+ )?(\w+)$", surface, re.M)):
            self.assertTrue(f"`{name}`" in manual, name)


if __name__ == "__main__":
    gr_unittest.main()
