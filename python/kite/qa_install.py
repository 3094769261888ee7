# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs into a fresh prefix, uses that as a stranger would, and uninstalls."""

import os
import sys

from gnuradio import gr_unittest

from qa_support import BUILD, ROOT, TestCase, code_blocks


class qa_install(TestCase):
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

        page = ROOT / "docs" / "first-flowgraph.md"
        self.file("main.cc", *code_blocks(page, "cpp"))
        self.file("CMakeLists.txt", *code_blocks(page, "cmake"))
        self.execute(
            "cmake", "-G", "Ninja", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", env=clean
        )
        self.execute("cmake", "--build", "build", env=clean)
        self.execute(self.folder / "build" / "round_trip", env=clean)

        self.execute("cmake", "-P", ROOT / "cmake" / "uninstall.cmake", cwd=BUILD)
        self.assertEqual(
            [path for path in prefix.rglob("*") if "kite" in path.name or not path.is_dir()], []
        )


if __name__ == "__main__":
    gr_unittest.main()
