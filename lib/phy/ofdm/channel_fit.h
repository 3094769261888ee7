// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/path_search.h"
#include "phy/ofdm/smoother.h"

namespace gr::kite::ofdm {

//! Cycles per symbol, rms. Paths then reach 0.05, which is halfway to the nearest alias.
constexpr float fast_doppler = 0.025F;

struct echo {
    double delay; //!< samples
    float power;
};

/*!
 * Estimates the channel of every cell from the pilots, as a sum of paths.
 *
 * A fixed Wiener filter must pass the longest echo and the fastest fading, and with them
 * noise. This fit spends only the freedom that the channel needs: one number for a cable,
 * a few per path for a moving one. Paths are added greedily where path_search finds them
 * in what is still unexplained. Each one's response is made orthogonal to those before,
 * so that its gain can be smoothed alone, and sweeps over all of them in turn remove what
 * sparse pilots let them see of each other. The work is done on the pilots only.
 *
 * Sparse pilots cannot tell a path from one at another delay that turns quickly. So in
 * fit(), gains may change only slowly until no more paths are found. A path that does
 * turn quickly is then missed, or taken for its aliases. fit_fast() is for that case: it
 * takes the delays as known, from the lead, and lets every gain move freely. That
 * shows the Doppler shift, to which all gains are then limited.
 *
 * A path is kept if it explains more than twice its freedom, in units of the noise, which
 * is Akaike's criterion. It must explain 4 more, as its delay was picked from many. A
 * jump must be as rare as 6 standard deviations, or once in 10^9 rows, since a false one
 * shortens a segment. The limits on rounds and sweeps only bound the work.
 */
class channel_fit
{
public:
    static constexpr size_t max_paths = 72; //!< they span 115 samples without a gap

    channel_fit();

    //! \p pilots has 1 to max_rows rows, and must last while the fit is used.
    void fit(const pilot_set& pilots, delay_range range);

    //! The same from \p known paths. Weak ones are added only close to those.
    void
    fit_fast(const pilot_set& pilots, delay_range range, const std::vector<echo>& known);

    //! Whether fit_fast() may do better than this result of fit(): it has no paths, or
    //! they move fast, or they move and some lie far from the \p known ones.
    bool strained(const std::vector<echo>& known) const;

    //! Whether this result of fit_fast() should be used, and not that of fit().
    bool beats(const channel_fit& slow) const;

    //! Goes on from the last fit, after the pilots' values or weights have changed.
    void refine();

    void response(size_t row, sample* by_carrier) const;

    //! The power of the error in response(), as a mean over the carriers.
    float error(size_t row) const;

    //! The power of the change in response() from the row before, as a mean likewise.
    float change(size_t row) const;

    //! The rms Doppler shift, in cycles per symbol.
    float doppler() const;

    //! The pilots less the response, but for a turn that a whole row shares.
    const std::vector<sample>& residuals() const { return d_residuals; }

    //! How many of the pilots the fit has used up.
    float freedom() const;

    std::vector<echo> echoes() const;
    float power() const; //!< of them all

    //! The row before which the channel jumped, as at a gain step or dropped samples.
    //! There are \p margin rows or more on both sides.
    std::optional<size_t> jump(size_t margin) const;

private:
    struct path {
        double delay;
        per_carrier<sample> response; //!< of mean power 1
        track motion;
    };

    void start(const pilot_set& pilots, delay_range range, bool fast);
    bool moves_fast() const;
    bool add_paths();
    void converge(delay_range range);
    bool add_missed_path(delay_range range);
    void search_near(double delay);
    bool try_path(double delay, float least_explained = 0);
    bool make_orthogonal(path& p) const;
    float follow(path& p, bool slow);
    void follow_common_phase();
    void settle(bool search);
    void explain(const path& p, size_t row, sample change);
    void measure_noise();
    bool has_room() const;
    float prediction_error() const;

    const pilot_set* d_pilots = nullptr;
    delay_range d_range{};
    bool d_fast = false; //!< new paths may move at any speed
    float d_doppler = 0; //!< that limits them all; 0: none
    path_search d_search;
    std::vector<path> d_paths;
    per_row<sample> d_common{}; //!< a turn of all paths, from the oscillators
    track d_common_motion{};    //!< of its angle
    std::vector<sample> d_residuals;
    float d_noise = 0; //!< of a pilot of weight 1
    float d_least_noise = 0;
    float d_pilot_power = 0; //!< likewise
};

} // namespace gr::kite::ofdm
