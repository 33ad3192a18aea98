#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/error.hpp"
#include "base/text/text.hpp"
#include "bus/bus_object.hpp"

namespace sendspind {

/// Takes the options out of a dictionary, one by one.
class OptionReader {
public:
    explicit OptionReader(Dictionary given) : given_{std::move(given)} {}

    template <typename T>
    std::optional<T> take(const std::string& key, std::string_view signature) {
        const auto entry = given_.extract(key);
        if (!entry) return std::nullopt;
        const std::string type{entry.mapped().peekValueType()};
        if (type != signature)
            throw BadInput{"{} has the type {}, and not {}", key, type, signature};
        return entry.mapped().template get<T>();
    }

    void check_done() const {
        if (!given_.empty())
            throw BadInput{"there is no option {} here", quote(given_.begin()->first)};
    }

private:
    Dictionary given_;
};

}  // namespace sendspind
