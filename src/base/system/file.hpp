#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "base/handle.hpp"

namespace sendspind {

/// The contents of a small file, or nothing if there is no such file.
/// Throws std::system_error if it cannot be read, and BadInput if it is over `limit` bytes.
std::optional<std::string> read_file(const std::filesystem::path& path,
                                     std::size_t limit = 1 << 20);

// What root makes or writes with the functions below is given to the owner of the folder that it
// is in, so that a service can still use its folder after a run as root. That owner may have put
// links there, so root follows none of them.

/// Makes a folder with that mode, and any missing above it. Throws std::system_error.
void make_folder(const std::filesystem::path& path, mode_t mode);

/// Opens a file for writing, with further `flags` of open(2). If it makes one, that has mode 0600.
/// Throws std::system_error.
Fd open_to_write(const std::filesystem::path& path, int flags);

/// Makes a FIFO of mode 0600, and opens it for reading without blocking. Throws std::system_error.
Fd make_fifo(const std::filesystem::path& path);

/// Replaces a file with one of that mode. After a power cut it is the old or the new, whole.
/// Blocks on the disk. Throws std::system_error.
void write_file_atomically(const std::filesystem::path& path, std::string_view contents,
                           mode_t mode = 0600);

/// Adds to the end of a file that exists, and waits for the disk. A failure adds nothing, but a
/// power cut may leave a part. Throws std::system_error.
void append_to_file(const std::filesystem::path& path, std::string_view contents);

/// Writes over a file in place, and leaves it to the kernel when that reaches the disk. After a
/// power cut it may hold anything. Throws std::system_error.
void overwrite_file(const std::filesystem::path& path, std::string_view contents);

}  // namespace sendspind
