// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/stats.h"
#include "wire/air_header.h"
#include <gnuradio/kite/decoder.h>
#include <gnuradio/kite/encoder.h>

#include <deque>
#include <map>

// Increments in packets of a fixed number of symbols, for a waveform that only moves
// symbols. docs/own-waveform.md gives the layout. An increment runs on from one packet to
// the next, and each packet's header names all that it holds, so a lost packet is only an
// erasure.

namespace gr::kite {

//! An increment's symbols, with what a packet's header says of it or a receiver measured.
struct packet_increment {
    increment_header header;
    uint32_t link = 0;
    std::vector<sample> symbols;
    std::optional<float> esn0_db{}; //!< expected by the sender, or measured
    std::vector<float> snrs{};      //!< received only: by symbol, 0 where it was lost
};

//! A header that holds \p increment alone, unless its format cannot.
std::optional<air_header> header_for(const increment_header& increment, uint32_t link);

//! Reads a header of any air format. Bytes after it are padding.
std::optional<air_header> parse_any_header(const uint8_t* bytes, size_t count);

//! What both ends know of a packet.
struct packet_layout {
    explicit packet_layout(int64_t length);

    //! The symbols of a header in \p format.
    size_t header_symbols(size_t format) const;

    std::vector<sample> known;  //!< a packet of padding: sync word and pilots are as here
    std::vector<size_t> pilots; //!< their places, with those of the sync word
    std::vector<size_t> slots;  //!< the places of the header and then the increments
};

class packet_writer
{
public:
    explicit packet_writer(int64_t length) : d_layout(length) {}

    //! False if no packet's header can hold it.
    bool add(packet_increment increment);

    //! Whether the next packet would gain nothing by waiting for more increments.
    bool full() const;

    //! Whether a packet is owed. After the last increment that is one of padding alone,
    //! which pushes the others out of the waveform's filters.
    bool pending() const { return !d_queue.empty() || d_unflushed; }

    void write(std::vector<sample>& packet);
    void write_stats(link_stats& stats) const;

private:
    //! Lists in \p header as many increments as fit, and returns the packet's format.
    size_t plan(air_header& header) const;
    void write_header(const air_header& header, size_t format, sample* packet);

    const packet_layout d_layout;
    std::deque<packet_increment> d_queue;
    size_t d_sent = 0; //!< symbols of the first in the queue
    bool d_unflushed = false;
    std::map<size_t, encoder::sptr> d_encoders; //!< by header bits
    uint64_t d_packets = 0, d_padding = 0;
};

class packet_reader
{
public:
    explicit packet_reader(int64_t length) : d_layout(length) {}

    //! Takes symbols at any gain and phase, and appends the increments that they end.
    void read(const sample* symbols, size_t count, std::vector<packet_increment>& out);
    void write_stats(link_stats& stats) const;

private:
    bool has_sync_word(const sample* packet) const;

    //! Fills d_packet at unit gain and sets d_snr. False if the pilots are not there.
    bool equalise(const sample* packet);

    std::optional<air_header> read_header(size_t& format, size_t& skipped);
    void read_packet(std::vector<packet_increment>& out);
    void close(std::vector<packet_increment>& out);

    const packet_layout d_layout;
    std::vector<sample> d_input, d_packet;
    std::vector<std::complex<double>> d_pilots; //!< received over sent
    bool d_in_step = true; //!< a packet is expected at the start of d_input
    double d_snr = NAN, d_gain = NAN;
    std::optional<packet_increment> d_open;
    std::map<size_t, decoder::sptr> d_decoders; //!< by header bits
    uint64_t d_packets = 0, d_headers_failed = 0, d_symbols_lost = 0, d_not_finite = 0;
};

} // namespace gr::kite
