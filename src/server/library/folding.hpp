#pragma once

#include <string>
#include <string_view>

namespace sendspind {

/// Equal for names that differ only in letter case, or in how their accents are encoded.
std::string caseless(std::string_view name);
/// The same with no accents, and with plain apostrophes.
std::string search_form(std::string_view text);
/// The order that people expect of names: whatever their case, and with 2 before 10.
bool sorts_before(std::string_view first, std::string_view second) noexcept;

}  // namespace sendspind
