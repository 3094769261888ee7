// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "radio/blocks.h"

#include <functional>
#include <optional>

// The samples of recordings. python/kite/_recording knows the containers around them,
// and keeps the files open.

namespace gr::kite::radio {

//! How each of the two parts of a sample is stored. Sound has only the real one.
class layout
{
public:
    //! \p type is as NumPy writes it, such as "<i2" or "u1"; "<i3" is packed.
    layout(const std::string& type, double scale, double zero, bool is_real);

    size_t sample_bytes() const { return d_parts * d_bytes; }

    //! The samples are \p stride bytes apart.
    void decode(const uint8_t* bytes, size_t stride, size_t count, sample* out) const;

    //! Integers saturate.
    void encode(const sample* samples, size_t count, uint8_t* out) const;

private:
    template <class Action>
    void with_type(Action action) const;

    char d_kind;
    size_t d_bytes;
    size_t d_parts;
    bool d_swapped;
    double d_scale;
    double d_zero;
};

struct extent {
    int descriptor;
    int64_t start;
    std::optional<int64_t> size; //!< none for a pipe, which is read from wherever it is
};

//! A stretch of a recording at one tuning.
struct capture {
    std::vector<extent> extents; //!< end to end; a sample may lie across two
    layout stored;
    uint64_t gap;             //!< samples that were lost before it
    double cycles_per_sample; //!< to shift it by
};

//! Ends several sources after the same block, however their threads were scheduled.
class race
{
public:
    void finish();
    bool may_read(uint64_t block);

private:
    std::mutex d_mutex;
    uint64_t d_furthest = 0;
    bool d_finished = false;
};

struct playback {
    std::vector<capture> captures;
    size_t channels;
    size_t channel;
    //! Zeros at the end, for the filters that follow. With any, damaged samples are
    //! zeroed.
    size_t flush;
    std::shared_ptr<race> among;
};

//! Ends if a read fails.
class recording_source : virtual public gr::block
{
public:
    static std::shared_ptr<recording_source> make(playback what);

    //! An errno, or 0.
    virtual int error() const = 0;
};

//! Each is given the bytes of samples that the file has, or is about to have.
struct recording_file {
    //! Returns a descriptor that stands where the samples go, or -1 to end the stream.
    std::function<int(uint64_t)> prepare;
    //! After each write, for a header that states the size. With it, each is prepared;
    //! without it, only the first of a run.
    std::function<void(uint64_t)> wrote;
    //! When the stream ends by itself, with an errno or 0.
    std::function<void(uint64_t, int)> ended;
};

//! With an output, a sample reaches it only once it is written.
class recording_sink : virtual public gr::block
{
public:
    static std::shared_ptr<recording_sink>
    make(layout stored, recording_file file, bool has_output);

    //! Returns the bytes written. No write or call begins after it.
    virtual uint64_t close() = 0;
};

} // namespace gr::kite::radio
