#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "dsp/frame.hpp"

namespace sendspind {

/// What still sounds of earlier passages. It may last a minute, so its frames are made only as they
/// are taken. A copy is cheap, and gives the same frames from the same place on. Control thread.
class Tail {
public:
    /// Fills an empty vector with about that many of the next frames, and perhaps with none yet.
    using Maker = std::function<void(std::size_t, std::vector<Frame>&)>;

    Tail() = default;
    /// `sources` is how many decoded frames go into each one that is made.
    Tail(std::size_t length, double sources, Maker maker);

    /// What is left, at another rate.
    [[nodiscard]] Tail converted(int from, int to) const;
    /// The next `n` frames, or all that are left.
    std::vector<Frame> take(std::size_t n);

    [[nodiscard]] std::size_t taken() const noexcept { return taken_; }
    [[nodiscard]] std::size_t left() const noexcept { return left_; }
    /// 0 once nothing is left.
    [[nodiscard]] double sources() const noexcept { return sources_; }

private:
    /// What has been made stays for as long as any copy has yet to take it.
    struct Piece {
        std::vector<Frame> frames;
        std::shared_ptr<Piece> next;
    };

    std::shared_ptr<Maker> maker_;
    std::shared_ptr<Piece> piece_;
    std::size_t offset_ = 0;  // in piece_
    std::size_t taken_ = 0;
    std::size_t left_ = 0;
    double sources_ = 0;
};

}  // namespace sendspind
