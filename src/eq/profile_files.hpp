#pragma once

#include <filesystem>
#include <string>

#include "eq/response_file.hpp"

namespace sendspind {

/// Where a profile's files come from. Its functions may block, and throw BadInput.
class ProfileFiles {
public:
    virtual ~ProfileFiles() = default;

    /// The file that `name` means in the profile `from`, which may have been written on Windows.
    [[nodiscard]] virtual std::filesystem::path locate(const std::string& name,
                                                       const std::filesystem::path& from) const = 0;
    [[nodiscard]] virtual bool is_response(const std::filesystem::path& path) const = 0;
    [[nodiscard]] virtual std::string text(const std::filesystem::path& path) const = 0;
    [[nodiscard]] virtual Responses responses(const std::filesystem::path& path) const = 0;
};

/// Those on the disk.
const ProfileFiles& profile_files() noexcept;

}  // namespace sendspind
