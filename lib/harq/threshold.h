// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/code.h>

namespace gr::kite {

//! How much information, over k, a frame takes to decode.
struct threshold {
    double median;
    double spread; //!< standard deviation from frame to frame
};

//! A first guess for a family at a code rate; threshold_learner corrects it.
threshold decoding_threshold(const code& code, double rate);

//! Below this much information, in bits, no decoder has a real chance.
double hopeless_information(size_t k);

/*!
 * Learns how much more or less than decoding_threshold() this link needs, by a logistic
 * regression on whether first attempts succeed. That absorbs the decoder's settings, the
 * modulation and any error in the noise estimate.
 */
class threshold_learner
{
public:
    double margin() const { return d_margin; }

    //! The first attempt on a frame had \p information, over k.
    void first_attempt(const threshold& guess, double information, bool decoded);

    //! An attempt failed although several before it had already been topped up.
    void repeated_failure(const threshold& guess, double information);

private:
    void move_by(double step);

    double d_margin = 0;
    double d_attempts = 0;
};

} // namespace gr::kite
