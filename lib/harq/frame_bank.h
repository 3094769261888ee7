// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/decoder_pool.h"
#include "harq/frame_codec.h"
#include "harq/policy.h"
#include "harq/soft_bits.h"
#include "harq/threshold.h"
#include "wire/report.h"
#include <gnuradio/kite/link_config.h>

#include <mutex>

namespace gr::kite {

//! What a receiver has of one frame.
struct held_frame {
    frame_report state;
    bytes body;                  //!< once decoded
    kite::decoder::sptr decoder; //!< if null, the LLRs are in \p soft
    soft_bits soft;
    uint64_t serial = 0;
    uint8_t size_class = 0;
    double deadline = HUGE_VAL;
    size_t bits = 0;        //!< coded, with repeats
    double information = 0; //!< in them, in bits
    bool changed = false;   //!< since the last attempt
    bool forged = false;
    int failures = 0;
    int times_spoilt = 0;
    int iterations = 0;
};

/*!
 * Collects frames' LLRs and decodes them, in bounded memory.
 *
 * The mutual information of a frame's LLRs says whether an attempt is worth making, and
 * how much is missing. A frame that fails keeps its decoder if there is one to spare, so
 * that the next attempt resumes; the others start from their LLRs again.
 */
class frame_bank
{
public:
    //! The most that the LLRs of frames without a decoder take.
    static constexpr size_t max_soft_bytes = 256 << 20;

    struct numbered {
        held_frame* frame;
        frame_id id;
    };

    //! \p link has been checked(). \p cipher is null without a key.
    frame_bank(link_config link, std::shared_ptr<const frame_cipher> cipher);

    /*!
     * Takes \p llrs, in symbol order, and returns the information in them. If memory is
     * short it takes nothing, unless \p urgent, which only a few frames at once may be.
     */
    std::optional<double> add(held_frame& f,
                              const increment_header& header,
                              std::vector<float>& llrs,
                              bool urgent);

    //! Tries, in parallel, those of \p frames that have a chance, and updates each state.
    void attempt(const std::vector<numbered>& frames, frame_keying keying);

    //! Frees the frame's LLRs. It must be called before a frame is dropped.
    void release(held_frame& f);

    double margin() const { return d_learner.margin(); }
    size_t soft_bytes() const { return d_soft_bytes; }
    void write_stats(link_stats& stats) const;

private:
    const code::sptr& code_of(const held_frame& f) const;
    double k_of(const held_frame& f) const
    {
        return static_cast<double>(code_of(f)->k());
    }
    threshold guess_for(const held_frame& f) const;
    bool worth_attempting(const held_frame& f) const;
    bool is_spoilt(const held_frame& f) const;
    float missing(const held_frame& f) const;
    void lend_decoder(held_frame& f);
    void take_decoder_back(held_frame& f);
    void decode(const numbered& job, frame_keying keying);
    void learn_from(held_frame& f);
    void start_again(held_frame& f);

    const link_config d_link;
    const policy d_policy;
    const size_t d_most_kept; //!< decoders that frames may keep between attempts
    const std::shared_ptr<const frame_cipher> d_cipher;
    decoder_pool d_pool;
    threshold_learner d_learner;

    std::mutex d_mutex; //!< guards the next two during attempt()
    std::map<uint8_t, std::vector<decoder::sptr>> d_spare_decoders; //!< by size class
    size_t d_lent = 0;

    size_t d_soft_bytes = 0;
    std::vector<std::vector<float>> d_spare_llrs;
    std::vector<float> d_scratch;
    std::vector<numbered> d_jobs;

    struct {
        uint64_t frames_decoded, frames_forged, attempts, attempts_skipped, iterations;
    } d_counts{};
};

} // namespace gr::kite
