// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/link_key.h"

#include "util/require.h"

#include <fcntl.h>
#include <sodium.h>
#include <unistd.h>
#include <boost/endian/conversion.hpp>
#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <mutex>
#include <set>

namespace gr::kite {
namespace {

constexpr std::string_view file_heading = "gr-kite key ";
constexpr size_t longest_file = 512;
constexpr std::array<char, crypto_kdf_CONTEXTBYTES + 1> context{ "gr-kite2" };

using nonce = std::array<uint8_t, crypto_aead_xchacha20poly1305_ietf_NPUBBYTES>;

static_assert(frame_cipher::tag_bytes == crypto_aead_xchacha20poly1305_ietf_ABYTES);

void start_sodium()
{
    if (sodium_init() < 0) {
        throw std::runtime_error("libsodium could not start");
    }
}

const uint8_t* bytes_of(const std::string& text)
{
    return reinterpret_cast<const uint8_t*>(text.data());
}

//! 96 random bits for each life of a sender, and a frame number that never wraps.
nonce nonce_for(frame_keying keying, frame_id id)
{
    nonce n{};
    boost::endian::store_big_u64(n.data(), keying.salt);
    boost::endian::store_big_u32(&n[8], id.epoch);
    boost::endian::store_big_u64(&n[16], id.frame);
    return n;
}

//! Text that holds a key.
struct wiped_text : std::string {
    wiped_text() : std::string(longest_file, '\0') {}
    wiped_text(const wiped_text&) = delete;
    wiped_text& operator=(const wiped_text&) = delete;
    ~wiped_text() { sodium_memzero(data(), size()); }
};

//! Empty unless other users could read the key, or put their own in its place.
std::string exposure_of(const std::string& path)
{
    using std::filesystem::perms;
    std::error_code ignored;
    const auto has = [&](const std::filesystem::path& file, perms any) {
        const perms given = std::filesystem::status(file, ignored).permissions();
        return given != perms::unknown && (given & any) != perms::none;
    };
    const bool reads = has(path, perms::group_read | perms::others_read);
    const bool writes = has(path, perms::group_write | perms::others_write);
    if (reads || writes) {
        return std::string("other users can ") + (reads ? "read" : "") +
               (reads && writes ? " and " : "") + (writes ? "write" : "") +
               " the key file " + path + "; make it private with chmod 600";
    }
    const auto folder = std::filesystem::canonical(path, ignored).parent_path();
    if (has(folder, perms::others_write) && !has(folder, perms::sticky_bit)) {
        return "other users can replace the key file " + path + ", as they can write " +
               folder.string() + "; move it to a private folder";
    }
    return {};
}

//! On stderr, because GNU Radio's log may be turned off. Once, however many nodes load
//! it.
void warn_if_exposed(const std::string& path)
{
    static std::mutex mutex;
    static std::set<std::string> said;
    const std::string exposure = exposure_of(path);
    const std::lock_guard lock(mutex);
    if (!exposure.empty() && said.insert(exposure).second) {
        std::cerr << "gr-kite: warning: " + exposure + "\n";
    }
}

} // namespace

uint32_t link_number(const std::string& name)
{
    if (name.empty()) {
        return 0;
    }
    start_sodium();
    std::array<uint8_t, crypto_generichash_BYTES> hash{};
    crypto_generichash(hash.data(), hash.size(), bytes_of(name), name.size(), nullptr, 0);
    return std::max(1U, boost::endian::load_big_u32(hash.data()));
}

uint64_t fresh_secret()
{
    start_sodium();
    uint64_t value = 0;
    while (value == 0) {
        randombytes_buf(&value, sizeof value);
    }
    return value;
}

void create_key_file(const std::string& path)
{
    start_sodium();
    link_key::secret key;
    randombytes_buf(key.data(), key.size());
    wiped_text text;
    char* const digits = std::copy_n(
        "1 ", 2, text.data() + file_heading.copy(text.data(), file_heading.size()));
    sodium_bin2hex(digits, 2 * key.size() + 1, key.data(), key.size());
    sodium_memzero(key.data(), key.size());
    digits[2 * key.size()] = '\n';
    const auto length = static_cast<ssize_t>(std::strlen(text.c_str()));

    const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0) {
        refuse("cannot make the key file ",
               path,
               ": ",
               errno == EEXIST ? "it exists, and a key is never replaced"
                               : std::strerror(errno));
    }
    const bool written = write(file, text.data(), length) == length && fsync(file) == 0;
    const int error = errno;
    close(file);
    if (!written) {
        unlink(path.c_str());
        refuse("cannot write the key file ", path, ": ", std::strerror(error));
    }
}

