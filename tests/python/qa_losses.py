# SPDX-License-Identifier: GPL-3.0-or-later
"""No file is lost, cut short, overwritten or exposed without a word."""

import errno
import glob
import os
import resource
import stat
import struct
import unittest
from unittest import mock

from gnuradio import gr_unittest, kite
from gnuradio.kite import _cli, _files
from gnuradio.kite._transfer import envelope, envelope_1, outputs
from gnuradio.kite._transfer.envelope import Data, End, Refusal, Start
from gnuradio.kite._transfer.looping import Loop
from gnuradio.kite._transfer.receiving import Receiving
from gnuradio.kite._transfer.sending import Sending
from gnuradio.kite._transfer.source import Source

from qa_envelope import GOLDEN_1, HELLO, ID, drain
from qa_support import TestCase, random_bytes

HELLO_FILE = b"".join(
    map(envelope.pack, (Start(ID, 5), Data(ID, 0, b"hello"), End(ID, 5, HELLO, b"hello.txt")))
)


class qa_losses(TestCase):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        self.data = random_bytes(100_000)

    def source(self, name="in", content=None):
        file = open(self.file(name, content or self.data), "rb", buffering=0)
        self.addCleanup(file.close)
        return Source(file, name)

    def stream(self, *file):
        return drain(Sending(self.source(*file), one_way=True))

    def hear(self, path, *pieces, reply=None):
        """One run of a receiver, with a gap before each piece."""
        receiving = Receiving(outputs.open_output(path), reply)
        try:
            for piece in pieces:
                receiving.gap(restart=piece.startswith(b"KITE"))
                receiving.feed(piece)
        finally:
            receiving.close()
        return receiving

    def limit_files_to(self, count):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        self.addCleanup(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (count, limits[1]))

    def test_progress_outlasts_other_files_whole_or_not(self):
        ours, theirs = self.stream(), self.stream("theirs", self.data[::-1])
        for between in (theirs[:60_000], theirs, GOLDEN_1[:20], GOLDEN_1):
            for piece in (ours[:60_000], between, ours[40_000:]):
                self.hear("out", piece)
            self.assertTrue((self.folder / "out").read_bytes() == self.data)
            os.unlink("out")
        self.hear("out", ours[:60_000], theirs[:60_000], ours[40_000:])
        self.assertTrue((self.folder / "out").read_bytes() == self.data)
        self.assertEqual(len(glob.glob(outputs.ToFile("out").other_parts())), 2)  # with its index

    def test_runs_fill_each_others_holes_when_the_end_comes_first(self):
        stream = self.stream()
        for path, stored in (("out", "out"), ("inbox/", "inbox/in")):
            self.hear(path, stream[40_000:])
            self.hear(path, stream[:60_000])
            self.assertTrue((self.folder / stored).read_bytes() == self.data)

    def test_the_parts_of_release_1_1_are_carried_on(self):
        """The names and the index are as that release wrote them."""
        os.mkdir("inbox")
        stems = {"out": ".gr_kite.276cf527bd610afa", "inbox": "inbox/.gr_kite.8c0932f64cf5fe61"}
        for path, stem in stems.items():
            self.file(stem + ".part", "hel")
            self.file(stem + ".index", b"KITEidx\x01" + ID + struct.pack(">QQ", 0, 3))
            rest = envelope.pack(Data(ID, 3, b"lo")) + envelope.pack(End(ID, 5, HELLO, b"a"))
            self.assertEqual(self.hear(path, rest).stored[0].resumed, 3)
        self.assertEqual(list(self.folder.rglob(".*")), [])

    def test_a_folder_tells_of_each_file_that_it_did_not_get(self):
        stream = self.stream()
        for pieces, words in (
            ((stream[:30_000], stream[50_000:]), r"^in did not arrive whole; .* bytes are kept"),
            ((stream[:30_000],), "^a file of 100,000 bytes did not arrive whole"),
            ((GOLDEN_1[:20],), "^a file of 5 bytes did not arrive whole$"),
            ((stream[:500] + b"damage" + stream[506:],), "wrong checksum"),
        ):
            for index, after in enumerate((HELLO_FILE, GOLDEN_1)):
                receiving = self.hear(f"{len(words)}-{index}/", *pieces, after)
                self.assertEqual((receiving.unfinished, len(receiving.stored)), (1, 1))
                self.assertRegex(receiving.losses[0], words)
        self.assertEqual(self.hear("later/", stream[:30_000], HELLO_FILE, stream).unfinished, 0)

    def test_a_file_is_stored_once_across_a_restart(self):
        stream = self.stream()
        self.hear("inbox/", stream)
        for piece, reply in ((stream, None), (stream[90_000:], None), (stream[-70:], [].append)):
            (again,) = self.hear("inbox/", piece, reply=reply).stored
            self.assertEqual((again.is_new, os.listdir("inbox")), (False, ["in"]))
        self.hear("inbox/", self.stream("in", self.data[::-1]))
        self.assertEqual(sorted(os.listdir("inbox")), ["in", "in-1"])

    def test_a_source_that_shrinks_is_not_sent(self):
        kinds = (lambda s: Sending(s, True), lambda s: Sending(s, False), envelope_1.Sending)
        for make in kinds:
            for size in (0, 1000, 99_999):
                sending = make(self.source())
                sending.next_bytes(), sending.next_bytes()
                getattr(sending, "go_on", int)()
                os.truncate("in", size)
                self.assertRaisesRegex(RuntimeError, f"from 100,000 to {size:,} ", drain, sending)
        source = self.source()
        os.truncate("in", 10)
        self.assertRaisesRegex(RuntimeError, "shrank", Loop, source, kite.link_config())

    def test_a_file_larger_than_the_free_space_is_refused_at_its_start(self):
        disk = mock.Mock(f_blocks=1000, f_bavail=10, f_bfree=10, f_frsize=4096)
        sending, replies = Sending(self.source(), one_way=False), []
        stream, words = drain(sending), "too full: its 100,000 bytes need 59,040 more"
        with mock.patch("os.fstatvfs", return_value=disk):
            self.assertRaisesRegex(RuntimeError, words, self.hear, "out", stream)
            receiving = self.hear("inbox/", stream, HELLO_FILE, reply=replies.append)
        self.assertIn(words, receiving.losses[0])
        self.assertEqual(os.listdir("inbox"), ["hello.txt"])
        self.assertEqual(list(self.folder.rglob(".*")), [])
        self.assertRaisesRegex(RuntimeError, f"cannot store.*{words}", sending.hear, replies[0])

    def test_a_disk_that_fills_names_what_is_kept_and_drops_what_cannot_resume(self):
        stream, replies = self.stream(), []
        piped = envelope.pack(Start(ID, None)) + envelope.pack(Data(ID, 0, bytes(60_000)))
        self.limit_files_to(50_000)
        with self.assertRaisesRegex(RuntimeError, r"^out: .*large; [\d,]+ bytes are kept in /"):
            self.hear("out", stream)
        self.hear("inbox/", piped, HELLO_FILE, reply=replies.append)
        self.assertEqual(os.listdir("inbox"), ["hello.txt"])
        self.assertEqual(envelope.parse_reply(replies[0]), Refusal(ID, os.strerror(errno.EFBIG)))

    def test_a_refusal_cannot_act_on_a_terminal(self):
        reply = envelope.parse_reply(envelope.MARKER + b"N" + ID + b"\x1b[2J\n" + 999 * b"x")
        self.assertEqual(reply.cause, "?[2J?" + 195 * "x")

    def replace_both_ways(self, prepare):
        prepare(self.file("a", "old")), prepare(self.file("b", "old"))
        self.hear("a", HELLO_FILE)
        with _files.whole_output("b") as file:
            file.write(b"hello")
        return [os.stat(name) for name in "ab"]

    def test_a_replaced_file_keeps_its_access_but_no_set_id_bit(self):
        for status in self.replace_both_ways(lambda path: path.chmod(0o6750)):
            self.assertEqual((status.st_size, stat.S_IMODE(status.st_mode)), (5, 0o750))

    @unittest.skipIf(os.geteuid(), "only root gives a file away")
    def test_a_replaced_file_is_never_opened_to_another_group(self):
        def prepare(path):
            os.chown(path, 1234, 1234)
            path.chmod(0o640)

        for status in self.replace_both_ways(prepare):
            self.assertEqual((status.st_uid, status.st_gid), (1234, 1234))
        with mock.patch("os.fchown", side_effect=PermissionError):
            for name in "ab":
                prepare(self.folder / name)
            for status in self.replace_both_ways(lambda path: None):
                self.assertEqual(stat.S_IMODE(status.st_mode), 0o600)

    def test_no_output_lands_on_an_input(self):
        for name in ("K", "in", "a.sigmf-meta", "a.sigmf-data", ".gr_kite.0.part"):
            self.file(name, "precious")
        os.symlink("K", "soft.cf32"), os.link("K", "hard"), os.symlink(".", "here")
        parser = _cli.build_parser()

        def check(line):
            _cli.require_files_apart(parser.parse_args(line.split()))

        for line in (
            *(f"rx -o {name} --key K --radio b.cf32" for name in ("K", "hard", "here/soft.cf32")),
            "rx -o out --key K --record soft.cf32 --radio zmq:1,2",
            "rx -o out --key a.sigmf-data --record a --radio zmq:1,2",
            "rx -o a.sigmf-data --radio a.sigmf-meta",
            "rx -o new.sigmf-data --record new --radio zmq:1,2",
            "rx -o out --record a.sigmf-data --radio a.sigmf-meta",
            "rx -o here/ --key .gr_kite.0.part --radio zmq:1,2",
            "rx -o in --design in --radio zmq:1,2",
            "tx in --key K --radio soft.cf32",
            "tx a.sigmf-data --radio a.sigmf-meta",
            "link in -o K --key K",
            "survey --report hard --key K --radio zmq:1,2",
            "code --design in --alist in",
            "ber --ebn0 1 --matrix in --plot in",
        ):
            with self.assertRaisesRegex(ValueError, "different names|rename it", msg=line):
                check(line)
        for line in (
            "rx -o here/ --key K --radio a.sigmf-meta --record b",
            "link /dev/null -o /dev/null",
            "tx K --key K --radio b.cf32",
        ):
            check(line)


if __name__ == "__main__":
    gr_unittest.main()
