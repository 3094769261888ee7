// SPDX-License-Identifier: GPL-3.0-or-later

#include "fuzz/sealed.h"
#include "harq/sender.h"

using namespace gr::kite;

//! Parses a report, and gives it to a sender with frames in flight.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const link_config link = [] {
        link_config config;
        config.code = code::make({ "lifted", 64, 1, {}, "", 0 });
        config.window = 4;
        return config;
    }();
    for_raw_and_sealed(data, size, [](const uint8_t* wire, size_t count) {
        const auto r = parse_report(wire, count);
        if (!r) {
            return;
        }
        const auto again = serialise(*r);
        const report back = parse_report(again.data(), again.size()).value();
        for (size_t i = 0; i < r->streams.size(); ++i) {
            const stream_report& s = back.streams.at(i);
            expect(s.frames.size() == r->streams[i].frames.size() || s.cut_short);
        }

        const auto tx_owner = sender::make(link, { r->epoch });
        sender& tx = *tx_owner;
        for (uint8_t stream = 0; stream < max_streams; ++stream) {
            tx.offer_payload(wire, count, { false, stream, stream + 0.5 });
        }
        increment_header header;
        bytes bits;
        for (int turn = 0; turn < 3; ++turn) {
            for (int bursts = 0; tx.next_increment(turn, header, bits); ++bursts) {
                expect(bursts < 80 && header.well_formed() &&
                       bits.size() == header.bits());
            }
            report answer = *r;
            answer.serial = turn == 0 ? header.serial : r->serial;
            tx.hear(answer, turn);
        }
    });
    return 0;
}
