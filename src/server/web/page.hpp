#pragma once

#include <string_view>

namespace sendspind {

/// One of the files in page/, which are compiled in as they are.
struct PageFile {
    std::string_view path;
    const char* type;
    std::string_view text;
};

/// By the path of a request. Null if there is none.
const PageFile* page_file(std::string_view path) noexcept;

}  // namespace sendspind
