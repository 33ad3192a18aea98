#include "server/library/folding.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>

#include "base/bytes.hpp"
#include "base/handle.hpp"
#include "base/size.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

std::string mapped(std::string_view text, unsigned options) {
    if (std::ranges::all_of(as_bytes(text), [](std::uint8_t byte) { return byte < 0x80; }))
        return lower_case(text);
    const std::string utf8 = to_utf8(text);
    utf8proc_uint8_t* made = nullptr;
    const auto size = utf8proc_map(
        as_bytes(utf8).data(), std::ssize(utf8), &made,
        static_cast<utf8proc_option_t>(options | UTF8PROC_CASEFOLD | UTF8PROC_COMPOSE));
    const Handle<utf8proc_uint8_t, free> owned{made};
    return size >= 0 ? std::string{as_text({made, to_size(size)})} : utf8;
}

/// Takes the digits that `text` begins with, and returns them without leading zeros.
std::string_view take_number(std::string_view& text) noexcept {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(digits.size());
    return digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
}

}  // namespace

std::string caseless(std::string_view name) {
    return mapped(name, 0);
}

std::string search_form(std::string_view text) {
    return mapped(text, UTF8PROC_STRIPMARK | UTF8PROC_COMPAT | UTF8PROC_LUMP);
}

bool sorts_before(std::string_view first, std::string_view second) noexcept {
    const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
    const auto rank = [](std::uint8_t c) {
        return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : int{c};
    };
    std::string_view a = first;
    std::string_view b = second;
    while (!a.empty() && !b.empty()) {
        if (is_digit(a[0]) && is_digit(b[0])) {
            const std::string_view x = take_number(a);
            const std::string_view y = take_number(b);
            if (x != y) return x.size() != y.size() ? x.size() < y.size() : x < y;
            continue;
        }
        if (rank(a[0]) != rank(b[0])) return rank(a[0]) < rank(b[0]);
        a.remove_prefix(1);
        b.remove_prefix(1);
    }
    return a.empty() != b.empty() ? a.empty() : first < second;
}

}  // namespace sendspind
