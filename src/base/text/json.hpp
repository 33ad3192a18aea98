#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sendspind {

/// A value in a parsed document, good until its parser parses again.
/// Asking for the wrong type throws BadInput with the name of the field.
class Json {
public:
    /// A field that must be there.
    Json operator[](std::string_view key) const;
    /// A field that may be absent or null.
    [[nodiscard]] std::optional<Json> find(std::string_view key) const;
    /// Whether a field is there, even as null.
    [[nodiscard]] bool has(std::string_view key) const;

    [[nodiscard]] std::string_view string() const;
    [[nodiscard]] bool boolean() const;
    [[nodiscard]] double number() const;
    [[nodiscard]] std::int64_t integer() const;
    [[nodiscard]] std::int64_t integer(std::int64_t min, std::int64_t max) const;
    [[nodiscard]] std::vector<Json> array() const;
    /// This value, checked to be an object.
    [[nodiscard]] Json object() const;

private:
    friend class JsonParser;
    template <typename Element>
    Json(Element element, std::string_view name) noexcept;
    template <typename T>
    T as(const char* expected) const;

    /// A simdjson::dom::element, held opaquely to keep that large header out of this one.
    std::array<std::byte, 2 * sizeof(void*)> element_;
    std::string_view name_;
};

/// Parses with simdjson, reusing its memory. One thread at a time.
class JsonParser {
public:
    JsonParser();
    ~JsonParser();

    /// Throws BadInput unless `text` is one JSON object in UTF-8.
    Json parse(std::string_view text);

private:
    struct State;
    std::unique_ptr<State> state_;
};

/// Builds the text of a JSON object. Strings are escaped; they must be UTF-8.
class JsonObject {
public:
    JsonObject& string(std::string_view key, std::string_view value);
    JsonObject& integer(std::string_view key, std::int64_t value);
    JsonObject& number(std::string_view key, double value);
    JsonObject& boolean(std::string_view key, bool value);
    JsonObject& object(std::string_view key, const JsonObject& value);
    JsonObject& strings(std::string_view key, const std::vector<std::string_view>& values);
    JsonObject& integers(std::string_view key, std::span<const std::uint32_t> values);
    JsonObject& objects(std::string_view key, const std::vector<JsonObject>& values);
    /// `json` is taken as it is.
    JsonObject& raw(std::string_view key, std::string_view json);

    [[nodiscard]] std::string text() const { return '{' + members_ + '}'; }

private:
    std::string members_;
};

/// `text` as a JSON string, quotes included.
std::string json_string(std::string_view text);

}  // namespace sendspind
