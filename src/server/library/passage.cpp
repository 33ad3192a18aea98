#include "server/library/passage.hpp"

#include <algorithm>
#include <numbers>

#include <filesystem>
#include "base/error.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"

namespace sendspind {

Curve parse_curve(std::string_view name) {
    const auto* found = std::ranges::find(kCurveNames, lower_case(name));
    if (found != kCurveNames.end()) return static_cast<Curve>(found - kCurveNames.begin());
    throw BadInput{"the curve {} is not linear, logarithmic, exponential, s-curve or equal-power",
                   quote(name)};
}

double gain_at(Curve curve, double t) noexcept {
    using std::numbers::pi;
    switch (curve) {
        case Curve::logarithmic:
            return std::log(100 * t + 1) / std::log(101);
        case Curve::exponential:
            return t * t;
        case Curve::s_curve:
            return (1 - std::cos(pi * t)) / 2;
        case Curve::equal_power:
            return std::sin(pi * t / 2);
        default:
            return t;
    }
}

Duration checked_seconds(double seconds, std::string_view what) {
    if (seconds >= 0 && seconds <= to_seconds(1000h)) return from_seconds(seconds);
    throw BadInput{"{} is {} s, which is no time in a file", what, seconds};
}

Track Passage::describe(Track tags) const {
    if (is_url(path)) {
        if (labels) tags.album = labels->title;
        if (tags.title.empty())
            tags.title = tags.album.empty() ? to_utf8(shown_path()) : tags.album;
        return tags;
    }
    if (labels) {
        for (const auto text :
             {&Track::title, &Track::artist, &Track::album_artist, &Track::album}) {
            if (!((*labels).*text).empty()) tags.*text = (*labels).*text;
        }
        tags.number = labels->number;
        if (labels->year != 0) tags.year = labels->year;
    }
    if (tags.title.empty()) tags.title = to_utf8(std::filesystem::path{path}.stem().string());
    return tags;
}

void Timing::check(std::optional<Duration> length) const {
    const auto in_order = [](const char* first, Point a, const char* second, Point b) {
        if (!a || !b || *a <= *b) return;
        throw BadInput{"{} at {:g} s is after {} at {:g} s", first, to_seconds(*a), second,
                       to_seconds(*b)};
    };
    for (const auto& [name, member] : kTimingPoints) {
        in_order("start", start, name, this->*member);
        in_order(name, this->*member, "end", end);
        // A time that was rounded for people may lie just beyond the last frame.
        if (length && this->*member > *length + 10ms)
            in_order(name, this->*member, "the file's end", length);
    }
    if (gain_db && !(std::abs(*gain_db) <= 60))
        throw BadInput{"a gain of {:g} dB is not from -60 to 60", *gain_db};
    in_order("lead_in", lead_in, "lead_out", lead_out);
    in_order("fade_in", fade_in, "fade_out", fade_out);
    const Point last = end ? end : length;
    if (last && begins() >= *last && (start || end))
        throw BadInput{"there is nothing between start and end"};
    for (const Point& point : {lead_out, fade_out}) {
        if (point && last && *last - *point > kLongestTail) {
            throw BadInput{"a lead-out or fade-out may last at most {:g} s",
                           to_seconds(kLongestTail)};
        }
    }
}

}  // namespace sendspind
