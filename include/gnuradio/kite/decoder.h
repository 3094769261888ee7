// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/code.h>

#include <functional>

namespace gr::kite {

struct decoder_config {
    //! "fast": layered, 8-bit, SIMD. "exact": flooding sum-product in double precision.
    std::string decoder = "fast";

    int64_t iterations = 50; //!< the most in one call of decode(), 1 to 1000

    //! End a call early once it has stopped making progress. This saves time where
    //! more coded bits will follow, and loses a few frames where none will.
    bool stop_on_stall = false;
};

struct decode_result {
    bool converged = false; //!< the parity checks hold, and \p accept agreed if given
    int iterations = 0;
};

/*!
 * \brief Collects the LLRs of one frame and decodes them. An LLR is ln P(1)/P(0).
 *
 * Positions never given are erasures; positions given twice are added together.
 * One decoder serves one thread at a time.
 */
class KITE_API decoder
{
public:
    using sptr = std::shared_ptr<decoder>;

    //! A test on the k data bits, such as a CRC.
    using acceptor = std::function<bool(const uint8_t* data)>;

    static sptr make(const code::sptr& code, const decoder_config& config = {});

    virtual ~decoder() = default;

    //! Forgets the frame.
    virtual void reset() = 0;

    //! Keeps the LLRs, but makes the next decode() start from scratch.
    virtual void restart() = 0;

    //! Adds LLRs for coded bits [offset, offset + count). Throws, adding none, on a NaN.
    virtual void add(size_t offset, const float* llrs, size_t count) = 0;

    //! Iterates, resuming from the last call, and writes the k best guesses to \p data.
    virtual decode_result decode(uint8_t* data, const acceptor& accept = {}) = 0;

    /*!
     * Decodes \p frames whole frames of \p n LLRs each into \p frames times k bits,
     * and leaves the decoder reset. For the paper's families this is several times
     * faster than one frame at a time.
     */
    virtual std::vector<decode_result>
    decode_batch(const float* llrs, size_t n, size_t frames, uint8_t* data) = 0;
};

} // namespace gr::kite
