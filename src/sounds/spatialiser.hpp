#pragma once

#include <array>
#include <cstring>
#include <memory>
#include <string>

namespace sendspind {

/// In metres, right-handed. An unturned listener has +x to the right and +y above, and faces -z.
struct Vector3 {
    double x = 0;
    double y = 0;
    double z = 0;

    bool operator==(const Vector3&) const = default;
};

struct Pose {
    Vector3 position;
    std::array<double, 4> orientation{1, 0, 0, 0};  ///< a unit quaternion: w, x, y, z

    /// Where a point of the room lies for the listener.
    [[nodiscard]] Vector3 relative(const Vector3& point) const noexcept;
};

/// What each ear hears of a mono source: a filter, with the tap of the newest frame last.
struct EarFilters {
    static constexpr std::size_t kLongest = 144;  ///< 3 ms

    std::size_t taps = 0;  ///< 0 for a source that has no position
    std::array<std::array<float, kLongest>, 2> ears{};

    [[nodiscard]] bool same_as(const EarFilters& other) const noexcept {
        // Bit for bit, which is far quicker than float by float.
        // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison)
        return taps == other.taps && std::memcmp(&ears, &other.ears, sizeof ears) == 0;
    }
};

/// Turns a place into filters. Not for the audio thread, which only runs those.
class Spatialiser {
public:
    virtual ~Spatialiser() = default;

    /// `place` is relative to the listener. Beyond a metre, the level falls as the distance grows.
    [[nodiscard]] EarFilters place(const Vector3& place);
    [[nodiscard]] virtual const char* name() const noexcept = 0;

private:
    /// `direction` is a unit vector.
    virtual EarFilters aim(const Vector3& direction) = 0;
};

/// Constant-power panning between two speakers.
std::unique_ptr<Spatialiser> make_panner();

/// For headphones, from a SOFA file. Blocks. Throws with a clause.
std::unique_ptr<Spatialiser> load_binaural(const std::string& path);

}  // namespace sendspind
