// SPDX-License-Identifier: GPL-3.0-or-later

#include "fuzz/sealed.h"
#include "mac/key_guard.h"

using namespace gr::kite;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    for_raw_and_sealed(data, size, [](const uint8_t* bytes, size_t count) {
        for (const int format : { 1, 2 }) {
            const auto header = parse_air_header(format, bytes, count);
            if (!header) {
                continue;
            }
            expect(header->payload_symbols() <= max_increment_symbols);
            expect(header->feedback.size() <= max_feedback_bytes);
            const auto wire = serialise(*header);
            expect(
                serialise(parse_air_header(format, wire.data(), wire.size()).value()) ==
                wire);
            static key_guard guard(
                std::make_shared<link_key>(link_key::secret{}, ""), true, false, {});
            expect(guard.authenticate(*header) == (header->key
                                                       ? key_guard::verdict::unauthentic
                                                       : key_guard::verdict::no_key));
        }
    });
    return 0;
}
