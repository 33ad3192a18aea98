#include "server/queue/group_id.hpp"

#include <algorithm>
#include <cctype>

#include "base/error.hpp"
#include "base/text/text.hpp"
#include "server/library/playlist.hpp"

namespace sendspind {

GroupId GroupId::room(const std::string& player, int number) {
    return {Kind::room, number == 1 ? player : fmt::format("{} {}", player, number)};
}

std::string GroupId::text() const {
    if (kind == Kind::main) return "main";
    std::string text = kind == Kind::room ? "room_" : "group_";
    for (const unsigned char c : key) {
        const bool plain = c < 128 && std::isalnum(c) != 0;
        text += plain ? std::string(1, static_cast<char>(c)) : fmt::format("_{:02x}", c);
    }
    return text;
}

std::optional<GroupId> GroupId::parse(std::string_view text) {
    if (text == "main") return GroupId{};
    std::string escaped{text.substr(text.find('_') + 1)};
    std::ranges::replace(escaped, '_', '%');
    GroupId id{text.starts_with("room_") ? Kind::room : Kind::named, percent_decoded(escaped)};
    if (id.key.empty() || !is_utf8(id.key) || id.text() != text) return std::nullopt;
    return id;
}

std::optional<GroupId> GroupId::read(Json json, const std::string& key) {
    if (const auto field = json.find(key + "_id")) {
        if (auto id = parse(field->string())) return id;
        throw BadInput{"{} is not the id of a group", quote(field->string())};
    }
    const auto field = json.find(key);
    if (!field) return std::nullopt;
    const std::string name{field->string()};
    if (name.starts_with('\t')) return room(name.substr(1));
    return name.empty() ? GroupId{} : named(name);
}

}  // namespace sendspind
