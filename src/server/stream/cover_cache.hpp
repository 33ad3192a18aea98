#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "base/log.hpp"
#include "server/library/cover.hpp"
#include "server/readers.hpp"

namespace sendspind {

/// The cover of one file, made off the control thread once for each shape. Control thread.
class CoverCache : NonMovable {
public:
    using Image = std::shared_ptr<const Bytes>;

    /// `readers` must outlive it.
    CoverCache(Readers& readers, std::function<void()> on_ready)
        : readers_{readers}, on_ready_{std::move(on_ready)} {}
    ~CoverCache() { cancel(); }

    /// Empty for no file.
    void show(const std::string& path);
    [[nodiscard]] const std::string& path() const noexcept { return path_; }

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

    void cancel() noexcept;
    /// A damaged cover counts as none.
    template <typename Made>
    Made take(std::future<Made>& made);

    Readers& readers_;
    std::function<void()> on_ready_;
    std::string path_;
    std::map<ImageShape, Entry> entries_;
    std::optional<Palette> palette_;
    Jobs::Ticket image_job_;
    Jobs::Ticket palette_job_;
    log::Limiter failures_;
};

}  // namespace sendspind
