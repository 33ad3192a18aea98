#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace sendspind {

/// The contents of a small file, or nothing if there is no such file.
/// Throws std::system_error if it cannot be read, and BadInput if it is over `limit` bytes.
std::optional<std::string> read_file(const std::filesystem::path& path,
                                     std::size_t limit = 1 << 20);

/// Replaces a file with one of mode 0600. After a power cut it is the old or the new, whole.
/// Blocks on the disk. Throws std::system_error.
void write_file_atomically(const std::filesystem::path& path, std::string_view contents);

/// Adds to the end of a file that exists, and waits for the disk. A failure adds nothing, but a
/// power cut may leave a part. Throws std::system_error.
void append_to_file(const std::filesystem::path& path, std::string_view contents);

/// Writes over a file in place, and leaves it to the kernel when that reaches the disk. After a
/// power cut it may hold anything. Throws std::system_error.
void overwrite_file(const std::filesystem::path& path, std::string_view contents);

}  // namespace sendspind
