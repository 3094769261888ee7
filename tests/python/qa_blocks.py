# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import blocks, channels, digital, fec, gr, gr_unittest, kite

from qa_support import SymbolLink, TestCase, make_tag, payloads, pdu, post, random_bytes, stored

JUNK = [
    pmt.PMT_NIL,
    pmt.PMT_T,
    pmt.from_long(3),
    pmt.cons(pmt.PMT_NIL, pmt.PMT_NIL),
    pmt.cons(pmt.make_dict(), pmt.make_f32vector(3, 1.0)),
    pmt.to_pmt({"epoch": "x"}),
]


def small(**settings):
    return kite.link_config(kite.code(k=512), **settings)


class qa_blocks(TestCase):
    def through(self, source, chain, sink, *most_items):
        top = gr.top_block()
        top.connect(source, *chain, sink)
        self.run_to_end(top, *most_items)
        return sink

    def test_a_finite_source_ends_the_run_after_the_last_ack(self):
        for size in (0, 1, 1018, 1019, 100_000):
            data = random_bytes(size)
            top = SymbolLink(data=data, channel=kite.awgn_channel(3, 0.2), loss=0.2, delay_s=0.002)
            self.run_to_end(top)
            self.assertEqual(top.received(), data)
            self.assertEqual(top.encoder.stats()["bytes_acked"], size)

    def test_a_finite_pdu_source_ends_the_run_too(self):
        from gnuradio import pdu as stock_pdu

        data, top = random_bytes(30_000), SymbolLink(delay_s=0.02)
        to_pdu = stock_pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        top.connect(
            blocks.vector_source_b(list(data)),
            blocks.stream_to_tagged_stream(1, 1, 300, "length"),
            to_pdu,
        )
        top.msg_connect(to_pdu, "pdus", top.encoder, "pdus")
        self.run_to_end(top)
        self.assertEqual(payloads(top.pdus), [data[i : i + 300] for i in range(0, len(data), 300)])

    def test_stop_returns_while_frames_wait_for_ever(self):
        top = SymbolLink(small(timeout_s=0), random_bytes(100_000), delay_s=60)
        top.start()
        self.until(lambda: top.encoder.stats()["timeouts"] > 0)
        top.stop()
        self.finish(top)

    def test_a_lone_pdu_arrives_through_the_stock_channel_model(self):
        top = self.start(SymbolLink(channel=channels.channel_model(0.1)))
        sent = [b"", b"alone", random_bytes(65535)]
        for count, data in enumerate(sent, 1):
            post(top.encoder, "pdus", pdu(data))
            self.until(lambda: top.pdus.num_messages() == count)
        self.assertEqual(payloads(top.pdus), sent)

    def test_tags_are_realigned_after_filters(self):
        for taps in ([1], [0] * 9 + [1]):
            data = random_bytes(50_000)
            top = SymbolLink(data=data, channel=channels.channel_model(10 ** (-8 / 20), taps=taps))
            self.run_to_end(top)
            self.assertEqual(top.received(), data)
            self.assertAlmostEqual(top.decoder.stats()["esn0_db"], 8, delta=0.5)
            self.assertGreater(8 * len(data) / top.encoder.stats()["symbols"], 2.3)

    def test_realigned_bursts_are_exact_however_the_stream_is_cut(self):
        link, data = small(policy="one-way", rate=0.5, modulation="qpsk"), random_bytes(1000)
        for most_items in (1, 7, 4096):
            top, bits, llrs = gr.top_block(), blocks.vector_sink_b(), blocks.vector_sink_f()
            encoder, late_tags = kite.harq_encoder(link), channels.channel_model(0)
            top.connect(blocks.vector_source_b(list(data)), encoder, bits)
            top.connect(encoder, kite.qam_mapper(), late_tags, kite.soft_demapper(), llrs)
            self.run_to_end(top, most_items)
            count = len(llrs.data())
            self.assertGreater(count, 16 * len(data))
            self.assertEqual([int(x > 0) for x in llrs.data()], bits.data()[:count])

    def test_queues_are_bounded_and_refusals_reported(self):
        top, refused = (
            SymbolLink(small(queue_bytes=65536, timeout_s=0), loss=1),
            blocks.message_debug(),
        )
        endless = blocks.null_source(1)
        top.connect(endless, top.encoder)
        top.msg_connect(top.encoder, "refused", refused, "store")
        self.start(top)
        sent = [random_bytes(10_000, seed) for seed in range(10)] + [bytes(65536)]
        for data in sent:
            post(top.encoder, "pdus", pdu(data))
        self.until(lambda: refused.num_messages() == 5 and top.encoder.stats()["timeouts"] > 0)
        self.assertEqual(payloads(refused), sent[6:])
        self.assertEqual(top.encoder.stats()["pdus_refused"], 5)
        self.assertLess(top.encoder.nitems_read(0), 1000)

    def test_the_longest_codeword_passes_with_default_buffers(self):
        link = kite.link_config(
            kite.code(k=131072), policy="fixed", rate=0.05, modulation="1024qam"
        )
        data = random_bytes(16_000)
        top = SymbolLink(link, data, channels.channel_model(0.5))
        self.run_to_end(top)
        self.assertEqual(top.received(), data)
        self.assertGreater(top.decoder.stats()["symbols"], 262_000)

    def test_any_chunking_gives_the_same_output(self):
        data, link = random_bytes(300), small(policy="one-way", modulation="16qam")
        sent = self.through(
            blocks.vector_source_b(list(data)),
            [kite.harq_encoder(link), kite.qam_mapper(), channels.channel_model(0.2)],
            blocks.vector_sink_c(),
        )
        for make in (kite.soft_demapper, lambda: kite.soft_demapper("16qam")):
            outputs = [
                self.through(
                    blocks.vector_source_c(sent.data(), tags=sent.tags()),
                    [make()],
                    blocks.vector_sink_f(),
                    most,
                ).data()
                for most in (1, 7, 100_000)
            ]
            self.assertGreater(len(outputs[0]), 8 * len(data))
            self.assertTrue(outputs[0] == outputs[1] == outputs[2])
        top = SymbolLink(small(), data)
        self.run_to_end(top, 1)
        self.assertEqual(top.received(), data)

    def test_from_minus_15_db_to_no_noise_at_all(self):
        for channel in (kite.awgn_channel(-15), kite.awgn_channel(60), blocks.copy(8)):
            data = random_bytes(3000)
            top = SymbolLink(data=data, channel=channel)
            self.run_to_end(top)
            self.assertEqual(top.received(), data)

    def test_every_modulation_and_policy(self):
        for index, name in enumerate(kite.modem.names()):
            data = random_bytes(2000)
            link = kite.link_config(
                kite.code(("lifted", "improved")[index % 2], 1000),
                modulation=name,
                policy=("adaptive", "fixed", "chase")[index % 3],
            )
            top = SymbolLink(link, data, kite.awgn_channel(12))
            self.run_to_end(top)
            self.assertEqual(top.received(), data, name)

    def test_both_ends_report_a_give_up_and_the_stream_shows_the_gap(self):
        top = SymbolLink(small(), channel=kite.awgn_channel(-30))
        reports = [blocks.message_debug(), blocks.message_debug()]
        top.msg_connect(top.encoder, "stats", reports[0], "store")
        top.msg_connect(top.decoder, "stats", reports[1], "store")
        self.start(top)
        post(top.encoder, "pdus", pdu(b"lost"))
        for debug, name in zip(reports, ("frames_given_up", "frames_lost")):
            self.until(lambda: any(pmt.to_python(m)[name] == 1 for m in stored(debug)))
        top.channel.set_esn0_db(10)
        post(top.encoder, "pdus", pdu(b"found"))
        self.until(lambda: top.received() == b"found")
        self.assertEqual(
            [(tag.offset, str(tag.key), str(tag.value)) for tag in top.sink.tags()],
            [(0, "kite_gap", "lost")],
        )

    def test_malformed_messages_are_counted_and_dropped(self):
        top = self.start(SymbolLink(small()))
        for message in JUNK:
            post(top.encoder, "pdus", message)
            post(top.encoder, "feedback", message)
            post(top.feedback, "status", message)
        post(top.encoder, "feedback", pdu(random_bytes(24)))
        post(top.encoder, "pdus", pdu(b"still here"))
        self.until(lambda: top.received() == b"still here")
        self.until(lambda: top.encoder.stats()["messages_malformed"] == 2 * len(JUNK) + 1)
        self.assertEqual(top.feedback.stats()["messages_malformed"], len(JUNK))

    def test_malformed_bursts_and_samples_are_counted_and_dropped(self):
        data, link = random_bytes(58 * 3), small(policy="one-way")
        sent = self.through(
            blocks.vector_source_b(list(data)),
            [kite.harq_encoder(link), kite.qam_mapper()],
            blocks.vector_sink_c(),
        )
        samples, tags = np.array(sent.data()), list(sent.tags())
        samples[tags[1].offset + np.arange(3)] = [np.nan, np.inf, 1j * np.nan]
        huge = pmt.dict_add(tags[1].value, pmt.intern("length"), pmt.from_uint64(2**31))
        tags += [make_tag(600 + i, "kite_burst", junk) for i, junk in enumerate(JUNK + [huge])]
        tags.append(make_tag(tags[3].offset - 9, "kite_burst", tags[2].value))  # cuts two short
        demapper, decoder = kite.soft_demapper(), kite.harq_decoder(link)
        sink = self.through(
            blocks.vector_source_c(samples, tags=tags), [demapper, decoder], blocks.vector_sink_b()
        )
        self.assertEqual(bytes(sink.data()), data[:58] + data[116:])
        self.assertEqual(demapper.stats()["samples_not_finite"], 3)
        self.assertEqual(demapper.stats()["bursts_malformed"], len(JUNK) + 3)
        self.assertEqual(decoder.stats()["frames_lost"], 1)

    def test_feedback_interval_merges_reports(self):
        data, top = random_bytes(20_000), gr.top_block()
        encoder, decoder, feedback = (
            kite.harq_encoder(small()),
            kite.harq_decoder(small()),
            kite.harq_feedback(0.02),
        )
        sink = blocks.vector_sink_b()
        top.connect(
            blocks.vector_source_b(list(data)),
            encoder,
            kite.qam_mapper(),
            kite.soft_demapper(),
            decoder,
            sink,
        )
        top.msg_connect(decoder, "status", feedback, "status")
        top.msg_connect(feedback, "feedback", encoder, "feedback")
        self.run_to_end(top, 100)
        self.assertEqual(bytes(sink.data()), data)
        self.assertGreater(feedback.stats()["merged"], 0)

    def test_plain_streams_agree_with_stock_blocks(self):
        """MSB first, and an LLR sign that gr-fec's decoders take as it is."""
        data, stock = list(random_bytes(512)), digital.constellation_qpsk().base()
        encoder = fec.extended_encoder(
            fec.cc_encoder_make(512, 7, 2, [79, 109], 0, fec.CC_TAILBITING), None, "11"
        )
        decoder = fec.extended_decoder(
            fec.cc_decoder.make(512, 7, 2, [79, 109], 0, -1, fec.CC_TAILBITING), None, None, "11"
        )
        sink = self.through(
            blocks.vector_source_b(data),
            [
                blocks.unpack_k_bits_bb(8),
                encoder,
                blocks.pack_k_bits_bb(2),
                digital.constellation_encoder_bc(stock),
                kite.soft_demapper(stock, 4.0),
                decoder,
                blocks.pack_k_bits_bb(8),
            ],
            blocks.vector_sink_b(),
        )
        self.assertEqual(list(sink.data()), data)
        sink = self.through(
            blocks.vector_source_b(data),
            [
                blocks.unpack_k_bits_bb(8),
                kite.qam_mapper("256qam"),
                kite.awgn_channel(45),
                kite.soft_demapper("256qam", max_log=True),
                digital.binary_slicer_fb(),
                blocks.pack_k_bits_bb(8),
            ],
            blocks.vector_sink_b(),
        )
        self.assertEqual(list(sink.data()), data)


if __name__ == "__main__":
    gr_unittest.main()
