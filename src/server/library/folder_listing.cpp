#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/handle.hpp"
#include "base/text/text.hpp"
#include "server/library/folder.hpp"
#include "server/library/folding.hpp"

namespace sendspind {
namespace {

/// Where systems keep what is deleted, old or only theirs.
bool is_bin(std::string_view name) {
    constexpr std::array kBins{"#recycle",           "#snapshot",    "@recycle",
                               "@recently-snapshot", "$recycle.bin", "network trash folder"};
    return std::ranges::count(kBins, lower_case(name)) > 0 || name.starts_with(".Trash") ||
           name == ".recycle" || name == "RECYCLER" || name == "RECYCLED";
}

bool is_system_clutter(std::string_view name) {
    constexpr std::array kClutter{".",         "..",           "@eaDir",
                                  ".@__thumb", "lost+found",   "System Volume Information",
                                  "__MACOSX",  ".AppleDouble", ".stfolder"};
    return std::ranges::count(kClutter, name) > 0 || name.starts_with("._");
}

/// Albums begin with dots too, but not with one dot and a letter.
bool is_hidden(std::string_view name) {
    return name.size() > 1 && name[0] == '.' &&
           std::isalpha(static_cast<std::uint8_t>(name[1])) != 0;
}

/// FNV-1a. It is stored, so it must stay the same.
std::uint64_t signature_of(std::string_view text) noexcept {
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const char c : text) hash = (hash ^ static_cast<std::uint8_t>(c)) * 0x100000001b3;
    return hash;
}

void list_entry(FolderListing& listing, DIR* folder, const dirent& entry) {
    const std::string name = entry.d_name;
    const FileKind kind = kind_of_file(name);
    if (is_system_clutter(name) || (entry.d_type == DT_REG && kind == FileKind::companion)) return;
    const auto leave_out = [&](const std::string& reason) {
        listing.left_out.push_back({path_within(listing.path, name), reason});
        listing.signature += signature_of(name + reason);
    };
    struct stat about {};
    if (fstatat(dirfd(folder), name.c_str(), &about, 0) != 0)
        return leave_out(errno == ENOENT ? "it is a link that leads nowhere"
                                         : std::generic_category().message(errno));
    if (is_bin(name)) return leave_out("it is a bin for deleted files");
    if (!S_ISDIR(about.st_mode) && kind == FileKind::companion) return;
    if (is_hidden(name)) return leave_out("it is hidden");
    if (S_ISDIR(about.st_mode)) return listing.folders.push_back(name);
    if (!S_ISREG(about.st_mode)) return leave_out("it is not a plain file");
    if (kind == FileKind::unknown) return leave_out("it is not a kind of file that we play");
    (kind == FileKind::audio ? listing.audio_files : listing.cue_sheets).push_back(name);
    listing.signature += signature_of(fmt::format("{}/{}/{}.{}/{}.{}", name, about.st_size,
                                                  about.st_mtim.tv_sec, about.st_mtim.tv_nsec,
                                                  about.st_ctim.tv_sec, about.st_ctim.tv_nsec));
}

}  // namespace

std::string LeftOut::text() const {
    constexpr std::size_t kMaxShownBytes = 500;
    const std::string name = printable(without_secrets(path));
    const std::string_view shown = truncate_utf8(name, kMaxShownBytes);
    return fmt::format("{}{}: {}", shown, shown == name ? "" : "...", printable(reason));
}

LeftOut rest_of_folder(const std::string& path) {
    return {path + " (the rest)",
            fmt::format("only {} things in one folder are read", kMaxInFolder)};
}

FileKind kind_of_file(std::string_view name) {
    constexpr std::string_view kAudio =
        " flac wav w64 aif aiff aifc caf mp3 mp2 aac m4a m4b mp4 ogg oga opus spx mka webm wv ape "
        "wma mpc tta tak dsf dff ";
    constexpr std::string_view kCompanions =
        " jpg jpeg png gif bmp webp tif tiff txt log nfo pdf rtf doc htm html url md lrc m3u m3u8 "
        "pls xspf wpl"
        " sfv md5 ffp accurip toc ini db sqlite sqlite-wal xml json jsonl yaml ds_store directory "
        "nomedia wvc tmp part ";
    const std::size_t dot = name.rfind('.');
    if (dot == std::string_view::npos || name.find(' ', dot) != std::string_view::npos)
        return FileKind::unknown;
    const std::string word = ' ' + lower_case(name.substr(dot + 1)) + ' ';
    if (word == " cue ") return FileKind::cue_sheet;
    if (kAudio.find(word) != std::string_view::npos) return FileKind::audio;
    return kCompanions.find(word) != std::string_view::npos ? FileKind::companion
                                                            : FileKind::unknown;
}

FolderListing list_folder(const std::string& path) {
    const Handle<DIR, closedir> folder{opendir(path.c_str())};
    if (!folder) throw std::system_error{errno, std::generic_category()};
    FolderListing listing{path};
    struct stat own {};
    struct stat above {};
    listing.is_mounted = fstat(dirfd(folder.get()), &own) == 0 &&
                         fstatat(dirfd(folder.get()), "..", &above, 0) == 0 &&
                         own.st_dev != above.st_dev;
    for (;;) {
        errno = 0;
        const dirent* entry =
            readdir(folder.get());  // NOLINT(concurrency-mt-unsafe): it is ours alone
        if (entry == nullptr && errno != 0) throw std::system_error{errno, std::generic_category()};
        if (entry == nullptr) break;
        if (listing.folders.size() + listing.audio_files.size() + listing.cue_sheets.size() +
                listing.left_out.size() ==
            kMaxInFolder) {
            listing.left_out.push_back(rest_of_folder(path));
            break;
        }
        list_entry(listing, folder.get(), *entry);
    }
    for (auto* names : {&listing.folders, &listing.audio_files, &listing.cue_sheets})
        std::ranges::sort(*names, sorts_before);
    std::ranges::sort(listing.left_out, sorts_before, &LeftOut::path);
    return listing;
}

std::string path_within(std::string_view folder, std::string_view name) {
    return fmt::format("{}{}{}", folder, folder.ends_with('/') ? "" : "/", name);
}

std::string_view name_in(std::string_view path) noexcept {
    return path.substr(path.rfind('/') + 1);
}

}  // namespace sendspind
