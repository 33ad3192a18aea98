#include "eq/profile_files.hpp"

#include <algorithm>
#include <array>
#include <fstream>

#include <unistd.h>

#include "base/error.hpp"
#include "base/system/file.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

namespace fs = std::filesystem;

/// The path of `name` in the folder, or of an entry whose name differs only in case.
fs::path in_any_case(const fs::path& folder, const fs::path& name) {
    std::error_code error;
    if (fs::exists(folder / name, error)) return folder / name;
    const std::string wanted = lower_case(name.string());
    for (fs::directory_iterator entry{folder.empty() ? "." : folder, error};
         entry != fs::directory_iterator{}; entry.increment(error)) {
        if (lower_case(entry->path().filename().string()) == wanted) return entry->path();
    }
    return folder / name;
}

/// A pipe or a device might never end.
void require_plain_file(const fs::path& path) {
    if (access(path.c_str(), R_OK) != 0)
        throw BadInput{"it cannot be read: {}", std::generic_category().message(errno)};
    std::error_code error;
    if (!fs::is_regular_file(path, error)) throw BadInput{"it is not a plain file"};
}

class DiskFiles final : public ProfileFiles {
    [[nodiscard]] fs::path locate(const std::string& name, const fs::path& from) const override {
        std::string slashed = name;
        std::ranges::replace(slashed, '\\', '/');
        const bool has_drive = slashed.size() > 2 && slashed.substr(1, 2) == ":/";
        fs::path path = from.parent_path();
        for (const fs::path& part : has_drive ? fs::path{slashed}.filename() : fs::path{slashed})
            path = in_any_case(path, part);
        return path.lexically_normal();
    }

    [[nodiscard]] bool is_response(const fs::path& path) const override {
        require_plain_file(path);
        std::array<char, 4> start{};
        std::ifstream{path, std::ios::binary}.read(start.data(), start.size());
        const std::string_view mark{start.data(), start.size()};
        return mark == "RIFF" || mark == "RF64" || mark == "fLaC" ||
               lower_case(path.extension().string()) == ".wav";
    }

    [[nodiscard]] std::string text(const fs::path& path) const override {
        require_plain_file(path);
        try {
            return read_file(path).value_or("");
        } catch (const std::system_error& error) {
            throw BadInput{"it cannot be read: {}", error.code().message()};
        }
    }

    [[nodiscard]] Responses responses(const fs::path& path) const override {
        require_plain_file(path);
        return read_responses(path);
    }
};

}  // namespace

const ProfileFiles& profile_files() noexcept {
    static const DiskFiles kFiles;
    return kFiles;
}

}  // namespace sendspind
