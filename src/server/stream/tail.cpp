#include "server/stream/tail.hpp"

#include <algorithm>
#include <span>

#include "base/size.hpp"
#include "dsp/rate_converter.hpp"

namespace sendspind {

Tail::Tail(std::size_t length, double sources, Maker maker) {
    if (length == 0) return;
    maker_ = std::make_shared<Maker>(std::move(maker));
    piece_ = std::make_shared<Piece>();
    left_ = length;
    sources_ = sources;
}

Tail Tail::converted(int from, int to) const {
    // The converter reflects the start of its first input, and needs this much of it at any rate.
    constexpr std::size_t kFirstInput = 8192;
    constexpr std::size_t kInput = 1024;
    const auto converter = std::make_shared<RateConverter>(from, to);
    const auto convert = [converter, input = *this](std::size_t, std::vector<Frame>& out) mutable {
        converter->convert(input.take(converter->consumed() == Frames{} ? kFirstInput : kInput),
                           out);
        if (input.left() == 0) converter->finish(out);
    };
    return {to_size(count(converter->length_of(frames(left_)))), sources_ * from / to, convert};
}

std::vector<Frame> Tail::take(std::size_t n) {
    n = std::min(n, left_);
    std::vector<Frame> out;
    out.reserve(n);
    while (out.size() < n) {
        if (offset_ == piece_->frames.size()) {
            if (!piece_->next) {
                piece_->next = std::make_shared<Piece>();
                (*maker_)(n - out.size(), piece_->next->frames);
            }
            piece_ = piece_->next;
            offset_ = 0;
        }
        const auto some = std::span{piece_->frames}.subspan(
            offset_, std::min(n - out.size(), piece_->frames.size() - offset_));
        out.insert(out.end(), some.begin(), some.end());
        offset_ += some.size();
    }
    taken_ += n;
    left_ -= n;
    if (left_ == 0) *this = {};
    return out;
}

}  // namespace sendspind
