#include "base/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>

#include "base/text.hpp"

namespace sendspind::log {
namespace {

spdlog::logger& logger() {
    static spdlog::logger instance = [] {
        spdlog::logger made{"sendspind", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
        made.set_pattern("%H:%M:%S.%e %l: %v");
        return made;
    }();
    return instance;
}

spdlog::level::level_enum translate(Level level) noexcept {
    namespace to = spdlog::level;
    return std::array{to::debug, to::info, to::warn, to::err}[static_cast<std::size_t>(level)];
}

}  // namespace

void set_level(Level level) {
    logger().set_level(translate(level));
}

void write(Level level, std::string_view message) noexcept {
    if (!logger().should_log(translate(level))) return;
    const std::string line = printable(message);
    logger().log(translate(level), spdlog::string_view_t{line});
}

std::optional<int> Limiter::admit(LocalTime now) noexcept {
    if (paid_up_ - now > (burst_ - 1) * interval_) {
        ++held_;
        return std::nullopt;
    }
    paid_up_ = std::max(paid_up_, now) + interval_;
    return std::exchange(held_, 0);
}

}  // namespace sendspind::log