link_key::link_key(const secret& key, const std::string& name)
{
    start_sodium();
    secret named;
    crypto_generichash(
        named.data(), named.size(), bytes_of(name), name.size(), key.data(), key.size());
    uint64_t use = 0;
    for (secret* subkey : { &d_encrypting, &d_authenticating, &d_tagging }) {
        crypto_kdf_derive_from_key(
            subkey->data(), subkey->size(), ++use, context.data(), named.data());
    }
    sodium_memzero(named.data(), named.size());
}

link_key::~link_key()
{
    for (secret* subkey : { &d_encrypting, &d_authenticating, &d_tagging }) {
        sodium_memzero(subkey->data(), subkey->size());
    }
}

std::shared_ptr<const link_key> link_key::load(const std::string& path,
                                               const std::string& name)
{
    start_sodium();
    wiped_text text;
    std::ifstream file;
    file.rdbuf()->pubsetbuf(nullptr, 0);
    file.open(path, std::ios::binary);
    file.read(text.data(), longest_file - 1);
    if (!file.is_open() || file.bad()) {
        // A key given in place of its file's name must not reach a log.
        const bool is_key = path.size() >= 64 && path.find('/') == std::string::npos;
        refuse("cannot read the key file ",
               is_key ? "" : path + ": ",
               is_key ? "of that name: give the file, not the key"
                      : std::strerror(errno));
    }
    // An editor may have added a byte-order mark, or changed the ends of lines.
    const size_t heading = text.find(file_heading);
    const char* const version =
        text.c_str() + std::min<size_t>(heading, 8) + file_heading.size();
    if (heading > 8) {
        refuse(path, " is not a key file; make one with `gr_kite key -o FILE`");
    }
    if (std::strncmp(version, "1 ", 2) != 0) {
        refuse(path, " is a key file of a later version; this gr-kite reads version 1");
    }
    secret key;
    size_t length = 0;
    if (sodium_hex2bin(key.data(),
                       key.size(),
                       version + 2,
                       std::strlen(version + 2),
                       " \t\r\n",
                       &length,
                       nullptr) != 0 ||
        length != key.size()) {
        refuse(
            "the key file ", path, " is damaged: it must end in 64 hexadecimal digits");
    }
    auto loaded = std::make_shared<const link_key>(key, name);
    sodium_memzero(key.data(), key.size());
    warn_if_exposed(path);
    return loaded;
}

// Without encryption the body is the associated data of an empty message.
void link_key::protect(frame_keying keying, frame_id id, bytes& body) const
{
    const size_t size = body.size();
    const bool hidden = keying.encrypted;
    body.resize(size + tag_bytes);
    crypto_aead_xchacha20poly1305_ietf_encrypt_detached(
        body.data(),
        &body[size],
        nullptr,
        body.data(),
        hidden ? size : 0,
        body.data(),
        hidden ? 0 : size,
        nullptr,
        nonce_for(keying, id).data(),
        (hidden ? d_encrypting : d_authenticating).data());
}

bool link_key::verify(frame_keying keying, frame_id id, bytes& body) const
{
    if (body.size() < tag_bytes) {
        return false;
    }
    const size_t size = body.size() - tag_bytes;
    const bool hidden = keying.encrypted;
    const int result = crypto_aead_xchacha20poly1305_ietf_decrypt_detached(
        body.data(),
        nullptr,
        body.data(),
        hidden ? size : 0,
        &body[size],
        body.data(),
        hidden ? 0 : size,
        nonce_for(keying, id).data(),
        (hidden ? d_encrypting : d_authenticating).data());
    body.resize(size);
    return result == 0;
}

key_fields::tag_type link_key::tag_of(const air_header& header) const
{
    const std::vector<uint8_t> part = tagged_part(header);
    key_fields::tag_type tag;
    crypto_generichash(tag.data(),
                       tag.size(),
                       part.data(),
                       part.size(),
                       d_tagging.data(),
                       d_tagging.size());
    return tag;
}

bool link_key::is_authentic(const air_header& header) const
{
    return header.key &&
           crypto_verify_16(tag_of(header).data(), header.key->tag.data()) == 0;
}

} // namespace gr::kite
