#include "eq/line_scanner.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "base/error.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr std::string_view kDigits = "0123456789";

std::optional<double> value_of(std::string numeral) {
    std::ranges::replace(numeral, ',', '.');
    if (numeral.starts_with('+')) numeral.erase(0, 1);
    double value = 0;
    const char* end = numeral.data() + numeral.size();
    const auto [stop, error] = std::from_chars(numeral.data(), end, value);
    return stop == end && error == std::errc{} ? std::optional{value} : std::nullopt;
}

bool begins_with_three_digits(std::string_view text) noexcept {
    return std::min(text.find_first_not_of(kDigits), text.size()) == 3;
}

}  // namespace

bool LineScanner::take(std::string_view text) noexcept {
    rest_ = trimmed(rest_);
    const auto lower = [](char c) {
        return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    };
    if (!std::ranges::equal(rest_.substr(0, text.size()), text, {}, lower)) return false;
    rest_.remove_prefix(text.size());
    return true;
}

std::string_view LineScanner::letters() noexcept {
    rest_ = trimmed(rest_);
    const auto* end =
        std::ranges::find_if_not(rest_, [](unsigned char c) { return std::isalpha(c) != 0; });
    const std::string_view word{rest_.begin(), end};
    rest_.remove_prefix(word.size());
    return word;
}

/// Does not pass over it.
std::string_view LineScanner::numeral() noexcept {
    rest_ = trimmed(rest_);
    const auto beyond = [&](std::string_view set, std::size_t from) {
        return std::min(rest_.find_first_not_of(set, from), rest_.size());
    };
    std::size_t end = beyond("0123456789.,", beyond("+-", 0));
    if (end > 0 && beyond("eE", end) == end + 1) {
        const std::size_t exponent = beyond("+-", end + 1);
        if (beyond(kDigits, exponent) > exponent) end = beyond(kDigits, exponent);
    }
    return rest_.substr(0, end);
}

std::optional<double> LineScanner::try_number() {
    const std::string_view text = numeral();
    const auto value = value_of(std::string{text});
    if (value) rest_.remove_prefix(text.size());
    return value;
}

double LineScanner::number(std::string_view what, double min, double max) {
    const auto value = try_number();
    if (!value) expected(fmt::format("a number for {}", what));
    if (*value < min || *value > max)
        throw BadInput{"{} is {}, and not from {} to {}", what, *value, min, max};
    return *value;
}

double LineScanner::frequency() {
    constexpr double kHighestWithMarkHz = 24000;
    std::string text{numeral()};
    rest_.remove_prefix(text.size());
    if (text.find_first_not_of(kDigits) == std::string::npos && rest_.starts_with(' ') &&
        begins_with_three_digits(rest_.substr(1))) {  // 1 250
        const std::string_view more = numeral();
        rest_.remove_prefix(more.size());
        text += more;
    }
    const bool kilohertz = take("khz");
    if (!kilohertz && take("h") && !take("z")) expected("Hz");

    // Room EQ Wizard writes 8.000 and 8,000 for 8 kHz.
    const std::string written = text;
    const auto mark = text.find_first_of(".,");
    const bool thousands = !kilohertz && mark != std::string::npos &&
                           text.find_first_of("eE") == std::string::npos &&
                           begins_with_three_digits(std::string_view{text}.substr(mark + 1));
    if (thousands) text.erase(mark, 1);
    const auto value = value_of(text);
    if (!value) throw BadInput{"Fc {} is no frequency", quote(written)};
    if (thousands && *value > kHighestWithMarkHz)
        throw BadInput{"Fc {} would mean {} Hz: write it with fewer decimals, or with no mark",
                       written, *value};
    return *value * (kilohertz ? 1000 : 1);
}

void LineScanner::expect_end() const {
    if (!done()) throw BadInput{"{} is not understood", quote(trimmed(rest_))};
}

void LineScanner::expected(std::string_view what) const {
    throw BadInput{"it needs {} {}", what,
                   done() ? "at its end" : "in place of " + quote(trimmed(rest_))};
}

}  // namespace sendspind
