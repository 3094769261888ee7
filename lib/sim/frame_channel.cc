// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/frame_channel.h"

#include "modem/bit_levels.h"
#include "util/aligned.h"

#include <boost/crc.hpp>

namespace gr::kite {
namespace {

constexpr size_t crc_bits = 32;

//! The CRC-32 of all but the last 32 of \p k bits, added to those 32.
uint32_t crc_syndrome(const uint8_t* bits, size_t k)
{
    boost::crc_32_type crc;
    crc.process_bytes(bits, k - crc_bits);
    uint32_t syndrome = crc.checksum();
    for (size_t i = 0; i < crc_bits; ++i) {
        syndrome ^= uint32_t{ bits[k - crc_bits + i] } << i;
    }
    return syndrome;
}

} // namespace

bool frame_channel::crc_holds(const uint8_t* bits) const
{
    return crc_syndrome(bits, d_data.size()) == d_valid_syndrome;
}

frame_channel::frame_channel(const experiment& setup)
    : d_setup(setup),
      d_modem(*point_modem::of(parse_modulation(setup.modulation))),

      d_noise_power(
          static_cast<float>(from_db(-require_snr_db("Es/N0 in dB", setup.esn0_db)))),
      d_data(ldpc_code::from(setup.code)->k())
{
    if (ldpc_code::from(setup.code)->has_encoder()) {
        d_encoder = encoder::make(setup.code);
    }
}

void frame_channel::start(uint64_t index, bool crc)
{
    // Clear of the streams that a code with the same seed was drawn from.
    d_random = random_source(d_setup.seed, (uint64_t{ 1 } << 32) + index);
    d_noise.emplace(d_random);
    if (d_encoder) {
        d_random.fill_bits(d_data.data(), d_data.size());
        const uint32_t wrong = crc ? crc_syndrome(d_data.data(), d_data.size()) : 0;
        for (size_t i = 0; i < crc_bits; ++i) {
            d_data[d_data.size() - crc_bits + i] ^= (wrong >> i) & 1;
        }
        d_encoder->load(d_data.data());
    } else if (crc) {
        d_valid_syndrome = crc_syndrome(d_data.data(), d_data.size());
    }
}

//! Scales each symbol by its gain's magnitude; a known phase would only be undone.
void frame_channel::fade()
{
    d_gains.assign(d_symbols.size(), 0);
    d_noise->add(d_gains.data(), d_gains.size(), 1, d_gains.data());
    d_gain_powers.resize(d_gains.size());
    for (size_t i = 0; i < d_gains.size(); ++i) {
        d_gain_powers[i] = std::max(std::norm(d_gains[i]), 1e-12F);
        d_symbols[i] *= std::sqrt(d_gain_powers[i]);
    }
}

void frame_channel::send(size_t offset, size_t count, float* llrs)
{
    const size_t symbols = ceil_div(count, bits_per_symbol());
    const size_t padded = symbols * bits_per_symbol();
    d_coded.resize(padded);
    if (d_encoder) {
        d_encoder->read(offset, padded, d_coded.data());
    } else {
        d_random.fill_bits(d_coded.data(), padded);
    }
    const bit_levels levels(*d_setup.code, bits_per_symbol(), offset, padded);
    levels.spread(d_coded, d_spare_bits);
    d_symbols.resize(symbols);
    d_modem.map(d_coded.data(), symbols, d_symbols.data());

    if (d_setup.rayleigh) {
        fade();
    }
    d_noise->add(d_symbols.data(), symbols, d_noise_power, d_symbols.data());
    for (size_t i = 0; i < d_gain_powers.size(); ++i) {
        d_symbols[i] /= std::sqrt(d_gain_powers[i]);
    }

    d_llrs.resize(padded);
    demap_symbols(d_modem.plan(),
                  d_symbols.data(),
                  d_setup.rayleigh ? d_gain_powers.data() : nullptr,
                  symbols,
                  d_noise_power,
                  false,
                  d_llrs.data());
    for (size_t i = 0; i < padded && !d_encoder; ++i) {
        d_llrs[i] *= static_cast<float>(1 - 2 * d_coded[i]);
    }
    levels.gather(d_llrs, d_spare_llrs);
    std::copy_n(d_llrs.begin(), count, llrs);
}

} // namespace gr::kite
