#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace sendspind::ctl {

class Fields;
struct Field;

/// The monostate is JSON's null.
using Value =
    std::variant<std::monostate, bool, std::int64_t, double, std::string, std::vector<double>,
                 std::vector<std::string>, Fields, std::vector<Fields>>;

/// Named values from the daemon, in order. One that is absent, or of another type, reads as empty
/// or zero.
class Fields {
public:
    Fields& add(std::string key, Value value);
    Fields& add(const Fields& more);

    [[nodiscard]] const std::vector<Field>& all() const noexcept { return fields_; }
    [[nodiscard]] Value value(std::string_view key) const;
    [[nodiscard]] bool has(std::string_view key) const;

    /// Made safe for a terminal.
    [[nodiscard]] std::string text(std::string_view key) const;
    [[nodiscard]] std::string raw_text(std::string_view key) const;
    /// Made safe for a terminal.
    [[nodiscard]] std::vector<std::string> texts(std::string_view key) const;
    [[nodiscard]] std::int64_t integer(std::string_view key) const;
    [[nodiscard]] double number(std::string_view key) const;
    [[nodiscard]] std::vector<double> numbers(std::string_view key) const;
    [[nodiscard]] bool flag(std::string_view key) const;
    [[nodiscard]] Fields fields(std::string_view key) const;
    [[nodiscard]] std::vector<Fields> list(std::string_view key) const;

    [[nodiscard]] std::string json() const;

private:
    std::vector<Field> fields_;
};

struct Field {
    std::string key;
    Value value;
};

/// For people: one line, safe for a terminal.
std::string describe(const Value& value);

/// OutputDelayMs becomes output_delay_ms.
std::string snake_case(std::string_view name);

}  // namespace sendspind::ctl
