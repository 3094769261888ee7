# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs into a fresh prefix, uses that as a stranger would, and uninstalls."""

import os
import re
import sys

from gnuradio import gr_unittest, kite

from qa_support import BUILD, ROOT, TestCase, code_blocks
from qa_surface import PINNED

COMPLETE = """
source "$1"
COMP_LINE=$2 COMP_POINT=${#2} COMP_TYPE=9
$(complete -p gr_kite | sed 's/.*-F //; s/ .*//') gr_kite
echo "${COMPREPLY[@]}"
"""


class qa_install(TestCase):
    def test_the_man_page_has_every_flag_under_its_command(self):
        page = (BUILD / "share" / "man" / "man1" / "gr_kite.1").read_text()
        sections = page.replace("\\-", "-").replace("\\&", "").split('.SS "')
        flags = re.findall(r"^(gr_kite [a-z ]+) (-[\w-]+)$", PINNED.read_text(), re.M)
        self.assertGreater(len(flags), 200)
        for command, flag in flags:
            if flag not in ("-h", "--help"):
                text = "".join(part for part in sections if part.startswith(command + " "))
                self.assertRegex(text, rf"(?m)^\\fB.*{flag}(?![\w-])", command)

    def test_bash_completes_commands_flags_values_and_files(self):
        self.file("photo.jpg", "")
        environment = {**os.environ, "PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}"}
        for line, words in (
            ("gr_kite tun", ["tunnel"]),
            ("gr_kite link pho", ["photo.jpg"]),
            ("gr_kite link photo.jpg --poli", ["--policy"]),
            ("gr_kite ber --code lifted --mod 1", ["1024qam", "128qam", "16qam"]),
        ):
            script = ("bash", "-c", COMPLETE, "-", ROOT / "apps" / "gr_kite.bash", line)
            out, _ = self.execute(*script, env=environment)
            self.assertEqual(sorted(out.decode().split()), words)

    def test_the_citation_is_of_this_version(self):
        self.assertIn(f"\nversion: {kite.__version__}\n", (ROOT / "CITATION.cff").read_text())

    def test_install_use_and_uninstall(self):
        prefix, clean = self.folder / "a prefix", {
            "PATH": os.environ["PATH"],
            "HOME": str(self.folder),
        }
        manifest = BUILD / "install_manifest.txt"
        if manifest.exists():  # of a real install, which must stay removable
            self.addCleanup(manifest.write_bytes, manifest.read_bytes())
        else:
            self.addCleanup(manifest.unlink)
        self.execute("cmake", "--install", BUILD, "--prefix", prefix)

        command = prefix / "bin" / "gr_kite"
        self.assertRegex(
            self.execute(command, "--version", env=clean)[0], rb"GNU Radio 3\.10.*SIMD \w+"
        )
        self.assertIn(
            b"verified identical", self.execute(command, "link", command, "-o", "out", env=clean)[0]
        )
        (package,) = prefix.glob("lib/*/*/gnuradio/kite")
        script = "from gnuradio import kite; print(open('/proc/self/maps').read())"
        maps, _ = self.execute(
            sys.executable, "-c", script, env={**clean, "PYTHONPATH": str(package.parents[1])}
        )
        self.assertIn(str(prefix).encode(), maps)
        self.assertNotIn(str(BUILD).encode(), maps)

        self.assertTrue((prefix / "share/man/man1/gr_kite.1").exists())
        self.assertTrue((prefix / "share/bash-completion/completions/gr_kite").exists())

        pages = (ROOT / "docs" / "first-flowgraph.md", ROOT / "tests/data/release_1.0/manual.md")
        for program, project in {
            (*code_blocks(page, "cpp"), *code_blocks(page, "cmake")) for page in pages
        }:
            self.file("main.cc", program)
            self.file("CMakeLists.txt", project)
            self.execute(
                "cmake", "-G", "Ninja", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", env=clean
            )
            self.execute("cmake", "--build", "build", "--clean-first", env=clean)
            self.execute(self.folder / "build" / "round_trip", env=clean)

        self.execute("cmake", "-P", ROOT / "cmake" / "uninstall.cmake", cwd=BUILD)
        self.assertEqual(
            [path for path in prefix.rglob("*") if "kite" in path.name or not path.is_dir()], []
        )


if __name__ == "__main__":
    gr_unittest.main()
