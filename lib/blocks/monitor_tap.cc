// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/monitor_tap.h"

#include "phy/waveform_table.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::kite {
namespace {

//! Averages a 256-point spectrum to within about 1 dB.
constexpr size_t run_samples = 8192;

//! On slow air a message takes what there is, if that fills two such FFTs.
constexpr size_t fewest_samples = 512;

//! Every sample up to 1.3 Msample/s, at ten messages a second.
constexpr size_t most_runs = 16;

} // namespace

monitor_tap::monitor_tap(const link_config& link,
                         int64_t samples_per_symbol,
                         double sample_rate)
    : d_settings(pmt::make_dict())
{
    const auto set = [this](const char* name, const pmt::pmt_t& value) {
        d_settings = pmt::dict_add(d_settings, pmt::mp(name), value);
    };
    set("samples_per_symbol", pmt::from_long(samples_per_symbol));
    set("sample_rate", pmt::from_double(sample_rate));
    set("policy", pmt::mp(link.policy));
    set("waveform",
        pmt::mp(std::string(
            row_of(link.waveform, first_format(link.air_format).number).name)));
}

void monitor_tap::push(const gr_complex* samples, size_t count)
{
    while (count != 0 && d_runs < most_runs) {
        const size_t taken = std::min(count, run_samples - d_run.size());
        d_run.insert(d_run.end(), samples, samples + taken);
        samples += taken;
        count -= taken;
        if (d_run.size() == run_samples) {
            end_run();
        }
    }
}

void monitor_tap::end_run()
{
    gr_complex energy;
    volk_32fc_x2_conjugate_dot_prod_32fc(
        &energy, d_run.data(), d_run.data(), static_cast<unsigned>(d_run.size()));
    if (std::isfinite(energy.real()) && energy.real() >= d_strongest_energy) {
        d_strongest_energy = energy.real();
        d_strongest.swap(d_run);
    }
    d_run.clear();
    ++d_runs;
}

pmt::pmt_t monitor_tap::message(const monitor_reading& reading)
{
    if (d_runs == 0 && d_run.size() >= fewest_samples) {
        end_run();
    }
    pmt::pmt_t all = pmt::dict_add(to_pmt(reading), pmt::mp("settings"), d_settings);
    if (!d_strongest.empty()) {
        all = pmt::dict_add(all,
                            pmt::mp("samples"),
                            pmt::init_c32vector(d_strongest.size(), d_strongest));
    }
    d_strongest.clear();
    d_strongest_energy = 0;
    d_runs = 0;
    return all;
}

} // namespace gr::kite
