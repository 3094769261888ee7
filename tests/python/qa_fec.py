# SPDX-License-Identifier: GPL-3.0-or-later
"""A fixed-rate code in GNU Radio's own FEC blocks."""

import numpy as np
import pmt
from gnuradio import blocks, fec, gr, gr_unittest, kite

from qa_support import TestCase, payloads, pdu, post, random_bytes, stored

K = 1000
ESN0_DB = 2.5  # about 3 % of the coded bits arrive wrong


class qa_fec(TestCase):
    def setUp(self):
        super().setUp()
        self.code = kite.code("lifted", K)
        self.bits = np.unpackbits(np.frombuffer(random_bytes(12 * K // 8), np.uint8))

    def through(self, encoder, decoder, *before):
        top, sink = gr.top_block(), blocks.vector_sink_b()
        sent, llrs = blocks.vector_sink_b(), blocks.vector_sink_f()
        demapper = kite.soft_demapper("bpsk", 10 ** (-ESN0_DB / 10))
        top.connect(
            blocks.vector_source_b(self.bits.tolist()),
            *before,
            encoder,
            kite.qam_mapper("bpsk"),
            kite.awgn_channel(ESN0_DB),
            demapper,
            decoder,
            sink
        )
        top.connect(encoder, sent)
        top.connect(demapper, llrs)
        self.run_to_end(top)
        self.assertGreater(np.mean((np.array(llrs.data()) > 0) != sent.data()), 0.02)
        self.assertEqual(list(sink.data()), self.bits.tolist())

    def test_extended(self):
        for family, threading, copies in (("lifted", None, 1), ("improved", "capillary", 2)):
            code = kite.code(family, K)
            self.through(
                fec.extended_encoder(
                    [kite.fec_encoder(code) for _ in range(copies)], threading, "11"
                ),
                fec.extended_decoder([kite.fec_decoder(code) for _ in range(copies)], threading),
            )

    def test_tagged(self):
        for frames in (1, 2):
            self.through(
                fec.extended_tagged_encoder(kite.fec_encoder(self.code, 0.6), "11", "len"),
                fec.extended_tagged_decoder(kite.fec_decoder(self.code, 0.6), lentagname="len"),
                blocks.stream_to_tagged_stream(1, 1, frames * K, "len"),
            )

    def exchange(self, block, messages):
        top, inbox = gr.top_block(), blocks.message_debug()
        top.msg_connect(block, "out", inbox, "store")
        self.start(top)
        for message in messages:
            post(block, "in", message)
        self.until(lambda: inbox.num_messages() == len(messages))
        return inbox

    def noisy(self, bits):
        power = 10 ** (-ESN0_DB / 10)
        noise = np.random.default_rng(1).normal(0, np.sqrt(power / 2), len(bits))
        llrs = 4 / power * (2.0 * bits - 1 + noise)
        llrs[7] = np.nan
        return pmt.cons(pmt.make_dict(), pmt.init_f32vector(len(llrs), llrs.tolist()))

    def test_async(self):
        for packed in (False, True):
            packets = [
                (np.packbits(bits) if packed else bits).tobytes()
                for bits in np.split(self.bits, [K, 4 * K])
            ]
            encoder = fec.async_encoder(
                kite.fec_encoder(self.code, 0.6), packed, False, False, 2000
            )
            coded = [
                np.frombuffer(data, np.uint8)
                for data in payloads(self.exchange(encoder, list(map(pdu, packets))))
            ]
            decoder = fec.async_decoder(kite.fec_decoder(self.code, 0.6), packed, False, 2000)
            heard = [self.noisy(np.unpackbits(data) if packed else data) for data in coded]
            self.assertEqual(payloads(self.exchange(decoder, heard)), packets)

    def test_a_packet_of_the_wrong_size_stops_nothing(self):
        encoder = fec.async_encoder(kite.fec_encoder(self.code), False)
        coded = payloads(self.exchange(encoder, [pdu(bytes(K + 1)), pdu(bytes(K))]))
        self.assertEqual([len(data) for data in coded], [0, 2 * K])
        decoder = fec.async_decoder(kite.fec_decoder(self.code), False)
        out = stored(self.exchange(decoder, [self.noisy(np.zeros(n)) for n in (100, 2 * K)]))
        self.assertEqual(
            [pmt.to_python(pmt.car(message))["iterations"] > 0 for message in out], [False, True]
        )

    def test_bad_settings(self):
        self.assertRaisesRegex(ValueError, "rate", kite.fec_encoder, self.code, 0.99)
        self.assertRaisesRegex(ValueError, "code", kite.fec_decoder, None)


if __name__ == "__main__":
    gr_unittest.main()
