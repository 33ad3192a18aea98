#include "player/roles/cover_file.hpp"

#include "base/system/file.hpp"
#include "crypto/base64.hpp"

namespace sendspind {

CoverFile::~CoverFile() {
    if (writing_ || !path_.empty()) worker_.submit([this] { replace({}); });
}

void CoverFile::set(const Bytes& image) {
    if (folder_.empty()) return;
    next_ = image;
    if (!writing_) start_writing();
}

void CoverFile::start_writing() {
    writing_ = true;
    worker_.submit([this, image = *std::exchange(next_, std::nullopt)] {
        mailbox_.post([this, path = replace(image)] {
            writing_ = false;
            path_ = path;
            if (next_) start_writing();
            on_change_();
        });
    });
}

std::string CoverFile::replace(const Bytes& image) noexcept {
    namespace fs = std::filesystem;
    std::error_code ignored;
    if (!written_.empty()) fs::remove(std::exchange(written_, {}), ignored);
    if (image.empty()) return {};
    try {
        const auto path = folder_ / fmt::format("cover-{:.12}.jpg", to_base64url(sha256({image})));
        make_folder(folder_, 0755);
        write_file_atomically(path, as_text(image), 0644);
        written_ = path;
    } catch (const std::exception& error) {
        failures_.warning("cannot keep the cover in a file: {}", error.what());
    }
    return written_;
}

}  // namespace sendspind
