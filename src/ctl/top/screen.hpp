#pragma once

#include <string>
#include <vector>

#include "base/handle.hpp"

namespace sendspind::ctl {

enum class Style { plain, heading, warning, graph, bar };

struct Line {
    std::string text;  ///< UTF-8 with no control characters
    Style style = Style::plain;
};

/// The whole terminal, through ncurses, until this is destroyed. There can be only one.
class Screen : NonMovable {
public:
    enum class Key { none, quit, up, down, other };

    /// Throws Failure if there is no terminal, or one that cannot be drawn on.
    Screen();
    ~Screen();

    [[nodiscard]] static int width();
    [[nodiscard]] static int height();
    /// Whether the locale has more than ASCII.
    [[nodiscard]] bool unicode() const noexcept { return unicode_; }

    /// Does not wait. A terminal that has hung up gives quit.
    static Key key();

    /// Replaces all that is shown. What does not fit is cut off.
    static void show(const std::vector<Line>& lines);

private:
    bool unicode_ = false;
};

}  // namespace sendspind::ctl
