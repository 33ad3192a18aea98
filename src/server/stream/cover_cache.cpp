#include "server/stream/cover_cache.hpp"

#include "base/text/text.hpp"

namespace sendspind {

const CoverCache::Image& CoverCache::none() {
    static const Image kNone = std::make_shared<Bytes>();
    return kNone;
}

void CoverCache::cancel() noexcept {
    for (Jobs::Ticket* job : {&image_job_, &palette_job_}) {
        if (*job) **job = true;
        job->reset();
    }
}

void CoverCache::show(const std::string& path) {
    if (path == path_) return;
    cancel();
    std::erase_if(entries_, [&](const auto& entry) { return entry.second.path != path_; });
    palette_.reset();
    path_ = path;
}

template <typename Made>
Made CoverCache::take(std::future<Made>& made) {
    try {
        return made.get();
    } catch (const std::exception& error) {
        failures_.warning("the cover of {}: {}", quote(without_secrets(path_)), error.what());
        return {};
    }
}

CoverCache::Image CoverCache::get(const ImageShape& shape) {
    constexpr std::size_t kMaxShapes = 64;
    if (path_.empty()) return none();
    const auto found = entries_.find(shape);
    if (found != entries_.end() && found->second.path == path_) return found->second.image;
    if (found == entries_.end() && entries_.size() >= kMaxShapes) return none();
    if (image_job_) return nullptr;
    image_job_ = readers_.covers.on(path_).run(
        [shape, path = path_](const Abandoned&) { return render_cover(path, shape); },
        [this, shape](std::future<Bytes> made) {
            Bytes bytes = take(made);
            Entry& entry = entries_[shape];
            entry.path = path_;
            if (!entry.image || *entry.image != bytes)
                entry.image = bytes.empty() ? none() : std::make_shared<Bytes>(std::move(bytes));
            image_job_ = nullptr;
            on_ready_();
        });
    return nullptr;
}

std::optional<Palette> CoverCache::palette() {
    if (path_.empty()) return Palette{};
    if (palette_job_) return palette_;
    palette_job_ = readers_.covers.on(path_).run(
        [path = path_](const Abandoned&) { return cover_palette(path); },
        [this](std::future<Palette> made) {
            palette_ = take(made);
            on_ready_();
        });
    return std::nullopt;
}

}  // namespace sendspind
