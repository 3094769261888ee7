# SPDX-License-Identifier: GPL-3.0-or-later
"""The pieces for a waveform of one's own, and the example on GNU Radio's stock OFDM."""

import functools
import runpy

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr, gr_unittest, kite

from qa_support import (
    SymbolLink,
    TestCase,
    compile_examples,
    make_tag,
    payloads,
    pdu,
    post,
    random_bytes,
    stored,
)

SIZE = gr.sizeof_gr_complex


def vectors(length):
    return blocks.stream_to_vector(SIZE, length), blocks.vector_to_stream(SIZE, length)


def noise(count, esn0_db):
    return np.random.default_rng(2).normal(size=(count, 2)) @ [1, 1j] * (
        10 ** (-esn0_db / 20) / 2**0.5
    )


def through(block, items, sink=blocks.vector_sink_c, tags=(), port=None):
    """Returns the block's stream sink, and what it sent on `port`."""
    top, out, messages = gr.top_block(), sink(), blocks.message_debug()
    top.connect(blocks.vector_source_c(items, tags=tags), block, out)
    if port:
        top.msg_connect(block, port, messages, "store")
    top.run()
    return out, messages


def header(serial, length, **more):
    fields = dict(epoch=7, code_id=9, serial=serial, base=0, frame=serial, offset=0)
    return {**fields, "length": length, "modulation": "qpsk", "air_format": 2, **more}


@functools.cache
def tagged(*lengths, air_format=2):
    """Increments of so many symbols, where 0 is a poll: headers, symbols and tags."""
    headers = [header(n, 2 * count, air_format=air_format) for n, count in enumerate(lengths)]
    runs = [np.exp(1j * np.arange(count)) if count else np.zeros(8) for count in lengths]
    starts = np.cumsum([0, *map(len, runs)])
    tags = [make_tag(int(at), "kite_burst", pmt.to_pmt(h)) for at, h in zip(starts, headers)]
    return headers, runs, tags


def increments(sink):
    """Each kite_burst tag as a dictionary, with the items up to the next."""
    tags = [tag for tag in sink.tags() if str(tag.key) == "kite_burst"]
    runs = np.split(np.array(sink.data()), [tag.offset for tag in tags])[1:]
    return [(pmt.to_python(tag.value), run) for tag, run in zip(tags, runs)]


