#include "base/system/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "base/error.hpp"
#include "base/log.hpp"

namespace sendspind {
namespace {

void write_all(const Fd& file, std::string_view contents, std::string_view what) {
    while (!contents.empty())
        contents.remove_prefix(
            check_errno(write(file.get(), contents.data(), contents.size()), what));
}

/// The folder that a path is in, held open so that it cannot be swapped for a link meanwhile.
class ParentFolder {
public:
    explicit ParentFolder(const std::filesystem::path& path)
        : what_{"cannot write " + path.string()} {
        const auto folder = std::filesystem::absolute(path).parent_path();
        folder_ = Fd{check_errno(::open(folder.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC), what_)};
        const struct stat link = status_of(folder_);
        if (S_ISLNK(link.st_mode))
            folder_ = Fd{check_errno(::open(folder.c_str(), O_PATH | O_CLOEXEC), what_)};
        status_ = status_of(folder_);
        if (geteuid() == 0 && link.st_uid != 0 && link.st_uid != status_.st_uid) refuse_link();
    }

    [[nodiscard]] int fd() const noexcept { return folder_.get(); }
    [[nodiscard]] const std::string& what() const noexcept { return what_; }

    /// Opens what is in it, and if we are root, gives that to the folder's owner.
    [[nodiscard]] Fd open(const std::filesystem::path& name, int flags) const {
        const bool as_guest = geteuid() == 0 && status_.st_uid != 0;
        flags |= O_CLOEXEC | (as_guest ? O_NOFOLLOW : 0);
        Fd file{check_errno(openat(fd(), name.c_str(), flags, 0600), what_)};
        if (!as_guest) return file;
        const struct stat opened = status_of(file);
        if (opened.st_uid == status_.st_uid) return file;
        if (!S_ISDIR(opened.st_mode) && opened.st_nlink > 1) refuse_link();
        // A disk that has no owners, or a root that may not give files away, still has the data.
        if (fchown(file.get(), status_.st_uid, status_.st_gid) != 0)
            log::debug("cannot give {} to the owner of its folder", name.string());
        return file;
    }

private:
    [[nodiscard]] struct stat status_of(const Fd& file) const {
        struct stat status {};
        check_errno(fstat(file.get(), &status), what_);
        return status;
    }

    [[noreturn]] void refuse_link() const {
        throw std::system_error{EPERM, std::generic_category(),
                                what_ + " as root, through another user's link"};
    }

    std::string what_;
    Fd folder_;
    struct stat status_ {};
};

}  // namespace

void make_folder(const std::filesystem::path& path, mode_t mode) {
    const auto whole = (std::filesystem::absolute(path) / "").parent_path();
    if (std::error_code unknown; is_directory(whole, unknown)) return;
    make_folder(whole.parent_path(), 0755);
    const ParentFolder parent{whole};
    const int result = mkdirat(parent.fd(), whole.filename().c_str(), 0700);
    if (result != 0 && errno == EEXIST) return;
    check_errno(result, parent.what());
    const Fd made = parent.open(whole.filename(), O_RDONLY | O_DIRECTORY);
    fchmod(made.get(), mode);
}

Fd open_to_write(const std::filesystem::path& path, int flags) {
    return ParentFolder{path}.open(path.filename(), O_WRONLY | flags);
}

Fd make_fifo(const std::filesystem::path& path) {
    const ParentFolder folder{path};
    check_errno(mkfifoat(folder.fd(), path.filename().c_str(), 0600), "it cannot be made");
    return folder.open(path.filename(), O_RDONLY | O_NONBLOCK);
}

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

void write_file_atomically(const std::filesystem::path& path, std::string_view contents,
                           mode_t mode) {
    const ParentFolder folder{path};
    const std::string& what = folder.what();
    const std::string name = path.filename();
    const std::string draft = name + ".new";
    unlinkat(folder.fd(), draft.c_str(), 0);
    try {
        const Fd file = folder.open(draft, O_WRONLY | O_CREAT | O_EXCL);
        fchmod(file.get(), mode);
        write_all(file, contents, what);
        check_errno(fsync(file.get()), what);
        check_errno(renameat(folder.fd(), draft.c_str(), folder.fd(), name.c_str()), what);
    } catch (const std::system_error&) {
        unlinkat(folder.fd(), draft.c_str(), 0);
        throw;
    }
    check_errno(fsync(folder.open(".", O_RDONLY).get()), what);
}

void append_to_file(const std::filesystem::path& path, std::string_view contents) {
    const std::string what = "cannot write " + path.string();
    const Fd file = open_to_write(path, 0);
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
    const Fd file = open_to_write(path, O_CREAT);
    write_all(file, contents, what);
    check_errno(ftruncate(file.get(), static_cast<off_t>(contents.size())), what);
}

}  // namespace sendspind
