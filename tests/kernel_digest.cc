// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernel_digest.h"

#include "modem/point_modem.h"
#include "sim/gaussian_source.h"
#include <gnuradio/kite/decoder.h>
#include <gnuradio/kite/encoder.h>

namespace gr::kite {
namespace {

template <class T>
void absorb(uint64_t& hash, const std::vector<T>& values)
{
    const auto* raw = reinterpret_cast<const uint8_t*>(values.data());
    for (size_t i = 0; i < values.size() * sizeof(T); ++i) {
        hash = random_source::mix(hash + raw[i] + 1);
    }
}

std::vector<sample> through_noise(const modem& m,
                                  const std::vector<uint8_t>& bits,
                                  float noise,
                                  random_source& random)
{
    std::vector<sample> symbols(bits.size() / m.bits_per_symbol());
    m.map(bits.data(), symbols.size(), symbols.data());
    gaussian_source(random).add(symbols.data(), symbols.size(), noise, symbols.data());
    return symbols;
}

uint64_t digest_modem(modulation mod)
{
    const point_modem& m = *point_modem::of(mod);
    random_source random(1);
    uint64_t hash = 0;
    std::vector<uint8_t> bits(333 * m.bits_per_symbol());
    random.fill_bits(bits.data(), bits.size());
    for (const float noise : { 20.0F, 0.1F, 1e-5F }) {
        std::vector<sample> symbols = through_noise(m, bits, noise, random);
        symbols[7] = NAN;
        symbols[8] = 1e30F;
        std::vector<float> llrs(bits.size());
        for (const bool max_log : { false, true }) {
            m.demap(symbols.data(), symbols.size(), noise, llrs.data(), max_log);
            absorb(hash, llrs);
        }
        absorb(hash,
               std::vector<double>{
                   information_in(llrs.data(), llrs.size()),
                   nearest_distances(m.plan(), symbols.data(), symbols.size()).sum });
    }
    return hash;
}

//! Some frames decode and some do not; a failed frame's bits show the least difference.
uint64_t digest_code(const std::string& family, int64_t k)
{
    constexpr size_t frames = 13;
    code_config config;
    config.family = family;
    config.k = k;
    const auto c = code::make(config);
    const auto coder = encoder::make(c);
    const auto solver = decoder::make(c, { "fast", 6, true });
    const modem& bpsk = *point_modem::of(modulation::bpsk);
    const size_t n = k > 4000 ? 3 * k / 2 : 5 * k;

    random_source random(2);
    uint64_t hash = 0;
    std::vector<uint8_t> data(frames * k);
    std::vector<uint8_t> coded(n);
    std::vector<float> llrs(frames * n);
    for (size_t frame = 0; frame < (k > 4000 ? 4 : frames); ++frame) {
        random.fill_bits(data.data(), k);
        coder->load(data.data());
        coder->read(0, n, coded.data());
        absorb(hash, coded);
        const float noise =
            static_cast<float>(n) / static_cast<float>(k * (1 + frame % 4));
        float* const mine = &llrs[frame * n];
        bpsk.demap(through_noise(bpsk, coded, noise, random).data(), n, noise, mine);
        solver->reset();
        for (const auto& [first, end] :
             { std::pair{ size_t{ 0 }, n - 77 }, std::pair{ n - 99, n } }) {
            solver->add(first, mine + first, end - first);
            absorb(hash, std::vector<int>{ solver->decode(data.data()).iterations });
            absorb(hash, data);
        }
    }
    if (family != "lifted") {
        solver->decode_batch(llrs.data(), n, frames, data.data());
        absorb(hash, data);
    }
    return hash;
}

} // namespace

std::map<std::string, uint64_t> kernel_digests()
{
    std::map<std::string, uint64_t> digests;
    for (const char* name : modulation_names) {
        digests[name] = digest_modem(parse_modulation(name));
    }
    for (const int k : { 64, 520, 2900, 8192, 10000 }) {
        digests["lifted " + std::to_string(k)] = digest_code("lifted", k);
    }
    digests["improved"] = digest_code("improved", 333);
    digests["original"] = digest_code("original", 200);
    return digests;
}

} // namespace gr::kite
