#pragma once

#include <optional>
#include <string>
#include <vector>

namespace sendspind {

struct WebSettings {
    std::optional<int> port;         ///< without one, there is no web remote
    std::vector<std::string> hosts;  ///< further names that a browser may use for us, in lower case
};

}  // namespace sendspind
