#include "server/library/palette.hpp"

#include <doctest/doctest.h>

#include <random>

namespace sendspind {

TEST_CASE("contrast is that of WCAG") {
    CHECK(contrast_ratio({0, 0, 0}, {255, 255, 255}) == doctest::Approx(21));
    CHECK(contrast_ratio({255, 255, 255}, {0x76, 0x76, 0x76}) ==
          doctest::Approx(4.54).epsilon(0.001));
}

TEST_CASE("any cover's palette has the contrasts that the role promises") {
    std::mt19937 random{1};
    for (int cover = 0; cover < 2000; ++cover) {
        std::vector<Rgb> pixels(1 + random() % 5);
        for (Rgb& pixel : pixels) {
            for (std::uint8_t& part : pixel)
                part = static_cast<std::uint8_t>(cover % 2 == 0 ? random() : random() % 2 * 255);
        }
        const auto [dark, light, primary, accent, on_dark, on_light] = palette_of(pixels);
        constexpr Rgb kBlack{0, 0, 0};
        constexpr Rgb kWhite{255, 255, 255};
        for (const auto& [first, second] : {std::pair{*dark, kWhite},
                                            {*dark, *on_dark},
                                            {*on_dark, kBlack},
                                            {*light, kBlack},
                                            {*light, *on_light},
                                            {*on_light, kWhite}})
            REQUIRE(contrast_ratio(first, second) >= 4.5);
    }
}

}  // namespace sendspind
