# SPDX-License-Identifier: GPL-3.0-or-later
"""The file envelope and both ends of a transfer, with no link between them."""

import hashlib
import os
import random
import tempfile

from gnuradio import gr_unittest
from gnuradio.kite._transfer import envelope, envelope_1, outputs
from gnuradio.kite._transfer.envelope import Busy, Data, End, Holding, Receipt, Start
from gnuradio.kite._transfer.ranges import Ranges
from gnuradio.kite._transfer.receiving import Receiving
from gnuradio.kite._transfer.sending import Sending
from gnuradio.kite._transfer.source import Source
from hypothesis import given, settings
from hypothesis import strategies as st

from qa_support import LONG_RUN, TestCase, random_bytes

ID = bytes(range(1, 9))
HELLO_SHA256 = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824"
HELLO = bytes.fromhex(HELLO_SHA256)

# These pin version 2. They must read the same in every release, and never be made again.
GOLDEN_RECORDS = {
    "4b49544502 53 0102030405060708 0000000000000005 0000 940a8eb2": Start(ID, 5),
    "4b49544502 41 0102030405060708 ffffffffffffffff 0000 a77fb877": Start(ID, None, True),
    "4b49544502 44 0102030405060708 0000000000000000 0005 bbd70897 68656c6c6f": Data(
        ID, 0, b"hello"
    ),
    "4b49544502 45 0102030405060708 0000000000000005 0025 51906aec"
    + HELLO_SHA256
    + "612e747874": End(ID, 5, HELLO, b"a.txt"),
}
GOLDEN_REPLIES = {
    "4b49544502 48 0102030405060708 0000000000000009"
    + HELLO_SHA256
    + "0000000000000000 0000000000000005": Holding(ID, 9, HELLO, [(0, 5)]),
    "4b49544502 52 0102030405060708" + HELLO_SHA256: Receipt(ID, HELLO),
    "4b49544502 42 0102030405060708": Busy(ID),
}
GOLDEN_1 = bytes.fromhex("4b49544501 0000000000000005 00000005 68656c6c6f 00000000" + HELLO_SHA256)

FUZZING = "KITE_FUZZ" in os.environ  # by ./test --fuzz, with new inputs each time
fuzz = settings(
    max_examples=3000 if LONG_RUN or FUZZING else 100,
    derandomize=not FUZZING,
    deadline=None,
    database=None,
)
positions = st.integers(0, 40) | st.integers(0, 2**64 - 1)
ids = st.sampled_from([ID, bytes(8)])
digests = st.sampled_from([HELLO, hashlib.sha256().digest()])
contents = st.sampled_from([b"hello", b"he", b"llo"]) | st.binary(max_size=40)
records = st.one_of(
    st.builds(Start, ids, positions, st.booleans()),
    st.builds(Data, ids, st.sampled_from([0, 2]) | st.integers(0, 2**63), contents),
    st.builds(End, ids, st.sampled_from([0, 5]) | positions, digests, st.binary(max_size=300)),
).map(envelope.pack)
scraps = st.builds(
    lambda whole, count: whole[:count], records | st.just(GOLDEN_1), st.integers(0, 60)
)


def drain(sending):
    return b"".join(iter(sending.next_bytes, b""))


class Pair:
    """Both ends, with so many bytes under way between them, and replies as late."""

    def __init__(self, test, make_output, in_flight=40_000):
        self._test, self._make_output, self._in_flight = test, make_output, in_flight
        self.sent, self.receiving = 0, None
        self.start_receiver()
        self.start_sender()

    def start_sender(self):
        self.sending = Sending(self._test.source("in"), one_way=False)
        self._air, self._steps = b"", 0
        self.receiving.gap(restart=True)

    def start_receiver(self):
        """A killed process closes nothing but its descriptors, and loses what it had buffered."""
        if self.receiving:
            self.receiving.close()
            self._air = self._air[3000:]
        self._replies = []
        self.receiving = Receiving(self._make_output(), self._replies.append)
        self.receiving.gap(restart=False)

    def run(self, until=lambda: False):
        for _ in range(100_000):
            if self.sending.confirmed or until():
                return
            while self._replies:
                self.sending.hear(self._replies.pop(0))
            while len(self._air) < self._in_flight and (more := self.sending.next_bytes()):
                self._air += more
                self.sent += len(more)
            self.receiving.feed(self._air[: self._in_flight])
            self._air, self._steps = self._air[self._in_flight :], self._steps + 1
            if self._steps == 10:
                self.sending.go_on()
        raise AssertionError("the transfer is stuck")

    def run_to(self, count):
        self.run(lambda: self.receiving.part and self.receiving.part.count >= count)


