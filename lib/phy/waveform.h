// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/sample_window.h"

#include <functional>
#include <memory>
#include <optional>

// What every waveform offers. A burst is a preamble, a header and a payload. To this
// layer the header is a run of bytes and the payload a run of symbols of mean energy 1.

namespace gr::kite {

//! Each has a row in waveform_table.h.
enum class waveform : uint8_t { format_1, single_carrier, ofdm };

constexpr size_t max_header_bytes = 3072;
constexpr size_t max_payload_symbols = (1 << 18) - 1;

//! A receiver's advice on the shape of bursts is a number of this many bits. Only the
//! waveform knows what it means, and it takes any value.
constexpr size_t advice_bits = 6;

//! How to send a burst. With nothing known of the path, it takes the most robust shape.
struct burst_style {
    waveform kind = waveform::format_1;
    std::optional<float> esn0_db;  //!< the least that the receiver is likely to see
    std::optional<uint8_t> advice; //!< from the receiver; none: allow for a hard channel
};

class waveform_writer
{
public:
    virtual ~waveform_writer() = default;

    //! Fills \p samples with one burst, at two samples per symbol and with silence last.
    virtual void write(const burst_style& style,
                       const std::vector<uint8_t>& header,
                       const std::vector<sample>& payload,
                       std::vector<sample>& samples) = 0;

    //! How many samples write() would give.
    virtual size_t length(const burst_style& style,
                          size_t header_bytes,
                          size_t payload_symbols) const = 0;
};

//! A part of the payload that has one constellation.
struct payload_run {
    modulation mod;
    uint32_t symbols;
};

//! What a header says about its burst.
struct burst_layout {
    std::vector<uint8_t> header; //!< without the zeros that pad it
    std::vector<payload_run> runs;

    size_t payload_symbols() const
    {
        size_t total = 0;
        for (const payload_run& run : runs) {
            total += run.symbols;
        }
        return total;
    }
};

//! Gives nothing unless the bytes start with a whole header whose CRC is right.
using header_parser =
    std::function<std::optional<burst_layout>(const uint8_t* bytes, size_t count)>;

//! What one burst shows of the path that it came by.
struct path_reading {
    float esn0_db = 0; //!< that of a steady, flat channel with the same capacity
    uint8_t advice = 0;
    double carrier_offset = 0; //!< cycles per symbol
    double clock_offset = 0;   //!< as a fraction
    bool inverted = false;     //!< the spectrum, as when I and Q are exchanged
};

struct received_payload {
    std::vector<sample> symbols; //!< in the order sent, at unit gain

    //! Of each symbol, with the errors of every estimate counted; 0 for an erasure.
    std::vector<float> snrs;

    path_reading path;
    std::vector<float> snrs_by_carrier; //!< from the lowest up; empty for a single one
};

//! A preamble that has been found; see acquisition/preamble.h.
struct detection {
    //! The time of the first symbol of its last section, on the strongest path. It is in
    //! samples, and right to about half of one.
    double start;

    //! Cycles per symbol, up to 0.32 either way. The error is about 1e-4 rms at 10 dB
    //! and up to 3e-4 rms at the weakest, or more with fading.
    double frequency;

    waveform kind = waveform::format_1;

    //! Readers need not look: they are given samples that have been put right.
    bool inverted = false;

    size_t sections = 1; //!< that were heard, which may be fewer than were sent
};

/*!
 * One burst, read in steps. Each step gets the samples from first_needed() up to needs()
 * and none later, so that the result does not depend on how the stream was cut up.
 */
class burst_reading
{
public:
    enum class progress { more, failed, header };

    virtual ~burst_reading() = default;

    virtual int64_t first_needed() const = 0;
    virtual int64_t needs() const = 0;

    //! After `header`, needs() is the end of the burst, less any of its silence.
    virtual progress read_header(const sample_window& samples,
                                 const header_parser& parse) = 0;

    virtual const burst_layout& layout() const = 0;

    //! If \p samples end early, the rest is erased and takes no work. Both vectors of
    //! symbols may then be short.
    virtual void read_payload(const sample_window& samples, received_payload& out) = 0;
};

//! Holds what is learnt from burst to burst.
class waveform_reader
{
public:
    virtual ~waveform_reader() = default;

    virtual std::unique_ptr<burst_reading> begin(const detection& found) = 0;
};

} // namespace gr::kite
