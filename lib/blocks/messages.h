// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/send_queue.h"
#include "mac/heard_burst.h"
#include "wire/report.h"
#include <gnuradio/kite/link_config.h>

#include <pmt/pmt.h>

// The PMT forms of what blocks pass to each other. Every reader takes any PMT at all and
// gives nothing if it is not well formed.

namespace gr::kite {

const pmt::pmt_t& burst_key();

struct burst_tag {
    increment_header header;
    std::optional<float> noise_power; //!< once some block has measured it
    std::optional<float> expected_esn0_db;
    std::vector<float>
        reliability; //!< SNR times noise_power, by symbol or by reliability_step
    waveform kind{};
    uint32_t link = 0;
    std::optional<uint8_t> advice{}; //!< on the way to the air, or else from it
};

pmt::pmt_t to_pmt(const burst_tag& tag);
std::optional<burst_tag> burst_tag_from(const pmt::pmt_t& value);

//! Adds to a tag that has no noise power, for far less than it costs to make another.
pmt::pmt_t with_noise_power(const pmt::pmt_t& tag, std::optional<float> noise_power);

pmt::pmt_t to_pmt(const report& r);
std::optional<report> report_from(const pmt::pmt_t& value);

pmt::pmt_t to_pmt(const heard_burst& heard);
std::optional<heard_burst> heard_from(const pmt::pmt_t& value);

pmt::pmt_t to_pmt(const link_stats& stats);

//! What a whole end sends on `monitor`. The vectors are of one recent burst, or empty.
struct monitor_reading {
    link_stats stats;
    std::vector<std::complex<float>> symbols;
    std::vector<float> snr_db_by_carrier;
};

pmt::pmt_t to_pmt(const monitor_reading& reading);

pmt::pmt_t make_pdu(const std::vector<uint8_t>& data);

struct byte_view {
    const uint8_t* data;
    size_t size;

    void skip(size_t count)
    {
        data += count;
        size -= count;
    }
};

//! The bytes of a PDU, which must outlive the view.
std::optional<byte_view> pdu_bytes(const pmt::pmt_t& message);

//! What the metadata of a PDU that comes at \p now asks for; nothing if it is out of
//! range. Text asks for nothing, nor does any other key.
std::optional<payload_options> options_of(const pmt::pmt_t& message, double now);

//! The UTF-8 of a symbol, alone or after a key, as a Message Strobe or an edit box sends.
std::optional<std::string> text_of(const pmt::pmt_t& message);

} // namespace gr::kite
