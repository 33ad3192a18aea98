#include "config/config_file.hpp"

#include <algorithm>
#include <array>

#include "base/error.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

using namespace std::string_view_literals;

constexpr auto kNowhere = std::string_view::npos;

/// With what word processors and web pages leave behind, the byte-order mark, and DOS's last byte.
constexpr std::array kBlanks{" "sv,      "\t"sv,     "\f"sv,     "\x1a"sv,  "\u00a0"sv,
                             "\u202f"sv, "\u200b"sv, "\u3000"sv, "\ufeff"sv};

/// Editors choose the direction of a curly quote by guess, so any of a family closes any other.
constexpr std::array<std::array<std::string_view, 4>, 3> kQuoteFamilies{{
    {"\"", "\u201c", "\u201d", "\u201e"},
    {"'", "\u2018", "\u2019", "\u201a"},
    {"\u00ab", "\u00bb", "\u2039", "\u203a"},
}};

/// The length of the one of `marks` that `text` starts with, or 0.
std::size_t leading(std::string_view text, const auto& marks) {
    const auto found = std::ranges::find_if(marks, [&](auto m) { return text.starts_with(m); });
    return found == marks.end() ? 0 : found->size();
}

std::size_t trailing_blank(std::string_view text) {
    const auto found = std::ranges::find_if(kBlanks, [&](auto m) { return text.ends_with(m); });
    return found == kBlanks.end() ? 0 : found->size();
}

std::string_view without_blanks(std::string_view text) {
    while (const auto size = leading(text, kBlanks)) text.remove_prefix(size);
    while (const auto size = trailing_blank(text)) text.remove_suffix(size);
    return text;
}

bool is_comment_or_empty(std::string_view text) {
    return text.empty() || text[0] == '#' || text[0] == ';' || text.starts_with("//");
}

/// A comment needs a blank before it, and "Room #2" has none.
std::string_view without_comment(std::string_view text) {
    for (auto at = text.find_first_of("#;"); at != kNowhere;
         at = text.find_first_of("#;", at + 1)) {
        const bool numbers = text[at] == '#' && text.find_first_of("0123456789", at) == at + 1;
        if (!numbers && trailing_blank(text.substr(0, at)) > 0) return text.substr(0, at);
    }
    return text;
}

/// `text` is all that follows the equals sign.
std::string_view value_in(std::string_view text) {
    const std::string_view value = without_blanks(text);
    for (const auto& family : kQuoteFamilies) {
        const std::size_t start = leading(value, family);
        if (start == 0) continue;
        for (std::size_t at = start; at < value.size(); ++at) {
            const std::size_t size = leading(value.substr(at), family);
            if (size > 0 && is_comment_or_empty(without_blanks(value.substr(at + size)))) {
                return value.substr(start, at - start);
            }
        }
        throw BadInput{"the value opens with a quote, but does not end with one"};
    }
    return without_blanks(without_comment(text));
}

/// The shell has quotes and semicolons of its own. So only a pair of quotes around all of it is
/// ours, and only a # outside its quotes starts a comment.
std::string_view command_in(std::string_view text) {
    text = without_blanks(text);
    char open = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (c == '\\' && open != '\'') {
            ++at;
        } else if (open != 0) {
            if (c == open) open = 0;
        } else if (c == '"' || c == '\'') {
            open = c;
        } else if (c == '#' && (at == 0 || trailing_blank(text.substr(0, at)) > 0)) {
            text = without_blanks(text.substr(0, at));
        }
    }
    for (const auto& family : kQuoteFamilies) {
        const std::size_t start = leading(text, family);
        for (std::size_t at = start; start > 0 && at < text.size(); ++at) {
            const std::size_t size = leading(text.substr(at), family);
            if (size == 0) continue;
            // A semicolon after them is a habit from other files, unless what they hold can be
            // the path of a program, which another command then follows.
            const std::string_view inner = text.substr(start, at - start);
            const std::string_view rest = without_blanks(text.substr(at + size));
            const bool no_program = inner.find(' ') != kNowhere && inner.find('/') == kNowhere;
            return rest.empty() || rest == ";" || (no_program && rest.starts_with(';')) ? inner
                                                                                        : text;
        }
    }
    return text;
}

/// Nothing for a line that sets nothing.
std::optional<ConfigLine> parse_line(int number, std::string_view text) {
    if (is_comment_or_empty(text)) return std::nullopt;
    const std::string_view bare = without_blanks(without_comment(text));
    const auto sign = bare.find_first_of("=:");
    ConfigLine line{.number = number, .key = std::string{without_blanks(bare.substr(0, sign))}};
    if (bare.starts_with('[')) {
        if (folded(bare) == "[sendspind]" || folded(bare) == "[sendspindserver]")
            return std::nullopt;
        line.mistake = "there are no sections; each room has a file of its own";
    } else if (sign != kNowhere) {
        if (const auto command = command_in(text.substr(sign + 1)); is_utf8(command))
            line.command = command;
        try {
            line.value = value_in(text.substr(sign + 1));
            if (!is_utf8(*line.value)) {
                throw BadInput{"{} is in an old code page: save the file as UTF-8",
                               quote(*line.value)};
            }
        } catch (const BadInput& error) {
            line.mistake = error.what();
        }
    }
    return line;
}

}  // namespace

std::vector<ConfigLine> parse_config(std::string_view bytes) {
    const std::string text = narrowed(std::string{bytes});
    if (text.find('\0') != kNowhere) throw BadInput{"it is not plain text: save it as UTF-8"};

    std::vector<ConfigLine> lines;
    std::string_view rest = text;
    for (int number = 1; !rest.empty(); ++number) {
        const auto end = std::min(rest.find_first_of("\r\n"), rest.size());
        if (auto line = parse_line(number, without_blanks(rest.substr(0, end)))) {
            lines.push_back(std::move(*line));
        }
        rest.remove_prefix(end);
        rest.remove_prefix(leading(rest, std::array{"\r\r\n"sv, "\r\n"sv, "\r"sv, "\n"sv}));
    }
    return lines;
}

std::string folded(std::string_view word) {
    std::string out = lower_case(word);
    std::erase_if(out, [](char c) { return c == '-' || c == '_' || c == ' '; });
    return out;
}

}  // namespace sendspind
