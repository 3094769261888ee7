// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/frame_channel.h"
#include "util/aligned.h"

namespace gr::kite {

double time_encoder(const code::sptr& code, size_t n, size_t count)
{
    const auto encoder = encoder::make(code);
    std::vector<uint8_t> data(code->k());
    std::vector<uint8_t> coded(n);
    random_source(1).fill_bits(data.data(), data.size());
    const auto began = stopwatch::now();
    for (size_t i = 0; i < count; ++i) {
        encoder->load(data.data());
        encoder->read(0, n, coded.data());
    }
    return seconds_since(began);
}

error_counts count_errors(const experiment& setup, size_t n, uint64_t first, size_t count)
{
    frame_channel channel(setup);
    const auto decoder = decoder::make(setup.code, setup.decoder);
    const size_t k = setup.code->k();
    // Only an unstructured code gains from a batch; any other stays in cache without.
    const bool batches = ldpc_code::from(setup.code)->graph().lifting_size == 1 &&
                         setup.decoder.decoder == "fast" && n <= 500'000;
    const size_t batch = batches ? vector_bytes : 1;
    std::vector<float> llrs(batch * n);
    std::vector<uint8_t> sent(batch * k);
    std::vector<uint8_t> decoded(batch * k);

    error_counts counts;
    while (counts.frames < count) {
        const size_t frames = std::min<size_t>(batch, count - counts.frames);
        for (size_t i = 0; i < frames; ++i) {
            channel.start(first + counts.frames + i, false);
            channel.send(0, n, &llrs[i * n]);
            std::copy(channel.data().begin(), channel.data().end(), &sent[i * k]);
        }
        const auto began = stopwatch::now();
        const auto results =
            decoder->decode_batch(llrs.data(), n, frames, decoded.data());
        counts.decoder_seconds += seconds_since(began);

        for (size_t i = 0; i < frames; ++i) {
            uint32_t errors = 0;
            for (size_t bit = i * k; bit < (i + 1) * k; ++bit) {
                errors += sent[bit] ^ decoded[bit];
            }
            counts.frame_errors += errors != 0 ? 1 : 0;
            counts.undetected += errors != 0 && results[i].converged ? 1 : 0;
            counts.bit_errors += errors;
            counts.bit_errors_squared += uint64_t{ errors } * errors;
            counts.iterations += results[i].iterations;
        }
        counts.frames += frames;
    }
    return counts;
}

} // namespace gr::kite
