#include "sounds/spatialiser.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sendspind {
namespace {

Vector3 cross(const Vector3& a, const Vector3& b) noexcept {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

class Panner final : public Spatialiser {
public:
    [[nodiscard]] const char* name() const noexcept override { return "speakers"; }

private:
    EarFilters aim(const Vector3& direction) override {
        const double angle = (direction.x + 1) * std::numbers::pi / 4;
        return {1,
                {{{static_cast<float>(std::cos(angle))}, {static_cast<float>(std::sin(angle))}}}};
    }
};

}  // namespace

Vector3 Pose::relative(const Vector3& point) const noexcept {
    const auto [w, i, j, k] = orientation;
    const Vector3 back{-i, -j, -k};
    const Vector3 v{point.x - position.x, point.y - position.y, point.z - position.z};
    const Vector3 once = cross(back, v);
    const Vector3 twice = cross(back, once);
    return {v.x + 2 * (w * once.x + twice.x), v.y + 2 * (w * once.y + twice.y),
            v.z + 2 * (w * once.z + twice.z)};
}

EarFilters Spatialiser::place(const Vector3& place) {
    const double distance = std::hypot(place.x, place.y, place.z);
    // What is inside the head is straight ahead.
    EarFilters filters =
        aim(distance < 1e-3 ? Vector3{0, 0, -1}
                            : Vector3{place.x / distance, place.y / distance, place.z / distance});
    const auto level = static_cast<float>(1 / std::max(distance, 1.0));
    for (auto& ear : filters.ears) {
        for (float& tap : ear) tap *= level;
    }
    return filters;
}

std::unique_ptr<Spatialiser> make_panner() {
    return std::make_unique<Panner>();
}

}  // namespace sendspind
