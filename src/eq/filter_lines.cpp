#include "eq/filter_lines.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "base/error.hpp"
#include "base/text/text.hpp"
#include "eq/line_scanner.hpp"

namespace sendspind {
namespace {

using Shape = Biquad::Shape;

constexpr double kMaxFilterGainDb = 60;
constexpr double kLowestGainDb = -200;
constexpr double kLowestFilterHz = 0.1;
constexpr double kHighestFilterHz = 192'000;

struct FilterType {
    std::string_view name;
    Shape shape;
    double usual_q;  ///< 0 if there is none
};

constexpr double kButterworthQ = 1 / std::numbers::sqrt2;
constexpr auto kFilterTypes = std::to_array<FilterType>({
    {"pk", Shape::peaking, 0},
    {"peq", Shape::peaking, 0},
    {"modal", Shape::peaking, 0},
    {"lp", Shape::low_pass, kButterworthQ},
    {"lpq", Shape::low_pass, kButterworthQ},
    {"hp", Shape::high_pass, kButterworthQ},
    {"hpq", Shape::high_pass, kButterworthQ},
    {"bp", Shape::band_pass, kButterworthQ},
    {"no", Shape::notch, 30},
    {"ap", Shape::all_pass, 0},
    {"ls", Shape::low_shelf, 0},
    {"lsc", Shape::low_shelf, 0},
    {"hs", Shape::high_shelf, 0},
    {"hsc", Shape::high_shelf, 0},
});

/// As a line gives them. A width of 0 counts as none.
struct FilterValues {
    std::optional<double> hz;
    std::optional<double> gain_db;
    std::optional<double> q;
    std::optional<double> octaves;
    std::optional<double> slope_db;
};

FilterValues scan_values(LineScanner& line) {
    FilterValues values;
    const auto set = [](std::optional<double>& value, std::string_view name, double given) {
        if (value) throw BadInput{"{} is given twice", name};
        value = given;
    };
    if (LineScanner ahead = line; ahead.try_number() && ahead.take("db")) {
        values.slope_db = line.number("the slope", 0, 48);
        line.take("db");
    }
    while (!line.done()) {
        if (line.take("fc")) {
            set(values.hz, "Fc", line.frequency());
        } else if (line.take("gain")) {
            set(values.gain_db, "Gain",
                line.number("Gain", -2 * kMaxFilterGainDb, kMaxFilterGainDb));
            line.take("db");
        } else if (line.take("q")) {
            set(values.q, "Q", line.number("Q", 0, 1000));
        } else if (line.take("bw")) {
            line.take("oct");
            set(values.octaves, "BW", line.number("BW Oct", 0, 10));
        } else if (line.take("t60") && line.take("target")) {  // a remark of Room EQ Wizard's
            line.try_number();
            line.take("ms");
        } else {
            line.expect_end();
        }
    }
    for (std::optional<double>* width : {&values.q, &values.octaves, &values.slope_db}) {
        if (*width == 0) width->reset();
        if (width->value_or(1) < 0.001) throw BadInput{"a width of {} is too small", **width};
    }
    return values;
}

/// `at_corner`: if it has a width, its frequency is where it levels out, and not its centre.
step::Filter make_shelf(Shape shape, const FilterValues& values, bool at_corner) {
    constexpr double kUsualSlope = 0.9;
    if (values.octaves) throw BadInput{"a shelf takes Q or a slope, and not BW"};
    const double gain_db = values.gain_db.value();
    const double a = std::pow(10, gain_db / 40);
    double slope = values.slope_db ? *values.slope_db / 12 : kUsualSlope;
    if (!values.slope_db && values.q)
        slope = 1 / ((1 / std::pow(*values.q, 2) - 2) / (a + 1 / a) + 1);
    const double damping = (a + 1 / a) * (1 / slope - 1) + 2;
    if (!(damping > 1e-6)) throw BadInput{"the slope is too steep for that gain"};

    double hz = values.hz.value();
    if (at_corner && (values.q || values.slope_db)) {
        const double shift = std::pow(10, std::abs(gain_db) / 80 / slope);
        hz = shape == Shape::low_shelf ? hz * shift : hz / shift;
        if (!(hz >= kLowestFilterHz && std::isfinite(hz))) throw BadInput{"the shelf is too wide"};
    }
    return {shape, hz, gain_db, 1 / std::sqrt(damping)};
}

/// The Schur-Cohn test, with a margin that keeps the ringing finite in practice.
bool is_stable(std::vector<double> a) {
    for (; a.size() > 1; a.pop_back()) {
        const double reflection = a.back() / a.front();
        if (!(std::abs(reflection) < 1 - 1e-12)) return false;
        const std::vector<double> reversed(a.rbegin(), a.rend());
        for (std::size_t i = 0; i < a.size(); ++i) a[i] -= reflection * reversed[i];
    }
    return true;
}

step::Iir parse_iir(LineScanner& line) {
    constexpr double kLargest = 1e9;
    if (!line.take("order")) throw BadInput{"IIR needs Order and Coefficients"};
    const auto size = static_cast<std::size_t>(line.number("Order", 1, kMaxIirOrder)) + 1;
    if (!line.take("coefficients")) throw BadInput{"IIR needs Coefficients after its Order"};
    step::Iir filter{std::vector<double>(size), std::vector<double>(size)};
    const std::string what = fmt::format("each of {} coefficients", 2 * size);
    for (double& b : filter.b) b = line.number(what, -kLargest, kLargest);
    for (double& a : filter.a) a = line.number(what, -kLargest, kLargest);
    line.expect_end();
    const double a0 = filter.a[0];
    if (std::abs(a0) < 1 / kLargest || !is_stable(filter.a))
        throw BadInput{"the filter is not stable"};
    for (double& b : filter.b) b /= a0;
    for (double& a : filter.a) a /= a0;
    return filter;
}

}  // namespace

std::variant<std::monostate, step::Filter, step::Iir> parse_filter(std::string_view text) {
    LineScanner line{text};
    if (line.done() || line.take("off")) return {};
    if (!line.take("on")) throw BadInput{"a filter must begin with ON or OFF"};
    const std::string_view written = line.letters();
    const std::string name = lower_case(written);
    if (name == "none") return {};
    if (name == "iir") return parse_iir(line);
    const auto* type = std::ranges::find(kFilterTypes, name, &FilterType::name);
    if (type == kFilterTypes.end()) throw BadInput{"there is no filter type {}", quote(written)};

    const FilterValues values = scan_values(line);
    const bool shelf = type->shape == Shape::low_shelf || type->shape == Shape::high_shelf;
    const bool has_gain = shelf || type->shape == Shape::peaking;
    if (!values.hz) throw BadInput{"{} needs Fc", written};
    if (has_gain && !values.gain_db) throw BadInput{"{} needs a Gain", written};
    if (has_gain && values.gain_db == 0) return {};
    if (*values.hz < kLowestFilterHz || *values.hz > kHighestFilterHz)
        throw BadInput{"Fc is {}, and not from {} to {} Hz", *values.hz, kLowestFilterHz,
                       kHighestFilterHz};
    if (shelf) return make_shelf(type->shape, values, !name.ends_with('c'));

    if (values.slope_db)
        throw BadInput{"only a shelf takes a slope; for a steeper {}, repeat the line", written};
    if (!has_gain && values.gain_db.value_or(0) != 0)
        throw BadInput{"{} takes no Gain; use Preamp", written};
    const double q = values.q.value_or(type->usual_q);
    if (q == 0 && !values.octaves) throw BadInput{"{} needs Q or BW Oct", written};
    return step::Filter{type->shape, *values.hz, values.gain_db.value_or(0), q, values.octaves};
}

step::Preamp parse_preamp(std::string_view text) {
    LineScanner line{text};
    const double db = line.number("Preamp", kLowestGainDb, kMaxFilterGainDb);
    line.take("db");
    line.expect_end();
    return {db};
}

step::Delay parse_delay(std::string_view text) {
    LineScanner line{text};
    const double amount = line.number("Delay", 0, 1e6);
    const bool in_frames = line.take("samples") || line.take("sample");
    if (!in_frames && !line.take("ms")) throw BadInput{"a delay needs the unit ms or samples"};
    line.expect_end();
    return {in_frames ? amount : amount / 1000, in_frames};
}

std::optional<step::GraphicEq> parse_graphic_eq(std::string_view text) {
    // Where there are decimal points, a comma only separates.
    std::string list{text};
    if (list.find('.') != std::string::npos) std::ranges::replace(list, ',', ' ');
    step::GraphicEq eq;
    for (LineScanner line{list}; !line.done(); line.take(";")) {
        const double hz = line.number("a frequency", 0, kHighestFilterHz);
        eq.points.push_back({std::max(hz, kLowestFilterHz),
                             line.number("a gain", kLowestGainDb, kMaxFilterGainDb)});
        if (eq.points.size() > kMaxGraphicPoints)
            throw BadInput{"it has over {} points", kMaxGraphicPoints};
    }
    if (std::ranges::all_of(eq.points, [](auto point) { return point.db == 0; }))
        return std::nullopt;
    std::ranges::stable_sort(eq.points, {}, &step::GraphicEq::Point::hz);
    return eq;
}

}  // namespace sendspind
