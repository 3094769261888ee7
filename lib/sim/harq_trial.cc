// SPDX-License-Identifier: GPL-3.0-or-later

#include "decoder/incremental_decoder.h"
#include "harq/threshold.h"
#include "sim/frame_channel.h"
#include "util/aligned.h"
#include "util/require.h"

namespace gr::kite {
namespace {

class harq_trial
{
public:
    harq_trial(const experiment& setup, const harq_scheme& scheme)
        : d_scheme(scheme),
          d_channel(setup),
          d_code(ldpc_code::from(setup.code)),
          d_most_iterations(setup.decoder.iterations),
          d_decoder(make_decoder(setup.code, setup.decoder)),
          d_k(setup.code->k()),
          d_bits(d_channel.bits_per_symbol()),
          d_first(
              round_up(scheme.name == "ir" ? setup.code->length(0.9) : scheme.n, d_bits)),
          d_decoded(d_k)
    {
    }

    void run(uint64_t index, harq_counts& counts)
    {
        d_channel.start(index, d_scheme.crc);
        d_decoder->reset();
        d_information = 0;
        const size_t limit = d_scheme.name == "fixed" ? d_first : 80 * d_k;
        size_t sent = 0;
        bool accepted = false;
        ldpc_code::cost cost{};
        double edge_updates = 0;
        while (!accepted && sent < limit) {
            sent += send_after(sent);
            ++counts.transmissions;
            cost = d_code->cost_of(d_scheme.name == "ir" ? sent : d_first);
            if (d_information >= hopeless_information(d_k)) {
                const auto began = stopwatch::now();
                const decode_result result = attempt();
                counts.decoder_seconds += seconds_since(began);
                edge_updates = result.iterations * cost.edges;
                counts.edge_updates += edge_updates;
                accepted = result.converged;
            }
        }
        counts.last_edge_updates += edge_updates;
        counts.encoder_xors += cost.xors;
        const bool right = accepted && d_decoded == d_channel.data();
        const double efficiency =
            right ? static_cast<double>(d_k * d_bits) / static_cast<double>(sent) : 0;
        ++counts.frames;
        counts.frame_errors += right ? 0 : 1;
        counts.undetected += accepted && !right ? 1 : 0;
        counts.symbols += sent / d_bits;
        counts.efficiency += efficiency;
        counts.efficiency_squared += efficiency * efficiency;
    }

private:
    //! A decoder tries the CRC once the core rows hold. With no core it would go on until
    //! every row did, so it is then run one iteration at a time, with the CRC after each.
    decoder::sptr make_decoder(const code::sptr& code, decoder_config config) const
    {
        validate(config);
        config.iterations =
            d_scheme.crc && d_code->core_rows() == 0 ? 1 : config.iterations;
        return decoder::make(code, config);
    }

    size_t send_after(size_t sent)
    {
        const bool more_parity = d_scheme.name == "ir" && sent != 0;
        const size_t offset = more_parity ? sent : 0;
        d_llrs.resize(more_parity ? round_up(std::max<size_t>(1, sent / 100), d_bits)
                                  : d_first);
        d_channel.send(offset, d_llrs.size(), d_llrs.data());
        if (d_scheme.name == "arq") {
            d_decoder->reset();
            d_information = 0;
        }
        d_decoder->add(offset, d_llrs.data(), d_llrs.size());
        d_information += information_in(d_llrs.data(), d_llrs.size());
        return d_llrs.size();
    }

    //! From scratch each time, so that the iteration limit means what it says.
    decode_result attempt()
    {
        d_decoder->restart();
        const decoder::acceptor crc = [this](const uint8_t* bits) {
            return d_channel.crc_holds(bits);
        };
        decode_result all;
        while (!all.converged && all.iterations < d_most_iterations) {
            const auto part =
                d_decoder->decode(d_decoded.data(), d_scheme.crc ? crc : nullptr);
            all = { part.converged, all.iterations + part.iterations };
        }
        return all;
    }

    const harq_scheme d_scheme;
    frame_channel d_channel;
    const std::shared_ptr<const ldpc_code> d_code;
    const int64_t d_most_iterations;
    const decoder::sptr d_decoder;
    const size_t d_k;
    const size_t d_bits;
    const size_t d_first;
    std::vector<uint8_t> d_decoded;
    std::vector<float> d_llrs;
    double d_information = 0;
};

} // namespace

harq_counts
run_harq(const experiment& setup, const harq_scheme& scheme, uint64_t first, size_t count)
{
    const std::string& name = scheme.name;
    if (name != "ir" && name != "chase" && name != "arq" && name != "fixed") {
        refuse("scheme is '", name, "'; it must be ir, chase, arq or fixed");
    }
    if (name != "ir") {
        require_range("n", scheme.n, setup.code->min_length(), 20 * setup.code->k());
    }
    if (scheme.crc && setup.code->k() < min_k) {
        refuse("k is ", setup.code->k(), "; with a CRC it must be at least ", min_k);
    }
    harq_trial trial(setup, scheme);
    harq_counts counts;
    for (size_t i = 0; i < count; ++i) {
        trial.run(first + i, counts);
    }
    return counts;
}

} // namespace gr::kite