class qa_links(TestCase):
    def bits_per_symbol(self, before=(), after=(), esn0_db=10, size=40_000):
        data = random_bytes(size)
        top = SymbolLink(data=data, channel=kite.awgn_channel(esn0_db))
        top.disconnect(top.mapper, top.channel, top.demapper)
        top.connect(top.mapper, *before, top.channel, *after, top.demapper)
        self.run_to_end(top)
        self.assertTrue(top.received() == data)
        return 8 * len(data) / top.encoder.stats()["symbols"]

    def test_padding_takes_tags_through_vectors(self):
        self.assertGreater(self.bits_per_symbol([kite.header_packer(64), *vectors(64)]), 2.4)

    def test_the_demapper_takes_any_gain(self):
        for gain in (0.5, 1e-4, 300):
            rate = self.bits_per_symbol(after=[blocks.multiply_const_cc(gain)])
            self.assertGreater(rate, 2.4, gain)

    def test_the_demapper_takes_its_first_gain_from_the_training_run(self):
        weaker = blocks.multiply_const_cc(0.5)
        self.assertGreater(self.bits_per_symbol(after=[weaker], esn0_db=-6, size=10_000), 0.22)

    def test_packets_need_no_tags_gain_phase_or_alignment(self):
        before = kite.framer(), blocks.tag_gate(SIZE), *vectors(64)
        path = channels.channel_model(0, 0.001, 1, [0.5j])
        self.assertGreater(self.bits_per_symbol(before, [path, kite.deframer()]), 2.4)

    def test_a_one_way_link_goes_in_packets(self):
        data, link = random_bytes(5000), kite.link_config(policy="one-way", name="own")
        top = SymbolLink(link, data)
        top.disconnect(top.mapper, top.channel, top.demapper)
        top.connect(top.mapper, kite.framer(1024), top.channel, kite.deframer(1024), top.demapper)
        self.run_to_end(top)
        self.assertTrue(top.received() == data)

    def test_short_pdus_of_every_stream_go_in_packets(self):
        top = SymbolLink()
        top.disconnect(top.mapper, top.channel, top.demapper)
        top.connect(top.mapper, kite.framer(), top.channel, kite.deframer(), top.demapper)
        self.start(top)
        top.send(pdu(b"first"))
        self.until(lambda: top.encoder.stats()["frames_acked"])
        for n in range(40):
            stream = pmt.to_pmt({"kite_stream": n % 4})
            top.send(pmt.cons(stream, pmt.cdr(pdu(bytes([n]) * 20))))
        self.until(lambda: top.pdus.num_messages() == 41)
        self.assertCountEqual(payloads(top.pdus)[1:], [bytes([n]) * 20 for n in range(40)])
        self.assertIn({"kite_stream": 3}, [pmt.to_python(pmt.car(m)) for m in stored(top.pdus)])

    def test_headers_cross_as_bytes_to_the_stock_demux(self):
        headers, runs, tags = tagged(100, 0, 1, 480)
        padded, sent = through(kite.header_packer(48), np.hstack(runs), tags=tags, port="header")
        starts = [tag.offset for tag in padded.tags() if str(tag.key) == "packet_len"]
        self.assertEqual((starts, len(padded.data())), ([0, 144, 192, 240], 720))
        for at, data, wanted, run in zip(starts, payloads(sent), headers, runs, strict=True):
            top, unpacker, sink = gr.top_block(), kite.header_unpacker(48), blocks.vector_sink_c()
            demux = digital.header_payload_demux(1, 48, 0, "frame_len", "start")
            air = [0] * 48 + padded.data()[at:] + [0] * 4800
            source = blocks.vector_source_c(air, True, tags=[make_tag(0, "start", pmt.PMT_T)])
            heard = blocks.vector_sink_c()
            top.connect(source, demux, heard)
            top.connect((demux, 1), sink)
            top.msg_connect(unpacker, "header_data", demux, "header_data")
            self.start(top)
            self.until(heard.data)
            post(unpacker, "header", pdu(data + b"padding"))
            self.until(lambda: len(sink.data()) >= len(run))
            top.stop()
            ((got, symbols),) = increments(sink)
            self.assertEqual(got, got | wanted)
            np.testing.assert_allclose(symbols[: len(run)], run, atol=1e-6)

    def test_the_stock_ofdm_example_adapts_its_rate(self):
        compile_examples(self.folder, "stock_ofdm.grc")
        example = runpy.run_path(self.folder / "stock_ofdm.py")["stock_ofdm"]
        # Bits per symbol of the increments, since the padding depends on the host's timing.
        for snr_db, size, least in ((0, 10_000, 0.4), (10, 50_000, 2.2), (20, 100_000, 4.5)):
            data, out = random_bytes(size), self.folder / "out"
            top = example(source=str(self.file("in", data)), output=str(out), snr_db=snr_db)
            air = blocks.vector_sink_c()
            top.connect(top.throttle, air)
            self.run_to_end(top)
            top.file_sink.close()
            self.assertTrue(out.read_bytes() == data, snr_db)
            self.assertEqual(len(air.tags()), 0)
            self.assertAlmostEqual(np.var(air.data()) / top.power, 1, delta=0.03)
            self.assertGreater(8 * size / top.encoder.stats()["symbols"], least, snr_db)


