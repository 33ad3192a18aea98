#pragma once

#include <array>
#include <optional>
#include <string>

#include <memory>
#include "base/text/json.hpp"
#include "base/text/text.hpp"
#include "base/time.hpp"
#include "protocol/group_state.hpp"

namespace sendspind {

enum class Curve { linear, logarithmic, exponential, s_curve, equal_power };

inline constexpr std::array kCurveNames{"linear", "logarithmic", "exponential", "s-curve",
                                        "equal-power"};

/// Throws BadInput.
Curve parse_curve(std::string_view name);

/// The gain at `t`, from 0 to 1, of a fade-in. A fade-out is the same backwards.
double gain_at(Curve curve, double t) noexcept;

/// The longest lead-out or fade-out, since all of one is held in memory.
inline constexpr Duration kLongestTail = 60s;

/// How a file is played. Points are times from its beginning. docs/queue.md has the defaults.
struct Timing {
    using Point = std::optional<Duration>;

    Point start;
    Point end;
    Point lead_in;   ///< up to here, the passage before may still play
    Point lead_out;  ///< from here, the next may play
    Point fade_in;   ///< where full level is reached
    Point fade_out;  ///< where it is left
    std::optional<Curve> fade_in_curve;
    std::optional<Curve> fade_out_curve;
    std::optional<double> gain_db;  ///< in place of ReplayGain

    bool operator==(const Timing&) const = default;
    [[nodiscard]] Duration begins() const noexcept { return start.value_or(0s); }

    /// Throws BadInput if the points are out of order, or beyond a file of that length.
    void check(std::optional<Duration> length = {}) const;
};

/// By the names that they have in the state and on the bus.
inline constexpr std::array<std::pair<const char*, Timing::Point Timing::*>, 6> kTimingPoints{
    {{"start", &Timing::start},
     {"end", &Timing::end},
     {"lead_in", &Timing::lead_in},
     {"lead_out", &Timing::lead_out},
     {"fade_in", &Timing::fade_in},
     {"fade_out", &Timing::fade_out}}};
inline constexpr std::array<std::pair<const char*, std::optional<Curve> Timing::*>, 2>
    kTimingCurves{
        {{"fade_in_curve", &Timing::fade_in_curve}, {"fade_out_curve", &Timing::fade_out_curve}}};

/// Throws BadInput, which names `what`, unless it is from 0 to a thousand hours.
Duration checked_seconds(double seconds, std::string_view what);

/// Why a passage cannot be played, or ends early.
struct PassageFailure {
    enum class Kind {
        unreachable,  ///< its disk or its path may come back
        unplayable,
    };

    Kind kind = Kind::unplayable;
    std::string text;  ///< a clause, for people
};

/// A part of a file, as one entry of the queue.
struct Passage {
    std::uint32_t id = 0;  ///< from 1, once it is in a queue
    std::string path;      ///< absolute, of any bytes; or a URL
    Timing timing;
    /// What a cue sheet says of it, or the name of a station as its title. Mostly null.
    std::shared_ptr<const Track> labels;

    [[nodiscard]] std::string shown_path() const { return without_secrets(path); }
    /// What to show for it, given the tags that its audio has.
    [[nodiscard]] Track describe(Track tags) const;
};

}  // namespace sendspind
