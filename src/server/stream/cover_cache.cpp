#include "server/stream/cover_cache.hpp"

#include "base/text/text.hpp"

namespace sendspind {

const CoverCache::Image& CoverCache::none() {
    static const Image kNone = std::make_shared<Bytes>();
    return kNone;
}

void CoverCache::show(const std::string& path) {
    if (path == path_) return;
    std::erase_if(entries_, [&](const auto& entry) { return entry.second.path != path_; });
    path_ = path;
}

CoverCache::Image CoverCache::get(const ImageShape& shape) {
    constexpr std::size_t kMaxShapes = 64;
    if (path_.empty()) return none();
    const auto found = entries_.find(shape);
    if (found != entries_.end() && found->second.path == path_) return found->second.image;
    if (found == entries_.end() && entries_.size() >= kMaxShapes) return none();
    if (busy_) return nullptr;
    busy_ = true;
    worker_.submit([this, shape, path = path_] {
        Bytes bytes;
        try {
            bytes = render_cover(path, shape);
        } catch (const std::exception& error) {
            failures_.warning("the cover of {}: {}", quote(path), error.what());
        }
        mailbox_.post([this, shape, path,
                       image = bytes.empty() ? none() : std::make_shared<Bytes>(std::move(bytes))] {
            Entry& entry = entries_[shape];
            entry = {path, entry.image && *entry.image == *image ? entry.image : image};
            busy_ = false;
            on_ready_();
        });
    });
    return nullptr;
}

std::optional<Palette> CoverCache::palette() {
    if (path_.empty()) return Palette{};
    if (palette_path_ == path_) return palette_;
    palette_path_ = path_;
    palette_.reset();
    worker_.submit([this, path = path_] {
        Palette made;
        try {
            made = cover_palette(path);
        } catch (const std::exception& error) {
            failures_.warning("the cover of {}: {}", quote(path), error.what());
        }
        mailbox_.post([this, path, made] {
            if (path != palette_path_) return;
            palette_ = made;
            on_ready_();
        });
    });
    return std::nullopt;
}

}  // namespace sendspind
