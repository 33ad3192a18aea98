#include "server/stream/preroll.hpp"

namespace sendspind {

Preroll plan_preroll(QueuePosition target, const PositionMarker& heard, PlayQueue& queue,
                     const FadeDefaults& fades) {
    constexpr Duration kLengthTolerance = 100ms;  // a file's stated length may be a little off
    if (!heard.info || heard.info->live) return {target};
    const Timing& timing = queue.at(target.id).timing;

    // Within the crossfade from the passage before.
    const QueuePosition& outgoing = heard.transition.outgoing;
    const Duration played = target.position - timing.begins();
    if (played > 0s && played < heard.transition.overlap && queue.find(outgoing.id) != nullptr &&
        queue.after(outgoing.id, true) == target.id) {
        return {outgoing, played};
    }

    // Within the crossfade to the next.
    const std::uint32_t next = queue.after(target.id, true);
    const Timing::Point end = timing.end ? timing.end : heard.info->length;
    if (next == 0 || !end) return {target};
    const Duration tail =
        Crossfader::wished_overlap(timing, queue.at(next).timing, fades, heard.info->rate);
    const Duration before_fade =
        std::max(timing.begins(), timing.lead_out.value_or(*end - tail - kLengthTolerance));
    if (tail == 0s || target.position <= before_fade) return {target};
    return {{target.id, before_fade}, target.position - before_fade};
}

}  // namespace sendspind