class qa_envelope(TestCase):
    def source(self, name):
        file = open(self.folder / name, "rb", buffering=0)
        self.addCleanup(file.close)
        return Source(file, name)

    def to_file(self):
        return outputs.ToFile(str(self.folder / "out"))

    def to_folder(self):
        (self.folder / "inbox").mkdir(exist_ok=True)
        return outputs.ToFolder(str(self.folder / "inbox"))

    def to_pipe(self):
        descriptor = os.open(self.folder / "out", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        output = outputs.ToPipe(descriptor, "-")
        self.addCleanup(output.close)
        return output

    def assert_arrived(self, data):
        self.assertTrue((self.folder / "out").read_bytes() == data)
        self.assertEqual(sorted(os.listdir(self.folder)), ["in", "out"])

    def test_version_2_is_the_golden_one(self):
        for text, record in GOLDEN_RECORDS.items():
            self.assertEqual(envelope.pack(record), bytes.fromhex(text))
            self.assertEqual(list(envelope.Parser().feed(bytes.fromhex(text))), [record])
        for text, reply in GOLDEN_REPLIES.items():
            self.assertEqual(envelope.pack_reply(reply), bytes.fromhex(text))
            self.assertEqual(envelope.parse_reply(bytes.fromhex(text)), reply)

    def test_version_1_is_the_golden_one(self):
        self.file("in", "hello")
        sending, replies = envelope_1.Sending(self.source("in")), []
        self.assertEqual(drain(sending), GOLDEN_1)
        receiving = Receiving(self.to_file(), replies.append)
        for byte in GOLDEN_1:
            receiving.feed(bytes([byte]))
        self.assert_arrived(b"hello")
        self.assertEqual(replies, [HELLO])

    @fuzz
    @given(st.lists(st.tuples(st.booleans(), st.integers(0, 12), st.integers(0, 12))))
    def test_ranges_are_sets(self, steps):
        ranges, model = Ranges(), set()
        for adds, start, stop in steps:
            missing = [at for span in ranges.missing(start, stop) for at in range(*span)]
            self.assertEqual(missing, sorted(set(range(start, stop)) - model))
            (ranges.add if adds else ranges.remove)(start, stop)
            (model.update if adds else model.difference_update)(range(start, stop))
            self.assertEqual([at for span in ranges for at in range(*span)], sorted(model))
            self.assertEqual(len(ranges), sum(at - 1 not in model for at in model))

    @fuzz
    @given(st.lists(records | scraps | st.binary(max_size=20) | st.booleans(), max_size=12))
    def test_no_stream_stores_a_wrong_file_or_leaves_the_folder(self, pieces):
        with tempfile.TemporaryDirectory(dir=self.folder) as inbox:
            receiving = Receiving(outputs.ToFolder(inbox), lambda reply: None)
            for piece in pieces:
                receiving.gap(piece) if isinstance(piece, bool) else receiving.feed(piece)
            receiving.close()
            for file in receiving.stored:
                with open(file.path, "rb") as stored:
                    self.assertEqual(hashlib.sha256(stored.read()).digest(), file.sha256)
            self.assertEqual(
                sorted(os.path.join(inbox, name) for name in os.listdir(inbox) if name[0] != "."),
                sorted(file.path for file in receiving.stored),
            )
        self.assertEqual(os.listdir(self.folder), [])

    @fuzz
    @given(positions, digests, st.lists(st.tuples(positions, positions)), st.binary(max_size=80))
    def test_no_reply_but_a_receipt_confirms(self, reached, digest, spans, junk):
        self.file("in", "hello")
        with open(self.folder / "in", "rb") as file:
            sending = Sending(Source(file, "in"), one_way=False)
            file_id = next(envelope.Parser().feed(sending.next_bytes())).file_id
            sending.hear(envelope.pack_reply(Receipt(file_id, hashlib.sha256().digest())))
            for _ in range(2):
                sending.hear(envelope.pack_reply(Holding(file_id, reached, digest, spans)))
                for kind in (b"H", b"R", b""):
                    sending.hear(envelope.MARKER + kind + file_id + junk)
                drain(sending)
            self.assertFalse(sending.confirmed)
            self.assertEqual(sending.sha256, HELLO)

    def test_a_file_of_envelopes_is_not_mistaken_for_them(self):
        self.file("in", 50 * b"".join(map(bytes.fromhex, GOLDEN_RECORDS)))
        stream = drain(Sending(self.source("in"), one_way=True))
        for start in range(0, 1000, 7):
            found = {record.file_id for record in envelope.Parser().feed(stream[start:])}
            self.assertEqual(found, {stream[6:14]})

    def test_our_own_crc_does_not_complete_a_header_inside_the_file(self):
        inner = envelope.pack(Start(ID, 5))
        for offset in range(2000):  # the CRC ends in any given byte for one in 256
            stream = envelope.pack(Data(bytes(8), offset, inner))
            self.assertNotIn(inner, stream)

    def test_ten_megabytes_killed_five_times(self):
        data = random_bytes(10_000_000)
        self.file("in", data)
        for kills in ("sssss", "rrrrr", "srbsr"):
            pair = Pair(self, self.to_file)
            for count, ends in enumerate(kills, 1):
                pair.run_to(count * len(data) // 6)
                if ends in "rb":
                    pair.start_receiver()
                if ends in "sb":
                    pair.start_sender()
                self.assertFalse((self.folder / "out").exists())
            pair.run()
            self.assert_arrived(data)
            self.assertLess(pair.sent, 1.05 * len(data))
            (self.folder / "out").unlink()

    def test_a_changed_source_starts_afresh(self):
        """The change is past the bytes that make the id, and the size is the same."""
        data = bytearray(random_bytes(600_000))
        for restarts in (True, False):
            self.file("in", data)
            pair = Pair(self, self.to_file)
            pair.run_to(300_000)
            data[200_000] ^= 1
            self.file("in", data)
            os.utime(self.folder / "in", (1, 1))  # a change may fall within one tick of the clock
            if restarts:
                pair.start_sender()
            pair.run()
            self.assert_arrived(data)
            self.assertEqual((pair.sending.resumed, pair.receiving.stored[0].resumed), (0, 0))

    def test_a_damaged_part_is_never_named(self):
        data = random_bytes(600_000)
        self.file("in", data)
        for place in (1000, 350_000):  # before a hole, and after it
            pair = Pair(self, self.to_file)
            pair.run_to(200_000)
            pair.receiving.part.add(350_000, data[350_000:360_000])
            pair.receiving.close()
            with open(next(self.folder.glob(".*.part")), "r+b") as part:
                part.seek(place)
                part.write(b"damage")
            pair.start_sender()
            pair.run()
            self.assert_arrived(data)

    def test_a_pipe_carries_on_only_with_the_same_data(self):
        data = random_bytes(600_000)
        self.file("in", data)
        pair = Pair(self, self.to_pipe)
        pair.run_to(200_000)
        pair.start_receiver()
        pair.run_to(400_000)
        pair.start_sender()
        pair.run()
        self.assert_arrived(data)
        for other in (data[::-1], data[:100]):
            self.file("in", data)
            pair = Pair(self, self.to_pipe)
            pair.run_to(200_000)
            self.file("in", other)
            pair.start_sender()
            self.assertRaisesRegex(RuntimeError, "a pipe cannot be rewound", pair.run)
            self.assertTrue(data.startswith((self.folder / "out").read_bytes()))

    def test_copies_with_different_holes_add_up(self):
        data, draw = random_bytes(100_000), random.Random(1)
        self.file("in", data)
        stream = drain(Sending(self.source("in"), one_way=True))
        for make_output in (self.to_file, self.to_pipe):
            receiving = Receiving(make_output(), None)
            for _ in range(6):
                for at in range(0, len(stream), 1018):
                    if draw.random() < 0.05:
                        receiving.gap(restart=False)
                    else:
                        receiving.feed(stream[at : at + 1018])
            self.assertEqual(len(receiving.stored), 1)
            self.assert_arrived(data)

    def test_a_loop_is_stored_once_and_a_second_sending_twice(self):
        self.file("in", "hello")
        stream = drain(Sending(self.source("in"), one_way=True))
        for reply, copies in ((None, 1), (lambda message: None, 3)):
            for version in (stream, GOLDEN_1):
                receiving = Receiving(self.to_folder(), reply)
                for _ in range(3):
                    receiving.gap(restart=True)
                    receiving.feed(version)
                self.assertEqual(len(receiving.stored), copies)
        self.assertEqual(len(os.listdir(self.folder / "inbox")), 8)

    def test_names_from_the_air(self):
        receiving = Receiving(self.to_folder(), lambda reply: None)
        self.file("inbox/mine.txt", "mine")
        (self.folder / "inbox" / "link").symlink_to(self.folder / "outside")
        names = {
            b"mine.txt": "mine-1.txt",
            b"../mine.txt": "mine-2.txt",
            b"link": "link-1",
            os.fsencode(self.folder / "outside"): "outside",
            b"..": "received",
            b"a/": "received-1",
            b"..\\.bashrc": "bashrc",
            b"-rf": "rf",
            b"a\x1b[2J\n\0\xff": "a_[2J___",
            "Größe 1.tar.gz".encode(): "Größe 1.tar.gz",
            b"x" * 250 + b".jpg": "x" * 196 + ".jpg",
        }
        for sent, stored in names.items():
            for record in (Start(ID, 5), Data(ID, 0, b"hello"), End(ID, 5, HELLO, sent)):
                receiving.feed(envelope.pack(record))
            self.assertEqual((self.folder / "inbox" / stored).read_bytes(), b"hello")
        self.assertEqual((self.folder / "inbox" / "mine.txt").read_text(), "mine")
        self.assertEqual(sorted(os.listdir(self.folder)), ["inbox"])
        self.assertEqual(len(os.listdir(self.folder / "inbox")), len(names) + 2)

    def test_a_part_is_not_shared_or_reached_through_a_link(self):
        part = self.to_file().open(ID)
        self.assertRaisesRegex(RuntimeError, "another gr_kite rx", self.to_file().open, ID)
        part.close()
        for make_link, error in ((os.symlink, OSError), (os.link, RuntimeError)):
            make_link(self.file("mine", "mine"), part.path)
            self.assertRaises(error, self.to_file().open, ID)
            self.assertEqual((self.folder / "mine").read_text(), "mine")
            os.unlink(part.path)


if __name__ == "__main__":
    gr_unittest.main()
