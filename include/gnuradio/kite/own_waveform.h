// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

/*!
 * \brief Kite Framer: the QAM Mapper's tagged symbols to packets that need no tags.
 *
 * Each packet has \p packet_length symbols, 1024 to 16384, with a sync word, pilots and a
 * coded header. It has a `packet_len` tag for GNU Radio's tagged-stream blocks.
 */
class KITE_API framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<framer>;

    static sptr make(int64_t packet_length = 3072);

    virtual link_stats stats() const = 0;
};

/*!
 * \brief Kite Deframer: a framer's packets, at any gain and phase, to tagged symbols.
 *
 * For every \p packet_length symbols that it reads, port `next` sends the integer 1,
 * which has a Header/Payload Demux pass over one symbol and wait for its next trigger.
 */
class KITE_API deframer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<deframer>;

    static sptr make(int64_t packet_length = 3072);

    virtual link_stats stats() const = 0;
};

/*!
 * \brief Kite Header Packer: each increment's header as a PDU of bytes, on `header`.
 *
 * The increment's symbols go on, padded to a whole \p multiple of 1 to 65536, with
 * `packet_len` and `kite_burst` tags.
 */
class KITE_API header_packer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<header_packer>;

    static sptr make(int64_t multiple = 1);

    virtual link_stats stats() const = 0;
};

/*!
 * \brief Kite Header Unpacker: a header's bytes to the tags of its increment.
 *
 * For each PDU on `header`, port `header_data` sends what a Header/Payload Demux takes: a
 * dictionary of `kite_burst`, `packet_len` (with the padding) and `frame_len` (that over
 * \p multiple), or false if the header is damaged.
 */
class KITE_API header_unpacker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<header_unpacker>;

    static sptr make(int64_t multiple = 1);

    virtual link_stats stats() const = 0;
};

} // namespace gr::kite
