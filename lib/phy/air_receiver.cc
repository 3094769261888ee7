// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_receiver.h"

#include "phy/pulse.h"
#include "phy/waveform_table.h"
#include <gnuradio/filter/firdes.h>

namespace gr::kite {
namespace {

constexpr size_t most_pending = 32;
constexpr int64_t timing_slack = 64;   //!< how far back a reader may move first_needed()
constexpr float largest_power = 1e16F; //!< sums of more would overflow a float

} // namespace

air_receiver::air_receiver(int64_t samples_per_symbol)
    : d_decimation(air::require_samples_per_symbol(samples_per_symbol) / 2)
{
    for (const waveform_row& row : waveform_table()) {
        d_readers.push_back(row.make_reader());
    }
    if (d_decimation > 1) { // flat over the signal, and down before its first alias
        const auto taps = gr::filter::firdes::low_pass_2(
            1, static_cast<double>(samples_per_symbol), 1, 0.4, 55);
        d_low_pass.assign(taps.begin(), taps.end());
    }
}

void air_receiver::append(const sample* samples, size_t count)
{
    std::vector<sample>& target = d_decimation == 1 ? d_buffer : d_undecimated;
    target.insert(target.end(), samples, samples + count);
    // One wild sample shows in the energy of them all, which is quicker to find.
    if (!(energy_of(samples, count) < largest_power / 2)) {
        for (auto x = target.end() - static_cast<ptrdiff_t>(count); x != target.end();
             ++x) {
            if (!(std::norm(*x) < largest_power)) {
                *x = 0;
                ++d_counts.samples_not_finite;
            }
        }
    }
    size_t used = 0;
    for (; d_decimation > 1 && used + d_low_pass.size() <= d_undecimated.size();
         used += d_decimation) {
        volk_32fc_32f_dot_prod_32fc(&d_buffer.emplace_back(),
                                    &d_undecimated[used],
                                    d_low_pass.data(),
                                    d_low_pass.size());
    }
    d_undecimated.erase(d_undecimated.begin(),
                        d_undecimated.begin() + static_cast<ptrdiff_t>(used));
}

void air_receiver::push(const sample* samples, size_t count, burst_handler& handler)
{
    append(samples, count);
    run(handler);

    int64_t oldest = d_detector.oldest_needed();
    for (const pending& p : d_pending) {
        oldest = std::min(oldest, p.burst->first_needed() - timing_slack);
    }
    if (const int64_t stale = oldest - d_first;
        2 * stale > static_cast<int64_t>(d_buffer.size())) {
        d_buffer.erase(d_buffer.begin(), d_buffer.begin() + stale);
        d_first += stale;
    }
}

void air_receiver::finish(burst_handler& handler)
{
    const int64_t last = end();
    d_buffer.resize(d_buffer.size() + 2048, d_buffer.empty() ? 0 : d_buffer.back());
    run(handler);
    for (const pending& p : d_pending) {
        if (p.has_header) {
            deliver(p, last, handler);
        }
    }
    d_pending.clear();
}

void air_receiver::run(burst_handler& handler)
{
    while (true) {
        const auto soonest =
            std::min_element(d_pending.begin(), d_pending.end(), [](auto& a, auto& b) {
                return a.needs < b.needs;
            });
        const bool burst_first =
            soonest != d_pending.end() && soonest->needs < d_detector.needs();
        if ((burst_first ? soonest->needs : d_detector.needs()) > end()) {
            return;
        }
        if (burst_first) {
            if (!advance(soonest, handler)) {
                d_pending.erase(soonest);
            }
            continue;
        }
        if (const auto found =
                d_detector.step({ d_buffer.data(), d_first, d_detector.needs() })) {
            begin(*found);
        }
    }
}

void air_receiver::begin(const detection& found)
{
    ++d_counts.preambles;
    pending& p = d_pending.emplace_back();
    p.found = found;
    p.burst = d_readers[index_of(found.kind)]->begin(found);
    p.needs = p.burst->needs();
    if (d_pending.size() > most_pending) {
        d_pending.pop_front();
    }
}

//! The samples that a burst may read, up to \p end, the right way up.
sample_window air_receiver::window_for(const pending& p, int64_t end)
{
    const int64_t first = std::clamp(p.burst->first_needed(), d_first, this->end());
    const int64_t last = std::max(first, end);
    const sample* data = d_buffer.data() + (first - d_first);
    if (p.found.inverted) {
        d_upright.resize(last - first);
        volk_32fc_conjugate_32fc(d_upright.data(), data, d_upright.size());
        data = d_upright.data();
    }
    return { data, first, last };
}

//! Takes a burst one step further. False once it is done with.
bool air_receiver::advance(std::list<pending>::iterator it, burst_handler& handler)
{
    if (it->has_header) {
        deliver(*it, it->needs, handler);
        return false;
    }
    const auto progress = it->burst->read_header(
        window_for(*it, it->needs), [&](const uint8_t* bytes, size_t count) {
            return handler.parse(it->found.kind, bytes, count);
        });
    if (progress == burst_reading::progress::failed) {
        ++d_counts.headers_failed;
        return false;
    }
    if (progress == burst_reading::progress::header && !accept_header(it, handler)) {
        return false;
    }
    it->needs = it->burst->needs();
    return true;
}

bool air_receiver::accept_header(std::list<pending>::iterator it, burst_handler& handler)
{
    const int64_t left = std::max<int64_t>(0, it->burst->needs() - end());
    if (!handler.header(it->found.kind, it->burst->layout(), left / 2)) {
        return false;
    }
    // Any burst that should still be running has ended early.
    for (; d_pending.begin() != it; d_pending.pop_front()) {
        if (d_pending.front().has_header) {
            deliver(d_pending.front(),
                    std::min(d_pending.front().needs, it->burst->first_needed()),
                    handler);
        }
    }
    it->has_header = true;
    return true;
}

void air_receiver::deliver(const pending& p, int64_t end, burst_handler& handler)
{
    p.burst->read_payload(window_for(p, end), d_payload);
    d_payload.path.inverted = p.found.inverted;
    handler.payload(p.found.kind, p.burst->layout(), d_payload);
}

} // namespace gr::kite
