#pragma once

#include <optional>
#include <string_view>

#include "base/text/text.hpp"

namespace sendspind {

/// Reads a line of Equalizer APO's language from left to right. Spacing and the case of letters
/// are free, and a comma may be a decimal point. What it expects and does not find throws BadInput.
class LineScanner {
public:
    explicit LineScanner(std::string_view text) noexcept : rest_{text} {}

    /// Passes over `text`, which is in lower case, if that is next.
    bool take(std::string_view text) noexcept;
    /// As many as are next.
    std::string_view letters() noexcept;
    std::optional<double> try_number();
    /// `what` names it in a complaint.
    double number(std::string_view what, double min, double max);
    /// In hertz. It may have a mark between its thousands.
    double frequency();

    [[nodiscard]] bool done() const noexcept { return trimmed(rest_).empty(); }
    void expect_end() const;

private:
    std::string_view numeral() noexcept;
    [[noreturn]] void expected(std::string_view what) const;

    std::string_view rest_;
};

}  // namespace sendspind