class qa_packets(TestCase):
    def packets(self, *lengths, **options):
        headers, runs, tags = tagged(*lengths, **options)
        sent, _ = through(kite.framer(), np.hstack(runs), tags=tags)
        return headers, runs, np.array(sent.data())

    def test_increments_of_every_length_come_back(self):
        for air_format in (1, 2, 3):
            lengths = 0, 1, 9000, 0, 0, *[3] * 90, 2000, 0
            headers, runs, sent = self.packets(*lengths, air_format=air_format)
            self.assertEqual(len(sent) % 3072, 0)
            air = np.hstack([noise(777, 0), sent]) * 1e-3j
            got = increments(through(kite.deframer(), air)[0])
            for (tag, symbols), wanted, run in zip(got, headers, runs, strict=True):
                self.assertEqual(tag, tag | wanted)
                np.testing.assert_allclose(symbols, run, atol=1e-2)

    def test_a_lost_packet_is_an_erasure(self):
        _, (run,), sent = self.packets(9000)
        for lost in (0, 1):
            kept = np.delete(sent, slice(3072 * lost, 3072 * lost + 3000))
            deframer = kite.deframer()
            ((tag, symbols),) = increments(through(deframer, kept + noise(len(kept), 20))[0])
            heard = tag["reliability"] > 0
            self.assertEqual(deframer.stats()["symbols_lost"], np.sum(~heard))
            self.assertTrue(0 < np.sum(~heard) < 3072)
            self.assertAlmostEqual(np.var((symbols - run)[heard]), 0.01, delta=0.001)
            self.assertAlmostEqual(tag["noise_power"], 0.01, delta=0.002)

    def test_damage_is_counted_and_dropped(self):
        _, _, sent = self.packets(100)
        spoilt = sent[:3072].copy()
        spoilt[np.flatnonzero(np.arange(3072) % 23)[80:]] = 1
        junk = [np.nan, np.inf, 1e38], np.zeros(4000), noise(20_000, 0)
        deframer = kite.deframer()
        got = increments(through(deframer, np.hstack([spoilt, *junk, sent]))[0])
        self.assertEqual(len(got), 1)
        self.assertEqual(deframer.stats()["headers_failed"], 1)
        self.assertEqual(deframer.stats()["samples_not_finite"], 3)

        values = pmt.PMT_T, pmt.to_pmt(header(0, 3)), pmt.to_pmt(header(0, 2, frame=2**40))
        tags = [make_tag(10 * n, "kite_burst", value) for n, value in enumerate(values)]
        for block in (kite.framer(), kite.header_packer()):
            self.assertEqual(through(block, np.ones(50), tags=tags)[0].data(), [])
            self.assertEqual(block.stats()["bursts_malformed"], 3)

    def test_a_damaged_header_gives_false(self):
        _, runs, tags = tagged(5)
        (good,) = payloads(through(kite.header_packer(), runs[0], tags=tags, port="header")[1])
        top, unpacker, answers = gr.top_block(), kite.header_unpacker(), blocks.message_debug()
        top.msg_connect(unpacker, "header_data", answers, "store")
        self.start(top)
        for message in (pdu(b""), pdu(good[:-1]), pdu(good[:5] + b"?" + good[6:]), pmt.PMT_T):
            post(unpacker, "header", message)
        self.until(lambda: answers.num_messages() == 4)
        self.assertTrue(all(map(pmt.is_false, stored(answers))))
        self.assertEqual(unpacker.stats(), dict(bursts=0, headers_failed=3, messages_malformed=1))

    def test_sizes_out_of_range_are_refused(self):
        for make in (kite.framer, kite.deframer):
            self.assertRaisesRegex(ValueError, "packet_length is 64.*1024 to 16384", make, 64)
        for make in (kite.header_packer, kite.header_unpacker):
            self.assertRaisesRegex(ValueError, "multiple is 0.*1 to 65536", make, 0)


class qa_gain(TestCase):
    CASES = ("bpsk", -3), ("qpsk", 2), ("16qam", 10), ("256qam", 22), ("1024qam", 40)

    def symbols(self, name, count=60_000):
        return np.random.default_rng(1).choice(kite.modem(name).points, count)

    def gain(self, name, symbols):
        demapper = kite.soft_demapper(name)
        through(demapper, symbols, lambda: blocks.null_sink(gr.sizeof_float))
        return demapper.stats()["gain"]

    def test_it_is_found_and_followed(self):
        for name, esn0_db in self.CASES:
            air = self.symbols(name) + noise(60_000, esn0_db)
            for first, then in ((1e-3, 1e-3), (1, 0.5), (0.2, 30)):
                found = self.gain(name, np.hstack([first * air[:20_000], then * air]))
                error = (found / then - 1) ** 2
                self.assertLess(error, 0.05 * 10 ** (-esn0_db / 10), (name, first, then))

    def test_unit_gain_is_left_alone(self):
        for name, esn0_db in self.CASES:
            sent, steady = self.symbols(name), noise(60_000, esn0_db)
            pulses = noise(60_000, -5) * (np.arange(60_000) % 100 == 0)
            for air in (sent, sent + steady, sent + steady + pulses, sent[0] + steady):
                self.assertEqual(self.gain(name, air), 1, name)


if __name__ == "__main__":
    gr_unittest.main()
