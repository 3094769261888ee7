// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/burst_stream.h"
#include "blocks/constellation_object.h"
#include "blocks/support.h"
#include "modem/alignment.h"
#include "modem/stream_demapper.h"
#include "util/require.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/kite/soft_demapper.h>

#include <atomic>

namespace gr::kite {
namespace {

class demapper_base : public buffered<soft_demapper, 2 * buffer_items>
{
public:
    void set_noise_power(double noise_power) final
    {
        d_given_noise =
            static_cast<float>(require_range("noise_power", noise_power, 0, 1e12));
    }

    link_stats stats() const final { return d_stats.read(); }

protected:
    demapper_base()
    {
        d_stats.declare({ "noise_power", "samples_not_finite", "bursts_malformed" });
        d_stats.set("gain", 1);
    }

    void record(float noise_power, float gain, size_t not_finite)
    {
        d_stats.set("gain", gain);
        d_stats.set("noise_power", noise_power);
        d_stats.add("samples_not_finite", static_cast<double>(not_finite));
    }

    std::atomic<float> d_given_noise{ 0 };
    stats_board d_stats;
};

class burst_demapper final : public demapper_base
{
public:
    explicit burst_demapper(bool max_log)
        : gr::block("kite_soft_demapper", port(sizeof(sample)), port(sizeof(float))),
          d_max_log(max_log)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_writer.empty() ? 1 : 0;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_writer.empty()) {
            d_reader.read(*this,
                          static_cast<const sample*>(inputs[0]),
                          available[0],
                          [this](const auto& tag, const std::vector<sample>& symbols) {
                              tag ? demap(*tag, symbols) : train(symbols);
                          });
            consume_each(available[0]);
            d_stats.set("bursts_malformed", static_cast<double>(d_reader.malformed()));
        }
        return static_cast<int>(
            d_writer.write(*this, static_cast<float*>(outputs[0]), 0, room));
    }

private:
    void train(const std::vector<sample>& symbols)
    {
        const int lag = find_tag_lag(symbols);
        d_reader.add_lag(lag);
        d_gain.train(symbols, lag);
    }

    void demap(burst_tag tag, const std::vector<sample>& symbols)
    {
        const point_modem& modem = *point_modem::of(tag.header.mod);
        const sample* scaled = symbols.data();
        float gain = 1;
        const bool came_bare = !tag.noise_power && tag.reliability.empty();
        if (const float given = d_given_noise; given != 0) {
            tag.noise_power = given;
            tag.reliability.clear();
        } else if (!tag.noise_power && !tag.header.is_poll()) {
            d_gain.update(modem, symbols.data(), symbols.size());
            gain = d_gain.gain();
            scaled = d_gain.at_unit_gain(symbols.data(), symbols.size());
            d_tracker.update(modem, scaled, symbols.size());
            tag.noise_power = d_tracker.noise_power();
        }
        d_reliability.clear();
        if (tag.reliability.size() >= symbols.size()) {
            d_reliability.swap(tag.reliability);
        }
        for (const float value : std::exchange(tag.reliability, {})) {
            d_reliability.insert(d_reliability.end(), reliability_step, value);
        }
        std::vector<float>& llrs = d_writer.push(
            burst_key(),
            came_bare ? with_noise_power(d_reader.tag_value(), tag.noise_power)
                      : to_pmt(tag));
        llrs.resize(tag.header.bits());
        if (tag.noise_power) {
            const float noise =
                std::max(*tag.noise_power, static_cast<float>(modem.least_noise()));
            record(noise,
                   gain,
                   demap_symbols(modem.plan(),
                                 scaled,
                                 d_reliability.empty() ? nullptr : d_reliability.data(),
                                 symbols.size(),
                                 noise,
                                 d_max_log,
                                 llrs.data()));
        } else {
            std::fill(llrs.begin(), llrs.end(), 0.0F);
        }
    }

    const bool d_max_log;
    burst_reader<sample> d_reader{ &increment_header::symbols,
                                   training_symbols().size() };
    burst_writer<float> d_writer;
    gain_tracker d_gain;
    noise_tracker d_tracker;
    std::vector<float> d_reliability; //!< by symbol
};

class plain_demapper final : public demapper_base
{
public:
    plain_demapper(const modem::sptr& m, bool max_log)
        : gr::block("kite_soft_demapper", port(sizeof(sample)), port(sizeof(float))),
          d_width(static_cast<int>(m->bits_per_symbol())),
          d_demapper(std::static_pointer_cast<point_modem>(m), max_log)
    {
        set_output_multiple(d_width);
        set_relative_rate(d_width, 1);
    }

    void forecast(int count, gr_vector_int& required) override
    {
        required[0] = count / d_width;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int count = std::min(room / d_width, available[0]);
        const float given = d_given_noise;
        const size_t bad = d_demapper.demap(static_cast<const sample*>(inputs[0]),
                                            count,
                                            given,
                                            static_cast<float*>(outputs[0]));
        record(given != 0 ? given : d_demapper.estimated_noise_power(),
               given != 0 ? 1 : d_demapper.estimated_gain(),
               bad);
        consume_each(count);
        return count * d_width;
    }

private:
    const int d_width;
    stream_demapper d_demapper;
};

soft_demapper::sptr make_for(const modem::sptr& m, double noise_power, bool max_log)
{
    soft_demapper::sptr block;
    if (m) {
        block = gnuradio::make_block_sptr<plain_demapper>(m, max_log);
    } else {
        block = gnuradio::make_block_sptr<burst_demapper>(max_log);
    }
    block->set_noise_power(noise_power);
    return block;
}

} // namespace

soft_demapper::sptr
soft_demapper::make(const std::string& modulation, double noise_power, bool max_log)
{
    return make_for(
        modulation == "auto" ? nullptr : modem::make(modulation), noise_power, max_log);
}

soft_demapper::sptr
soft_demapper::make(const gr::digital::constellation_sptr& constellation,
                    double noise_power,
                    bool max_log)
{
    return make_for(modem_for(constellation), noise_power, max_log);
}

} // namespace gr::kite
