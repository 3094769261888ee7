// SPDX-License-Identifier: GPL-3.0-or-later

#include "fuzz/sealed.h"
#include "harq/segments.h"

#include <algorithm>

using namespace gr::kite;

//! The first two bytes give a body size and a repeat count; the rest are the bodies.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    if (size < 2) {
        return 0;
    }
    const size_t body_size = 4 + size_t{ data[0] } * 8;
    reassembler parser;
    std::vector<bytes> payloads;
    for (size_t at = 2; at < size; at += body_size) {
        const bytes body(data + at, data + std::min(size, at + body_size));
        for (size_t copy = 0; copy <= (at == 2 ? 0 : data[1] / 4); ++copy) {
            parser.push_body(body, payloads);
        }
        for (const bytes& payload : payloads) {
            expect(payload.size() <= max_payload_bytes);
        }
        payloads.clear();
    }

    // And whatever state that left, the next whole payload comes through.
    segmenter packer(body_size);
    packer.push_payload(data, size);
    for (bytes body; !packer.empty();) {
        packer.pop_body(body);
        expect(parser.push_body(body, payloads));
    }
    expect(payloads.size() == 1 && payloads[0] == bytes(data, data + size));
    return 0;
}
