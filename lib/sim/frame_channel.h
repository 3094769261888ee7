// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/ldpc_code.h"
#include "modem/point_modem.h"
#include "sim/experiment.h"
#include "sim/gaussian_source.h"
#include <gnuradio/kite/encoder.h>

#include <chrono>
#include <optional>

namespace gr::kite {

/*!
 * Random data through encoder, mapper, channel and demapper.
 *
 * A matrix from a file has no encoder. Its codeword is all zeros, sent with random sign
 * flips that the demapper's output then undoes, so that every symbol is still as likely.
 * Its CRC is offset so that zeros pass, which lets through the same errors as any other.
 */
class frame_channel
{
public:
    explicit frame_channel(const experiment& setup);

    //! Draws the data of frame \p index; with \p crc, its last 32 bits check the rest.
    void start(uint64_t index, bool crc);
    bool crc_holds(const uint8_t* bits) const;

    const std::vector<uint8_t>& data() const { return d_data; }
    size_t bits_per_symbol() const { return d_modem.bits_per_symbol(); }

    //! Sends coded bits [offset, offset + count) as one burst and writes their LLRs.
    void send(size_t offset, size_t count, float* llrs);

private:
    void fade();

    const experiment d_setup;
    const point_modem& d_modem;

    const float d_noise_power;
    encoder::sptr d_encoder;
    random_source d_random{ 0 };
    std::optional<gaussian_source> d_noise;
    uint32_t d_valid_syndrome = 0;
    std::vector<uint8_t> d_data;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_spare_bits;
    std::vector<sample> d_symbols;
    std::vector<sample> d_gains;
    std::vector<float> d_gain_powers;
    std::vector<float> d_llrs;
    std::vector<float> d_spare_llrs;
};

using stopwatch = std::chrono::steady_clock;

inline double seconds_since(stopwatch::time_point start)
{
    return std::chrono::duration<double>(stopwatch::now() - start).count();
}

} // namespace gr::kite
