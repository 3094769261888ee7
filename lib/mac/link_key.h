// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_codec.h"
#include "wire/air_header.h"

#include <gnuradio/kite/api.h>

#include <memory>

namespace gr::kite {

//! What stands for a link's name on the air; 0 for no name.
uint32_t link_number(const std::string& name);

//! From the operating system, and never 0.
uint64_t fresh_secret();

//! Writes a new random key to \p path with mode 600. Refuses to replace a file.
KITE_API void create_key_file(const std::string& path);

/*!
 * A shared key, and what is done with it. All of it is libsodium's: BLAKE2b to derive a
 * subkey for each use and to tag headers, and XChaCha20-Poly1305 for frames. The link's
 * name goes into the subkeys, so one key can serve several links.
 */
class link_key final : public frame_cipher
{
public:
    using secret = std::array<uint8_t, 32>;

    link_key(const secret& key, const std::string& name);
    link_key(const link_key&) = delete;
    link_key& operator=(const link_key&) = delete;
    ~link_key() override;

    //! Refuses a file that is not a key, without showing what it holds.
    static std::shared_ptr<const link_key> load(const std::string& path,
                                                const std::string& name);

    void protect(frame_keying keying, frame_id id, bytes& body) const override;
    bool verify(frame_keying keying, frame_id id, bytes& body) const override;

    key_fields::tag_type tag_of(const air_header& header) const;

    //! False for a header with no key fields too.
    bool is_authentic(const air_header& header) const;

private:
    secret d_encrypting{};
    secret d_authenticating{};
    secret d_tagging{};
};

} // namespace gr::kite
