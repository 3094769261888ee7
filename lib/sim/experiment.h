// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/decoder.h>

// Monte-Carlo runs. Frame i of a seed is the same wherever and whenever it runs, so
// threads, machines and resumed runs can split a range of frames any way they like.
// The receiver here knows the noise level and any fading, as in the paper.

namespace gr::kite {

struct experiment {
    kite::code::sptr code;
    decoder_config decoder;
    std::string modulation = "bpsk";
    double esn0_db = 0;
    bool rayleigh = false; //!< each symbol fades on its own
    uint64_t seed = 1;
};

struct error_counts {
    uint64_t frames = 0;
    uint64_t frame_errors = 0;
    uint64_t undetected = 0; //!< frame errors that the decoder took for a codeword
    uint64_t bit_errors = 0;
    uint64_t bit_errors_squared = 0; //!< by frame, for a confidence interval
    uint64_t iterations = 0;
    double decoder_seconds = 0;
};

//! Sends frames [first, first + count) at a fixed length of \p n coded bits.
KITE_API error_counts count_errors(const experiment& setup,
                                   size_t n,
                                   uint64_t first,
                                   size_t count);

//! The seconds it takes to encode \p count frames of random data to \p n coded bits.
KITE_API double time_encoder(const code::sptr& code, size_t n, size_t count);

struct harq_scheme {
    //! "ir": more parity in 1 % steps from rate 0.9. "chase": the same n bits again,
    //! added up. "arq": the same, each copy alone. "fixed": n bits once.
    std::string name = "ir";
    size_t n = 0;    //!< for all but "ir"
    bool crc = true; //!< false: trust the parity checks alone, as the paper does
};

struct harq_counts {
    uint64_t frames = 0;
    uint64_t frame_errors = 0; //!< given up or wrong
    uint64_t undetected = 0;
    uint64_t symbols = 0;
    uint64_t transmissions = 0;
    double efficiency = 0; //!< the sum over frames of k * b / n, 0 for an error
    double efficiency_squared = 0;
    double edge_updates = 0;      //!< check-to-variable messages, in all attempts
    double last_edge_updates = 0; //!< in the last attempt on each frame
    double encoder_xors = 0;
    double decoder_seconds = 0;
};

//! Sends each frame until it decodes, or until 80k coded bits have not been enough.
KITE_API harq_counts run_harq(const experiment& setup,
                              const harq_scheme& scheme,
                              uint64_t first,
                              size_t count);

} // namespace gr::kite
