// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/frame_bank.h"

#include "code/short_codes.h"
#include "harq/stats.h"
#include "modem/bit_levels.h"
#include "modem/demap_kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kite {
namespace {

//! Decoders are kept for this many data bits in all: 64 frames of the default code.
constexpr size_t kept_decoder_bits = 1 << 19;

//! An attempt is skipped if the frame is this many deviations short of the median.
constexpr double unlikely_deviations = 4;
constexpr double clean_share = 0.999; //!< of a bit of information per bit

} // namespace

frame_bank::frame_bank(link_config link, std::shared_ptr<const frame_cipher> cipher)
    : d_link(std::move(link)),
      d_policy(parse_policy(d_link.policy)),
      d_most_kept(std::clamp<size_t>(kept_decoder_bits / d_link.code->k(), 4, 256)),
      d_cipher(std::move(cipher)),
      d_pool(d_link.threads)
{
}

const code::sptr& frame_bank::code_of(const held_frame& f) const
{
    return f.size_class != 0 ? short_code(f.size_class) : d_link.code;
}

std::optional<double> frame_bank::add(held_frame& f,
                                      const increment_header& header,
                                      std::vector<float>& llrs,
                                      bool urgent)
{
    f.size_class = header.size_class;
    if (!f.decoder && d_soft_bytes + llrs.size() > max_soft_bytes) {
        if (!urgent) {
            return std::nullopt;
        }
        lend_decoder(f);
        d_soft_bytes -= f.soft.bytes();
        f.soft.clear(d_spare_llrs);
    }
    bit_levels(*code_of(f), bits_per_symbol(header.mod), header.offset, header.length)
        .gather(llrs, d_scratch);
    // A burst cut short ends in erasures. The sender should go on from where they start,
    // or start again if they are all through it.
    llrs.erase(
        std::find_if(llrs.rbegin(), llrs.rend(), [](float x) { return x != 0; }).base(),
        llrs.end());
    const size_t erased = std::count(llrs.begin(), llrs.end(), 0.0F);
    const bool follows =
        header.offset <= f.state.have || header.offset % code_of(f)->max_length() == 0;
    if (follows && 4 * erased <= llrs.size()) {
        f.state.have = std::max<uint32_t>(f.state.have, header.offset + llrs.size());
    }
    const double information = information_in(llrs.data(), llrs.size());
    f.information += information;
    f.bits += std::max<size_t>(1, llrs.size() - erased);
    f.changed = true;
    if (f.decoder) {
        f.decoder->add(header.offset, llrs.data(), llrs.size());
    } else if (!llrs.empty()) {
        d_soft_bytes -= f.soft.bytes();
        f.soft.add(header.offset, llrs);
        d_soft_bytes += f.soft.bytes();
        if (!d_spare_llrs.empty()) {
            llrs = std::move(d_spare_llrs.back());
            d_spare_llrs.pop_back();
        }
    }
    return information;
}

threshold frame_bank::guess_for(const held_frame& f) const
{
    return decoding_threshold(*code_of(f), k_of(f) / static_cast<double>(f.bits));
}

bool frame_bank::worth_attempting(const held_frame& f) const
{
    const threshold t = guess_for(f);
    const double unlikely =
        t.median + std::min(0.0, d_learner.margin()) - unlikely_deviations * t.spread;
    // Bits that came with no doubt need no parity, whatever the code's threshold in
    // noise.
    const double needed =
        std::min(unlikely * k_of(f), clean_share * static_cast<double>(f.bits));
    return f.bits >= code_of(f)->k() &&
           f.information >= std::max(hopeless_information(code_of(f)->k()), needed);
}

/*
 * A frame that fails with far more than it needs has LLRs that are sure and wrong, as
 * after a collision, and no parity would outweigh them. The bar rises each time, in case
 * it does need that much. Repeats are counted in full, so they say nothing.
 */
bool frame_bank::is_spoilt(const held_frame& f) const
{
    const double needed = guess_for(f).median + std::max(0.0, d_learner.margin());
    return !repeats(d_policy) && f.information > (2 + f.times_spoilt) * needed * k_of(f);
}

//! Past the median, asks for a deviation at a time, and more if that fails.
float frame_bank::missing(const held_frame& f) const
{
    const threshold t = guess_for(f);
    const double lacking = t.median + d_learner.margin() - f.information / k_of(f);
    const double step = t.spread * std::pow(2, std::clamp(f.failures - 2, 0, 8));
    return static_cast<float>(std::max(step, lacking + t.spread / 2));
}

