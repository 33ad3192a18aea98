#pragma once

#include "base/event/mailbox.hpp"
#include "base/event/worker.hpp"
#include "base/log.hpp"
#include "server/library/cover.hpp"

namespace sendspind {

/// The cover of one file, made off the control thread once for each shape. Control thread.
class CoverCache : NonMovable {
public:
    using Image = std::shared_ptr<const Bytes>;

    CoverCache(EventLoop& loop, std::function<void()> on_ready)
        : mailbox_{loop}, on_ready_{std::move(on_ready)} {}

    /// Empty for no file.
    void show(const std::string& path);
    /// Null until it is ready. Empty if there is none. An image that stays the same keeps its
    /// address.
    Image get(const ImageShape& shape);

    /// Nothing until it is ready.
    std::optional<Palette> palette();
    /// The one empty image.
    static const Image& none();

private:
    struct Entry {
        std::string path;  // that the image is of
        Image image;
    };

    Mailbox mailbox_;
    std::function<void()> on_ready_;
    std::string path_;
    std::map<ImageShape, Entry> entries_;
    bool busy_ = false;
    std::string palette_path_;  // that has been asked for
    std::optional<Palette> palette_;
    log::Limiter failures_;  // the worker's
    Worker worker_;
};

}  // namespace sendspind
