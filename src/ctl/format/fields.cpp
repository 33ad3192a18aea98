#include "ctl/format/fields.hpp"

#include <fmt/core.h>

#include "base/text/json.hpp"
#include "base/text/text.hpp"

namespace sendspind::ctl {
namespace {

template <typename T>
T or_empty(const Value& value) {
    const T* held = std::get_if<T>(&value);
    return held != nullptr ? *held : T{};
}

template <typename Items, typename Write>
std::string joined(const Items& items, std::string_view between, Write write) {
    std::string out;
    std::string_view separator;
    for (const auto& item : items) {
        out.append(separator).append(write(item));
        separator = between;
    }
    return out;
}

struct JsonWriter {
    JsonObject& out;
    std::string_view key;

    void operator()(std::monostate) const { out.raw(key, "null"); }
    void operator()(bool value) const { out.boolean(key, value); }
    void operator()(std::int64_t value) const { out.integer(key, value); }
    void operator()(double value) const { out.number(key, value); }
    void operator()(const std::string& value) const { out.string(key, value); }
    void operator()(const std::vector<std::string>& values) const {
        out.strings(key, {values.begin(), values.end()});
    }
    void operator()(const std::vector<double>& values) const {
        out.raw(key, fmt::format("[{}]", joined(values, ",", [](double value) {
                                     return fmt::format("{}", value);
                                 })));
    }
    void operator()(const Fields& value) const { out.raw(key, value.json()); }
    void operator()(const std::vector<Fields>& values) const {
        const auto write = [](const Fields& value) { return value.json(); };
        out.raw(key, fmt::format("[{}]", joined(values, ",", write)));
    }
};

struct Describer {
    std::string operator()(std::monostate) const { return "unknown"; }
    std::string operator()(bool value) const { return value ? "yes" : "no"; }
    std::string operator()(std::int64_t value) const { return std::to_string(value); }
    std::string operator()(double value) const { return fmt::format("{:.2f}", value); }
    std::string operator()(const std::string& value) const { return printable(value); }
    std::string operator()(const Field& field) const {
        return fmt::format("{}={}", printable(field.key), describe(field.value));
    }
    std::string operator()(const Fields& value) const { return (*this)(value.all()); }
    template <typename T>
    std::string operator()(const std::vector<T>& values) const {
        return joined(values, ", ", *this);
    }
};

}  // namespace

Fields& Fields::add(std::string key, Value value) {
    fields_.push_back({std::move(key), std::move(value)});
    return *this;
}

Fields& Fields::add(const Fields& more) {
    fields_.insert(fields_.end(), more.fields_.begin(), more.fields_.end());
    return *this;
}

Value Fields::value(std::string_view key) const {
    for (const Field& field : fields_) {
        if (field.key == key) return field.value;
    }
    return {};
}

bool Fields::has(std::string_view key) const {
    return !std::holds_alternative<std::monostate>(value(key));
}

std::string Fields::text(std::string_view key) const {
    return printable(raw_text(key));
}

std::string Fields::raw_text(std::string_view key) const {
    return or_empty<std::string>(value(key));
}

std::vector<std::string> Fields::texts(std::string_view key) const {
    auto all = or_empty<std::vector<std::string>>(value(key));
    for (std::string& text : all) text = printable(text);
    return all;
}

std::int64_t Fields::integer(std::string_view key) const {
    return or_empty<std::int64_t>(value(key));
}

double Fields::number(std::string_view key) const {
    return or_empty<double>(value(key));
}

std::vector<double> Fields::numbers(std::string_view key) const {
    return or_empty<std::vector<double>>(value(key));
}

bool Fields::flag(std::string_view key) const {
    return or_empty<bool>(value(key));
}

Fields Fields::fields(std::string_view key) const {
    return or_empty<Fields>(value(key));
}

std::vector<Fields> Fields::list(std::string_view key) const {
    return or_empty<std::vector<Fields>>(value(key));
}

std::string Fields::json() const {
    JsonObject out;
    for (const Field& field : fields_) std::visit(JsonWriter{out, field.key}, field.value);
    return out.text();
}

std::string describe(const Value& value) {
    return std::visit(Describer{}, value);
}

std::string snake_case(std::string_view name) {
    std::string out;
    for (const char c : name) {
        const bool capital = c >= 'A' && c <= 'Z';
        if (capital && !out.empty()) out += '_';
        out += capital ? static_cast<char>(c - 'A' + 'a') : c;
    }
    return out;
}

}  // namespace sendspind::ctl