void frame_bank::lend_decoder(held_frame& f)
{
    {
        const std::lock_guard lock(d_mutex);
        ++d_lent;
        if (auto& spares = d_spare_decoders[f.size_class]; !spares.empty()) {
            f.decoder = std::move(spares.back());
            spares.pop_back();
        }
    }
    if (!f.decoder) {
        // Without feedback no more bits are coming, so every iteration is worth a try.
        f.decoder = decoder::make(
            code_of(f),
            { d_link.decoder, d_link.iterations, d_policy != policy::one_way });
    }
    thread_local std::vector<float> scratch;
    f.soft.load(*f.decoder, scratch);
}

void frame_bank::take_decoder_back(held_frame& f)
{
    f.decoder->reset();
    const std::lock_guard lock(d_mutex);
    --d_lent;
    auto& spares = d_spare_decoders[f.size_class];
    // There are many short codes, and a decoder of one is quickly made.
    if (f.size_class == 0 || spares.size() < static_cast<size_t>(2 * d_link.threads)) {
        spares.push_back(f.decoder);
    }
    f.decoder = nullptr;
}

void frame_bank::decode(const numbered& job, frame_keying keying)
{
    held_frame& f = *job.frame;
    const bool borrowed = !f.decoder;
    if (borrowed) {
        lend_decoder(f);
    }
    thread_local bytes buffer;
    bytes& data = buffer;
    data.resize(code_of(f)->k());
    const decode_result result = f.decoder->decode(data.data(), [&](const uint8_t* bits) {
        return open_frame(job.id, bits, data.size(), f.body);
    });
    f.iterations = result.iterations;
    f.forged = result.converged && d_cipher && !d_cipher->verify(keying, job.id, f.body);
    f.state.decoded = result.converged && !f.forged;
    if (f.state.decoded && keying.salt != 0 &&
        !d_cipher) { // readable, but not to be checked
        f.body.resize(f.body.size() -
                      std::min(f.body.size() - 2, frame_cipher::tag_bytes));
    }
    const auto too_many = [this] {
        const std::lock_guard lock(d_mutex);
        return d_lent > d_most_kept;
    };
    if (result.converged || (borrowed && too_many())) {
        take_decoder_back(f);
    }
}

void frame_bank::attempt(const std::vector<numbered>& frames, frame_keying keying)
{
    d_jobs.clear();
    for (const numbered& job : frames) {
        job.frame->changed = false;
        if (worth_attempting(*job.frame)) {
            d_jobs.push_back(job);
        } else {
            ++d_counts.attempts_skipped;
        }
    }
    d_pool.run(d_jobs.size(), [&](size_t i) { decode(d_jobs[i], keying); });
    for (const numbered& job : d_jobs) {
        learn_from(*job.frame);
    }
    for (const numbered& job : frames) {
        held_frame& f = *job.frame;
        if (f.decoder) {
            d_soft_bytes -= f.soft.bytes();
            f.soft.clear(d_spare_llrs);
        }
        f.soft.park(d_spare_llrs);
        f.state.missing = f.state.decoded || f.state.have == 0 ? 0 : missing(f);
    }
}

void frame_bank::learn_from(held_frame& f)
{
    ++d_counts.attempts;
    d_counts.iterations += f.iterations;
    if (f.forged) {
        ++d_counts.frames_forged;
        start_again(f);
        return;
    }
    const double information = f.information / k_of(f);
    if (f.failures == 0) {
        d_learner.first_attempt(guess_for(f), information, f.state.decoded);
    } else if (f.failures == 3 && !f.state.decoded) {
        d_learner.repeated_failure(guess_for(f), information);
    }
    if (f.state.decoded) {
        ++d_counts.frames_decoded;
        release(f);
    } else if (++f.failures >= 3 && is_spoilt(f)) {
        ++f.times_spoilt;
        start_again(f);
    } else if (f.decoder && f.failures % 4 == 0) {
        f.decoder->restart(); // the messages may have locked on to a wrong answer
    }
}

//! With nothing reported, the sender starts the frame again.
void frame_bank::start_again(held_frame& f)
{
    release(f);
    const int spoilt = f.times_spoilt;
    f = {};
    f.times_spoilt = spoilt;
}

void frame_bank::release(held_frame& f)
{
    if (f.decoder) {
        take_decoder_back(f);
    }
    d_soft_bytes -= f.soft.bytes();
    f.soft.clear(d_spare_llrs);
}

void frame_bank::write_stats(link_stats& stats) const
{
    put_stats(stats,
              { { "frames_decoded", d_counts.frames_decoded },
                { "frames_forged", d_counts.frames_forged },
                { "attempts", d_counts.attempts },
                { "attempts_skipped", d_counts.attempts_skipped },
                { "iterations", d_counts.iterations } });
}

} // namespace gr::kite
