// SPDX-License-Identifier: GPL-3.0-or-later

// kite_sweep [EVERY [FIRST]]: looks for cliffs over sample rate, SNR, motion, duplex
// mode, traffic and frame size. With EVERY, it runs one line in so many, from line FIRST.

#include "harq/decoder_pool.h"
#include "link/sweep.h"

#include <iomanip>
#include <iostream>
#include <mutex>
#include <thread>

int main(int argc, char** argv)
{
    using namespace gr::kite;
    const size_t every = argc > 1 ? std::max(1, std::atoi(argv[1])) : 1;
    const size_t first = argc > 2 ? std::max(0, std::atoi(argv[2])) : 0;
    std::vector<sweep_line> lines;
    size_t count = 0;
    for (const double sample_rate : { 1e3, 3e4, 1e6, 1e7 }) {
        for (const int64_t k : { 256, 8192, 65536 }) {
            for (int mode = 0; mode < 8; ++mode) {
                if (count++ % every == first) {
                    lines.push_back({ sample_rate,
                                      k,
                                      (mode & 1) != 0,
                                      (mode & 2) != 0,
                                      (mode & 4) != 0 });
                }
            }
        }
    }
    std::mutex mutex;
    size_t failed = 0;
    std::cout << "Bits per sample at -10, -3, 5, 15, 25, 35 and 45 dB\n";
    decoder_pool(std::max(1U, std::thread::hardware_concurrency()))
        .run(lines.size(), [&](size_t i) {
            std::ostringstream figures;
            figures << std::setprecision(3);
            const std::string faults =
                lines[i].faults({ -10, -3, 5, 15, 25, 35, 45 }, figures);
            const std::lock_guard lock(mutex);
            failed += faults.empty() ? 0 : 1;
            std::cout << figures.str() << faults << '\n' << std::flush;
        });
    std::cout << lines.size() - failed << " passed, " << failed << " failed\n";
    return failed == 0 ? 0 : 1;
}
