#pragma once

#include <string>
#include <vector>

#include "base/time.hpp"
#include "ctl/format/fields.hpp"
#include "ctl/top/plot.hpp"
#include "ctl/top/screen.hpp"

namespace sendspind::ctl {

inline constexpr Duration kReadingInterval = 500ms;

/// What `top` knows of one room.
struct Panel {
    Fields status;  ///< only the address, while there is a problem
    Fields stats;
    std::string problem;
    Readings sync_error_us;
    std::vector<double> spectrum;  ///< from 0 to 1; empty while there is none
    bool clipping = false;         ///< the input has clipped lately
};

struct View {
    int width = 0;
    int height = 0;
    bool unicode = false;
    int first = 0;  ///< the panel at the top
};

/// How many panels can be shown at once in `height` lines.
int panels_that_fit(const std::vector<Panel>& panels, int height);

/// Exactly `view.height` lines. `absence` is shown if there are no panels.
std::vector<Line> draw_dashboard(const std::vector<Panel>& panels, const View& view,
                                 const std::string& absence);

/// The server, with no more than `max` of its players.
std::vector<Line> draw_server(const Fields& status, std::vector<Fields> players,
                              const std::vector<Fields>& groups, const std::vector<Fields>& queue,
                              std::size_t max);

}  // namespace sendspind::ctl
