#include <limits>

#include "ctl/format/layout.hpp"
#include "ctl/top/dashboard.hpp"
#include "support/checks.hpp"

namespace sendspind::ctl {

TEST_CASE("fields become JSON of their own types") {
    const Fields inner = Fields{}.add("title", std::string{"a\"\x1b"});
    const Fields fields = Fields{}
                              .add("none", {})
                              .add("nan", std::numeric_limits<double>::quiet_NaN())
                              .add("on", true)
                              .add("words", std::vector<std::string>{"a", "b"})
                              .add("list", std::vector{inner, Fields{}});
    CHECK(
        fields.json() ==
        R"({"none":null,"nan":null,"on":true,"words":["a","b"],"list":[{"title":"a\"\u001b"},{}]})");
    CHECK(describe(inner) == R"(title=a"\x1b)");
}

TEST_CASE("columns line up under accents and wide characters") {
    CHECK(table({{"Küche", "1"}, {"客厅", "2"}, {"", "3"}, {"x", ""}}) ==
          "Küche  1\n客厅   2\n       3\nx\n");
    CHECK(clock_text(59'999) == "0:59");
    CHECK(clock_text(3'723'000) == "1:02:03");
}

TEST_CASE("the plot has the newest reading at the right, and gaps where there are none") {
    const Plot plot = draw_plot({9000, 45, std::nullopt, 0, -45}, 4, 3, false);
    CHECK(plot.limit == 50);  // the first has left the view
    CHECK(plot.rows == std::vector<std::string>{"*   ", "..*.", "   *"});
    CHECK(draw_plot({10, -10}, 2, 1, true).rows == std::vector<std::string>{"·⢁"});
    CHECK(draw_plot({0.1}, 4, 3, true).limit == 10);
    CHECK(draw_plot({-1001}, 4, 3, true).limit == 2000);
    CHECK(draw_plot({std::numeric_limits<double>::infinity()}, 1, 1, false).rows[0] == ".");
}

TEST_CASE("the dashboard fills a terminal of any size, and shows every panel that fits") {
    const std::vector<Panel> panels(3, Panel{.sync_error_us = {1, 2, 3}});
    for (const int width : {1, 10, 11, 80}) {
        for (int height = 1; height < 70; ++height) {
            const View view{width, height, true, 0};
            const auto lines = draw_dashboard(panels, view, "");
            int headings = 0;
            for (const Line& line : lines) headings += line.style == Style::heading ? 1 : 0;
            CHECK(std::ssize(lines) == height);
            CHECK(headings == (height == 1 ? 0 : std::min(3, panels_that_fit(panels, height))));
            CHECK(std::ssize(draw_dashboard({}, view, "no room is running")) == height);
        }
    }
}

}  // namespace sendspind::ctl
