// SPDX-License-Identifier: GPL-3.0-or-later

#include "fuzz/sealed.h"
#include "harq/frame_receiver.h"
#include "util/number_fields.h"
#include <gnuradio/kite/encoder.h>

using namespace gr::kite;

namespace {

//! Replaces \p llrs with those of a frame that decodes, whatever its body says.
void make_right(const code::sptr& code,
                const increment_header& h,
                field_reader& in,
                std::vector<float>& llrs)
{
    bytes body(body_bytes(code->k()));
    std::generate(body.begin(), body.end(), [&in] { return in.get(8); });
    bytes bits(std::max(code->k(), llrs.size()));
    seal_frame(id_of(h.epoch, h.stream, h.frame), body, code->k(), bits.data());
    static const encoder::sptr coder = encoder::make(code);
    coder->load(bits.data());
    coder->read(h.offset, llrs.size(), bits.data());
    for (size_t i = 0; i < llrs.size(); ++i) {
        llrs[i] = bits[i] != 0 ? 8 : -8;
    }
}

} // namespace

//! Gives a receiver any run of headers, of all formats, streams, sizes and loops mixed.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const code::sptr small_code = code::make({ "lifted", 64, 1, {}, "", 0 });
    field_reader in(data, size);
    link_config link;
    link.code = small_code;
    link.threads = 1;
    link.policy = get_flag(in) ? "one-way" : "adaptive";
    frame_receiver rx(link, 1);
    std::vector<delivery> deliveries;
    for (double now = 0; in.good(); now += in.get(2)) {
        increment_header h{ in.get(2), static_cast<uint16_t>(small_code->fingerprint()) };
        h.format = in.get(2);
        h.stream = get_flag(in) ? in.get(3) : 0;
        h.size_class = get_flag(in) ? in.get(5) : 0;
        h.lifetime = get_flag(in) ? in.get(8) : 0;
        h.loop = get_flag(in);
        h.serial = get_counter(in);
        h.base = get_counter(in);
        h.frame = h.base + get_small(in, 2);
        h.offset = get_small(in, 4);
        h.length = in.get(8);
        std::vector<float> llrs(h.bits(), static_cast<float>(in.get(4)) - 8);
        if (get_flag(in) && h.well_formed() && h.size_class == 0) {
            make_right(small_code, h, in, llrs);
        }
        rx.hear(h, llrs, { static_cast<float>(in.get(7)) - 50 }, now);
        if (const auto r = get_flag(in) ? rx.decode(deliveries, now) : std::nullopt) {
            const bytes wire = serialise(*r);
            expect(wire.size() <= 1700 && parse_report(wire.data(), wire.size()));
        }
    }
    return 0;
}
