// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/reader.h"

#include "modem/point_modem.h"
#include "phy/acquisition/preamble.h"
#include "phy/ofdm/demodulator.h"
#include "phy/ofdm/header_coder.h"

namespace gr::kite::ofdm {
namespace {

//! The window may still move later by this much, within the silence that ends a burst.
constexpr int64_t end_margin = 16;


constexpr float least_snr = 1e-3F;

//! The SNR of a steady, flat channel with the same capacity.
float equivalent_snr(const std::vector<float>& snrs)
{
    constexpr size_t step = 7; // shares no factor with the cells of a symbol
    constexpr size_t run = 16; // SNRs of up to 10^18 fit the product
    double nats = 0;
    double product = 1;
    size_t count = 0;
    for (size_t i = 0; i < snrs.size(); i += step) {
        product *= 1 + snrs[i];
        if (++count % run == 0) {
            nats += std::log(product);
            product = 1;
        }
    }
    nats += std::log(product);
    const double mean = nats / static_cast<double>(std::max<size_t>(1, count));
    return std::max(least_snr, static_cast<float>(std::expm1(mean)));
}

struct shared_state {
    workspace work;
    header_coder coder;
    soft_cells cells;
    experience learnt;
};

class reading final : public burst_reading
{
public:
    reading(shared_state& shared, const detection& found)
        : d_shared(shared),
          d_first(std::llround(found.start)),
          d_demodulator(
              shared.work, shared.learnt, preamble_end(found), found.frequency / 2)
    {
        wait_for(lead_lengths.front());
    }

    int64_t first_needed() const override { return d_first; }
    int64_t needs() const override { return d_needs; }
    const burst_layout& layout() const override { return d_layout; }

    progress read_header(const sample_window& samples,
                         const header_parser& parse) override
    {
        if (!d_format) {
            return read_lead(samples);
        }
        d_demodulator.read_body(samples, d_format->header_end(), d_cells);
        auto layout =
            d_shared.coder.decode(*d_format, header_of(*d_format, d_cells), parse);
        if (!layout || layout->payload_symbols() > max_payload_symbols) {
            d_shared.learnt.advice.header_failed(d_format->body);
            return progress::failed;
        }
        d_layout = std::move(*layout);
        wait_for(d_format->symbols(d_layout.payload_symbols()));
        return progress::header;
    }

    void read_payload(const sample_window& samples, received_payload& out) override
    {
        const format& f = d_format.value();
        const size_t payload = d_layout.payload_symbols();

        soft_cells& cells = d_shared.cells;
        cells = d_cells;
        d_demodulator.read_body(samples, f.symbols(payload), cells);
        d_shared.learnt = d_demodulator.learnt();

        out.path = { static_cast<float>(to_db(equivalent_snr(cells.snrs))),
                     d_shared.learnt.advice.best().advice(),
                     2 * d_demodulator.tuned().frequency,
                     -d_demodulator.tuned().stretch };
        out.snrs_by_carrier = d_demodulator.snrs_by_carrier();
        deinterleave(f, payload, cells, out.symbols, out.snrs);
    }

private:
    progress read_lead(const sample_window& samples)
    {
        // A doubtful word of one symbol may be the start of a lead of two, so it counts
        // only once that has been ruled out.
        d_format = d_demodulator.read_lead(samples, d_lead_class, d_lead_class == 0);
        if (!d_format && d_lead_class == 1) {
            d_format = d_demodulator.read_lead(samples, 0);
        }
        if (!d_format && ++d_lead_class == lead_lengths.size()) {
            return progress::failed;
        }
        wait_for(d_format ? d_format->header_end() : lead_lengths[d_lead_class]);
        return progress::more;
    }

    void wait_for(size_t symbols)
    {
        d_needs = std::max(d_needs, d_demodulator.end_of(symbols) + end_margin);
    }

    shared_state& d_shared;
    const int64_t d_first;
    demodulator d_demodulator;
    int64_t d_needs = INT64_MIN;
    size_t d_lead_class = 0;
    std::optional<format> d_format;
    soft_cells d_cells; //!< of the header's symbols
    burst_layout d_layout;
};

class reader final : public waveform_reader
{
public:
    std::unique_ptr<burst_reading> begin(const detection& found) override
    {
        return std::make_unique<reading>(d_shared, found);
    }

private:
    shared_state d_shared;
};

} // namespace

std::unique_ptr<waveform_reader> make_reader() { return std::make_unique<reader>(); }

} // namespace gr::kite::ofdm
