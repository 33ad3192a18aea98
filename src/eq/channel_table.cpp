#include "eq/channel_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/error.hpp"
#include "base/size.hpp"
#include "base/text/text.hpp"
#include "dsp/decibels.hpp"
#include "eq/line_scanner.hpp"

namespace sendspind {
namespace {

/// In the order of a WAV file, which is Equalizer APO's.
constexpr std::array<std::string_view, kMaxFilteredChannels> kCardChannelNames{
    "l", "r", "c", "lfe", "rl", "rr", "sl", "sr"};
constexpr std::size_t kMaxCopyTerms = 64;

bool is_channel_name(std::string_view name) {
    return !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
           name.find_first_of("+-*=.,") == std::string_view::npos;
}

/// In lower case, with no space around an operator or before a unit, so that one separates the
/// assignments.
std::string compact_assignments(std::string_view text) {
    std::string compact;
    const auto joins = [](char c) { return c == '=' || c == '+' || c == '*' || c == '-'; };
    std::string words = lower_case(text);
    std::ranges::replace(words, '\t', ' ');
    for (const std::string_view word : split(words, ' ')) {
        if (word.empty()) continue;
        const bool is_unit = word == "db" || word.starts_with("db*");
        if (!compact.empty() && !joins(compact.back()) && !joins(word[0]) && !is_unit)
            compact += ' ';
        compact += word;
    }
    return compact;
}

}  // namespace

std::optional<std::size_t> ChannelTable::find(const std::string& name) const {
    if (const auto number = parse_integer(name)) {
        if (*number >= 1 && std::cmp_less_equal(*number, kMaxFilteredChannels))
            return to_size(*number - 1);
        throw BadInput{"there is no channel {}: they go from 1 to {}", *number,
                       kMaxFilteredChannels};
    }
    const auto* card = std::ranges::find(kCardChannelNames, name == "sub" ? "lfe" : name);
    const bool is_cross_term = has_cross_terms_ && (name == "rl" || name == "rr");
    if (card != kCardChannelNames.end() && !is_cross_term)
        return to_size(card - kCardChannelNames.begin());
    const auto other = std::ranges::find(made_up_, name);
    if (other == made_up_.end()) return std::nullopt;
    return kMaxFilteredChannels + to_size(other - made_up_.begin());
}

std::size_t ChannelTable::existing(const std::string& name) const {
    if (const auto channel = find(name)) return *channel;
    throw BadInput{"there is no channel {}", quote(name)};
}

std::size_t ChannelTable::existing_or_new(const std::string& name) {
    if (const auto channel = find(name)) return *channel;
    if (!is_channel_name(name)) throw BadInput{"{} is no name for a channel", quote(name)};
    if (kMaxFilteredChannels + made_up_.size() == kMaxNamedChannels)
        throw BadInput{"over {} channels are made up", made_up_.size()};
    made_up_.push_back(name);
    return kMaxFilteredChannels + made_up_.size() - 1;
}

void ChannelTable::select(std::string_view text) {
    std::string names = lower_case(text);
    std::ranges::replace_if(
        names, [](char c) { return c == ',' || c == '\t'; }, ' ');
    selected.reset();
    for (const std::string_view name : split(names, ' ')) {
        if (name == "all") {
            for (std::size_t i = 0; i < kMaxFilteredChannels + made_up_.size(); ++i)
                selected.set(i);
        } else if (!name.empty()) {
            selected.set(existing(std::string{name}));
        }
    }
    if (selected.none()) throw BadInput{"it names no channel"};
}

/// Such as 0.5*L+-6dB*R, or 0.
std::vector<step::Copy::Term> ChannelTable::terms_of(std::string_view sum) {
    std::vector<step::Copy::Term> terms;
    for (const std::string_view term : split(sum, '+')) {
        const auto star = term.find('*');
        LineScanner scanner{term.substr(0, star)};
        double factor = 1;
        if (star != std::string_view::npos) {
            factor = scanner.number("a factor", -1000, 1000);
            if (scanner.take("db")) factor = amplitude_of_db(std::min(factor, 60.0));
            scanner.expect_end();
        } else if (scanner.try_number() == 0 && scanner.done()) {
            continue;
        }
        const std::string name{term.substr(star + 1)};  // all of it, if there is no star
        if (!parse_integer(name) && !is_channel_name(name))
            throw BadInput{"{} is not a channel, or a factor and a channel as in 0.5*L or -1*R",
                           quote(term)};
        const std::size_t source = existing(name);
        if (!live[source]) silent_sources.insert(name);
        if (live[source] && factor != 0) terms.push_back({source, factor});
    }
    if (terms.size() > kMaxCopyTerms) throw BadInput{"a sum has over {} terms", kMaxCopyTerms};
    return terms;
}

step::Copy ChannelTable::copy(std::string_view text) {
    step::Copy copy;
    const std::string compact = compact_assignments(text);
    const std::vector<std::string_view> assignments = split(compact, ' ');
    const auto sets_cross_term = [](std::string_view one) {
        return one.starts_with("ll=") || one.starts_with("lr=");
    };
    if (outputs() == 2 && std::ranges::any_of(assignments, sets_cross_term))
        has_cross_terms_ = true;
    for (const std::string_view assignment : assignments) {
        const auto sides = split(assignment, '=');
        if (sides.size() != 2)
            throw BadInput{"{} is not of the form TARGET=SOURCE", quote(assignment)};
        auto terms = terms_of(sides[1]);
        const std::size_t target = existing_or_new(std::string{sides[0]});
        if (std::ranges::count(copy.assignments, target, &step::Copy::Assignment::target) > 0)
            throw BadInput{"{} is set twice", quote(sides[0])};
        for (const auto& term : terms) unread_.reset(term.source);
        copy.assignments.push_back({target, std::move(terms)});
    }
    for (const auto& [target, terms] : copy.assignments) {
        live[target] = !terms.empty();
        unread_[target] = !terms.empty();
    }
    return copy;
}

std::size_t ChannelTable::outputs() const noexcept {
    std::size_t count = kMaxFilteredChannels;
    while (count > 2 && !live[count - 1]) --count;
    return count;
}

std::vector<std::string> ChannelTable::unheard() const {
    std::vector<std::string> names;
    for (std::size_t i = 0; i < made_up_.size(); ++i) {
        if (unread_[kMaxFilteredChannels + i]) names.push_back(made_up_[i]);
    }
    return names;
}

}  // namespace sendspind
