#include "base/system/file.hpp"

#include <fcntl.h>

#include <array>

#include "base/error.hpp"
#include "base/handle.hpp"

namespace sendspind {
namespace {

void write_all(const Fd& file, std::string_view contents, std::string_view what) {
    while (!contents.empty())
        contents.remove_prefix(
            check_errno(write(file.get(), contents.data(), contents.size()), what));
}

}  // namespace

std::optional<std::string> read_file(const std::filesystem::path& path, std::size_t limit) {
    const std::string what = "cannot read " + path.string();
    const Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
    if (!file && (errno == ENOENT || errno == ENOTDIR)) return std::nullopt;
    check_errno(file.get(), what);

    std::string contents;
    std::array<char, 4096> block{};
    while (const auto got = check_errno(read(file.get(), block.data(), block.size()), what)) {
        contents.append(block.data(), got);
        if (contents.size() > limit) throw BadInput{"the file is larger than {} MiB", limit >> 20U};
    }
    return contents;
}

void write_file_atomically(const std::filesystem::path& path, std::string_view contents) {
    const std::string what = "cannot write " + path.string();
    const std::string draft = path.string() + ".new";
    unlink(draft.c_str());
    try {
        const Fd file{
            check_errno(open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), what)};
        write_all(file, contents, what);
        check_errno(fsync(file.get()), what);
        check_errno(rename(draft.c_str(), path.c_str()), what);
    } catch (const std::system_error&) {
        unlink(draft.c_str());
        throw;
    }
    const auto parent = std::filesystem::absolute(path).parent_path();
    const Fd folder{check_errno(open(parent.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), what)};
    check_errno(fsync(folder.get()), what);
}

void append_to_file(const std::filesystem::path& path, std::string_view contents) {
    const std::string what = "cannot write " + path.string();
    const Fd file{check_errno(open(path.c_str(), O_WRONLY | O_CLOEXEC), what)};
    const off_t size = check_errno(lseek(file.get(), 0, SEEK_END), what);
    try {
        write_all(file, contents, what);
        check_errno(fdatasync(file.get()), what);
    } catch (const std::system_error&) {
        check_errno(ftruncate(file.get(), size), what);
        throw;
    }
}

void overwrite_file(const std::filesystem::path& path, std::string_view contents) {
    const std::string what = "cannot write " + path.string();
    // Cutting it to nothing first would have ext4 write it out at once.
    const Fd file{check_errno(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600), what)};
    write_all(file, contents, what);
    check_errno(ftruncate(file.get(), static_cast<off_t>(contents.size())), what);
}

}  // namespace sendspind
