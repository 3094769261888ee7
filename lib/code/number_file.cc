// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/number_file.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <memory>

namespace gr::kite {
namespace {

bool starts_with(std::string_view text, std::string_view prefix)
{
    return text.substr(0, prefix.size()) == prefix;
}

//! Numbers are ASCII in every encoding, so other characters need only stay non-numeric.
std::string to_ascii(std::string text)
{
    const bool little = starts_with(text, "\xff\xfe");
    if (little || starts_with(text, "\xfe\xff")) {
        std::string narrow;
        for (size_t i = 2; i + 1 < text.size(); i += 2) {
            narrow += text[i + (little ? 1 : 0)] == 0 ? text[i + (little ? 0 : 1)] : '?';
        }
        return narrow;
    }
    return starts_with(text, "\xef\xbb\xbf") ? text.substr(3) : std::move(text);
}

std::string printable(std::string_view word)
{
    std::string shown(word.substr(0, 20));
    std::replace_if(
        shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
    return shown;
}

} // namespace

number_file number_file::open(const std::string& path)
{
    const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                     std::fclose);
    std::string text;
    std::array<char, 65536> block{};
    while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
        text.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
        if (text.size() > max_bytes) {
            refuse(path,
                   ", line ",
                   std::count(text.begin(), text.end(), '\n') + 1,
                   ": the file passes the limit of ",
                   max_bytes >> 20,
                   " MiB");
        }
    }
    if (!file || std::ferror(file.get()) != 0) {
        refuse("cannot read ", path, ": ", std::strerror(errno));
    }
    return { path, std::move(text) };
}

number_file::number_file(std::string name, std::string text)
    : d_name(std::move(name)), d_text(to_ascii(std::move(text)))
{
}

void number_file::parse(std::string_view line)
{
    constexpr std::string_view separators =
        " \t,;\"\x1a\xc2\xa0"; // the last: no-break space
    line = line.substr(0, line.find_first_of("#%"));
    for (size_t at = line.find_first_not_of(separators); at < line.size();) {
        const size_t end = std::min(line.find_first_of(separators, at), line.size());
        const std::string_view word = line.substr(at, end - at);
        double value = 0;
        const auto [stop, error] = std::from_chars(
            word.data() + (word[0] == '+' ? 1 : 0), word.data() + word.size(), value);
        if (error != std::errc() || stop != word.data() + word.size() ||
            !std::isfinite(value)) {
            if (d_in_heading && d_values.empty()) {
                return;
            }
            fail("'", printable(word), "' is not a number");
        }
        d_values.push_back(value);
        at = line.find_first_not_of(separators, end);
    }
}

bool number_file::next_line()
{
    d_values.clear();
    while (d_values.empty() && d_position < d_text.size()) {
        const std::string_view rest = std::string_view(d_text).substr(d_position);
        const size_t length = std::min(rest.find_first_of("\r\n"), rest.size());
        d_position += length + (starts_with(rest.substr(length), "\r\n") ? 2 : 1);
        ++d_line;
        parse(rest.substr(0, length));
    }
    d_in_heading = false;
    return !d_values.empty();
}

void number_file::expect_line(const std::string& what)
{
    if (!next_line()) {
        fail("the file ends before ", what);
    }
}

void number_file::expect_end()
{
    if (next_line()) {
        fail("there are more lines than the first one announced");
    }
}

void number_file::expect_count(size_t count, const char* what) const
{
    if (d_values.size() != count) {
        fail("expected ", count, " numbers (", what, ") but found ", d_values.size());
    }
}

size_t number_file::integer(size_t index, const char* what, size_t low, size_t high) const
{
    if (index >= d_values.size()) {
        fail("the line ends before ", what);
    }
    const double value = d_values[index];
    if (value != std::floor(value) || value < static_cast<double>(low) ||
        value > static_cast<double>(high)) {
        fail(what, " is ", value, "; it must be a whole number from ", low, " to ", high);
    }
    return static_cast<size_t>(value);
}

} // namespace gr::kite
