#include "server/roles/server_visualizer_role.hpp"

#include <algorithm>

#include "server/clock.hpp"

namespace sendspind {
namespace {

/// A frame that is due sooner would come too late.
constexpr Duration kLeastVisualLead = 60ms;
/// Frames are made up to the first, and then not until only the second is left.
constexpr Duration kVisualAhead = 1s;
constexpr Duration kVisualRefill = 600ms;

}  // namespace

void ServerVisualizerRole::read_hello(Json payload) {
    if (const auto support = profile_.roles.has(RoleId::visualizer)
                                 ? payload.find("visualizer@v1_support")
                                 : std::nullopt)
        capacity_ = static_cast<std::size_t>(
            std::clamp<std::int64_t>((*support)["buffer_capacity"].integer(), 0, INT32_MAX));
}

void ServerVisualizerRole::read_state(Json payload) {
    const auto visualizer = payload.find("visualizer");
    if (!visualizer) return;
    wanted_ = read_visualizer_config(*visualizer);
    wanted_.rate = std::min(wanted_.rate, VisualAnalyser::kMaxRate);
    wanted_.remove(VisualType::beat);
    if (wanted_.spectrum.bins > VisualAnalyser::kMaxBins) wanted_.remove(VisualType::spectrum);
}

void ServerVisualizerRole::forget() noexcept {
    held_.clear();
    held_bytes_ = 0;
    sent_until_ = {};
}

void ServerVisualizerRole::update_stream(const ClientView& view, ServerTime now) {
    const Timeline* timeline =
        view.allowed && profile_.available && wanted_.types.any() ? view.timeline : nullptr;
    const bool is_void = timeline_ != nullptr && (timeline != timeline_ || cut_owed_);
    const bool is_new = timeline != nullptr && (timeline_ == nullptr || wanted_ != started_);
    if (is_void) {
        timeline != nullptr ? streams_.clear("visualizer", now) : streams_.end("visualizer");
        forget();
    }
    if (is_new) streams_.start("visualizer", write_visualizer_config(wanted_));
    if (is_void || is_new) {
        unsent_.clear();
        analyser_.emplace(wanted_, sent_until_ + 1us);
    }
    timeline_ = timeline;
    started_ = wanted_;
    cut_owed_ = false;
}

std::optional<ServerTime> ServerVisualizerRole::send_next(ServerTime now) {
    if (timeline_ == nullptr || cut_owed_ || streams_.starting("visualizer")) return std::nullopt;
    while (!unsent_.empty() && unsent_.front().due < now) unsent_.pop_front();
    if (unsent_.empty()) {
        analyser_->skip_to(now + kLeastVisualLead);
        const ServerTime due = analyser_->due();
        if (due > timeline_->end()) return std::nullopt;
        if (due > now + kVisualAhead) return due - kVisualRefill;
        analyser_->step(*timeline_, unsent_);
        if (unsent_.empty()) return now;
    }

    for (; !held_.empty() && held_.front().first <= now; held_.pop_front())
        held_bytes_ -= held_.front().second;
    const Bytes message = write_visual_frame(unsent_.front());
    if (held_bytes_ + message.size() > capacity_ && !held_.empty()) return held_.front().first;
    if (message.size() <= capacity_) {
        session_.send(message, {});
        sent_until_ = unsent_.front().due;
        held_.emplace_back(sent_until_, message.size());
        held_bytes_ += message.size();
    }
    unsent_.pop_front();
    return now;
}

}  // namespace sendspind
