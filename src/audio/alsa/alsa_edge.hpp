#pragma once

#include <optional>

#include <thread>

#include "clock/card_clock.hpp"

namespace sendspind {

/// A running card, and the clock by which it is watched. Audio thread.
class CardPointer {
public:
    virtual ~CardPointer() = default;

    /// The frame that is at the card's jack, as far as the card has told. Empty if it does not
    /// say.
    virtual std::optional<Frames> position() noexcept = 0;
    virtual LocalTime now() noexcept { return LocalClock::now(); }
    virtual void sleep(Duration length) noexcept { std::this_thread::sleep_for(length); }
};

/// Catches a card's position at the instant when it moves. Audio thread.
///
/// A USB card's position moves once a millisecond, so a reading is stale by an unknown part of
/// that. Reading again and again until it changes finds the instant to a few microseconds.
class EdgeFinder {
public:
    /// Tells `clock` of the next edge, if it can be caught. Takes a few milliseconds at most.
    void find(CardPointer& card, int rate, CardClock& clock) noexcept;

private:
    Frames step_{};  // the smallest that has been seen
    int misses_ = 0;
    int cycles_to_skip_ = 0;
};

}  // namespace sendspind
