# SPDX-License-Identifier: GPL-3.0-or-later
"""Keys and link names on the command line. tests/qa_keys.cc has the forgeries."""

import os
import stat
import tempfile

from gnuradio import gr_unittest, kite

from qa_support import GR_KITE, TestCase, free_ports, random_bytes


class qa_keys(TestCase):
    def setUp(self):
        super().setUp()
        self.data = random_bytes(3000)
        self.file("in", self.data)
        self.key = self.folder / self.result("key", "-o", "a.key")["file"]

    def test_a_key_is_private_and_never_replaced_or_printed(self):
        before = self.key.read_text()
        self.assertEqual(stat.S_IMODE(self.key.stat().st_mode), 0o600)
        self.assert_fails(2, "never replaced", "key", "-o", "a.key")
        self.assert_fails(2, "never printed", "key", "-o", "-")
        self.assertEqual(self.key.read_text(), before)

    def test_a_key_that_others_can_reach_draws_a_warning_in_a_flowgraph_too(self):
        def said(mode, folder_mode=0o700):
            self.key.chmod(mode)
            self.folder.chmod(folder_mode)
            with tempfile.TemporaryFile() as log, open(os.dup(2)) as stderr:
                os.dup2(log.fileno(), 2)
                try:
                    kite.transceiver(kite.link_config(key_file=str(self.key)))
                finally:
                    os.dup2(stderr.fileno(), 2)
                return os.pread(log.fileno(), 1000, 0).decode()

        self.assertEqual(said(0o600) + said(0o400, 0o1777), "")
        self.assert_one_line(said(0o640), f"other users can read the key file {self.key}")
        self.assert_one_line(said(0o602), "other users can write")
        self.assert_one_line(said(0o600, 0o777), "other users can replace")

    def test_a_recording_opens_with_its_key_alone_and_rx_names_the_cause(self):
        self.result("key", "-o", "b.key")
        air = "--radio", "air.sigmf-meta"
        said = self.execute(GR_KITE, "tx", "in", *air, "--key", "a.key", "--link", "club")
        for text in (str(said), (self.folder / "air.sigmf-meta").read_text()):
            self.assertNotIn(self.key.read_text().split()[-1], text)
        rx = "rx", "-o", "out", *air
        self.assert_fails(1, "the other end uses a key", *rx)
        self.assert_fails(1, "different keys", *rx, "--key", "b.key")
        self.assert_fails(1, "another link name", *rx, "--key", "a.key", "--link", "other")
        self.assertFalse((self.folder / "out").exists())
        self.result(*rx, "--key", "a.key")
        self.assertEqual((self.folder / "out").read_bytes(), self.data)

    def test_a_keyed_node_takes_no_open_traffic(self):
        for air_format in (1, 2):
            self.result("tx", "in", "--radio", "air.cf32", "--air-format", air_format)
            self.assert_fails(
                1, "has no key", "rx", "-o", "out", "--radio", "air.cf32", "--key", "a.key"
            )

    def test_two_keyed_ends_move_a_file(self):
        a, b = free_ports(2)
        both = "--key", "a.key", "--no-encryption", "--timeout", 90
        rx = self.spawn(GR_KITE, "rx", "-o", "out", "--radio", f"zmq:{a},{b}", *both)
        self.assertTrue(self.result("tx", "in", "--radio", f"zmq:{b},{a}", *both)["confirmed"])
        self.assertEqual(rx.wait(100), 0)
        self.assertEqual((self.folder / "out").read_bytes(), self.data)


if __name__ == "__main__":
    gr_unittest.main()
