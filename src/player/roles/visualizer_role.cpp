#include "player/roles/visualizer_role.hpp"

#include <algorithm>

namespace sendspind {
namespace {

/// With every type at 30 frames a second and 32 bins, this lasts 20 s.
constexpr std::size_t kVisualizerBytes = 64 << 10;
/// After a hold-up here, a frame that is later than this is not worth showing.
constexpr Duration kStaleFrame = 100ms;

/// No less than it took on the wire.
std::size_t size_of(const VisualFrame& frame) noexcept {
    return 9 + 2 * frame.values.size();
}

}  // namespace

void VisualizerRole::ask_for(const VisualizerConfig& wanted) {
    if (wanted == wanted_) return;
    wanted_ = wanted;
    if (reader_) connection_->report_state();
}

void VisualizerRole::write_hello(ProtocolForm /*form*/, JsonObject& hello) const {
    hello.object("visualizer@v1_support",
                 JsonObject{}.integer("buffer_capacity", kVisualizerBytes));
}

void VisualizerRole::write_state(JsonObject& state) const {
    state.object("visualizer", write_visualizer_config(wanted_));
}

void VisualizerRole::deactivate() {
    reader_.reset();
    clear(std::nullopt);
    connection_->set_streaming(id(), false);
}

void VisualizerRole::on_message(const Message& message, LocalTime /*arrival*/) {
    if (const auto cleared = reader_->read(message)) clear(cleared->from);
    connection_->set_streaming(id(), reader_->streaming());
}

void VisualizerRole::on_data(ByteView bytes, LocalTime /*arrival*/) {
    auto frame = reader_->read(bytes);
    if (!frame) return;
    const auto now = connection_->server_now();
    // Twice what was promised, since the server counts a little differently.
    if (!now || frame->due < *now || waiting_bytes_ + size_of(*frame) > 2 * kVisualizerBytes)
        return;
    waiting_bytes_ += size_of(*frame);
    const auto place = std::ranges::upper_bound(waiting_, frame->due, {}, &VisualFrame::due);
    const bool is_next = place == waiting_.begin();
    waiting_.insert(place, std::move(*frame));
    if (is_next) show_due();
}

bool VisualizerRole::on_burst() {
    show_due();
    return false;
}

void VisualizerRole::clear(std::optional<ServerTime> from) {
    while (!waiting_.empty() && waiting_.back().due >= from) {
        waiting_bytes_ -= size_of(waiting_.back());
        waiting_.pop_back();
    }
}

void VisualizerRole::show_due() {
    while (!waiting_.empty()) {
        const Duration wait = waiting_.front().due - connection_->server_now().value();
        if (wait > 0s) return timer_.start(std::min<Duration>(wait, 1h));
        const VisualFrame frame = std::move(waiting_.front());
        waiting_.pop_front();
        waiting_bytes_ -= size_of(frame);
        if (on_frame && wait > -kStaleFrame) on_frame(frame);
    }
}

}  // namespace sendspind
