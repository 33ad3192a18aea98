#include "server/roles/client_profile.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "codec/encoder.hpp"

namespace sendspind {
namespace {

constexpr std::int64_t kLongestLeadMs = 15'000;

/// The oldest players do not say how much notice they need.
constexpr PlayerState kEarlyPlayerState{.volume = 100, .lead_time_ms = 400, .min_buffer_ms = 250};

std::vector<std::string> read_pair_methods(Json methods) {
    std::vector<std::string> names;
    if (methods.has("pairing_psk")) names.emplace_back("token");
    if (methods.has("static_pairing_code")) names.emplace_back("static");
    if (const auto dynamic = methods.find("dynamic_pairing_code")) {
        if (lists((*dynamic)["formats"], "digits")) names.emplace_back("dynamic");
        if (lists((*dynamic)["formats"], "qr_code")) names.emplace_back("qr");
    }
    return names;
}

/// Nothing for one that we cannot make.
std::optional<AudioFormat> read_offer(Json json) {
    try {
        const AudioFormat format = read_stream_format(json);
        if (largest_chunk(format) > 0) return format;
    } catch (const BadInput&) {
        return std::nullopt;  // such as a codec from a later revision
    }
    return std::nullopt;
}

}  // namespace

void ClientProfile::read_hello(Json payload, bool encrypted) {
    name = truncate_utf8(payload["name"].string(), kLongestName);
    roles = read_roles(payload["supported_roles"]);
    auto support = payload.find("player@v1_support");
    if (!support) support = payload.find("player_support");
    const auto commands = support ? support->find("supported_commands") : std::nullopt;
    if (commands || payload.has("trust_level")) dialect = Dialect::early_encrypted;
    if (!encrypted) dialect = Dialect::plaintext;
    unpaired_access = !encrypted || payload["unpaired_access"]["enabled"].boolean();
    if (dialect == Dialect::current) {
        pair_methods = read_pair_methods(payload["supported_pair_methods"]);
    } else {
        // These had other rules then, and so had pairing.
        for (const RoleId role : {RoleId::source, RoleId::visualizer, RoleId::color})
            roles.set(role, false);
        takes_volume = commands && lists(*commands, "volume");
        takes_mute = commands && lists(*commands, "mute");
    }

    if (!support) roles.set(RoleId::player, false);
    if (!roles.has(RoleId::player)) return;
    capacity = static_cast<std::size_t>(
        std::clamp<std::int64_t>((*support)["buffer_capacity"].integer(), 0, INT32_MAX));
    for (const Json one : (*support)["supported_formats"].array()) {
        const auto format = read_offer(one);
        // One chunk must be able to play while the next comes.
        if (format && 2 * largest_chunk(*format) < capacity &&
            std::ranges::count(formats, *format) == 0)
            formats.push_back(*format);
    }
}

void ClientProfile::read_availability(Json payload) {
    if (dialect == Dialect::current || payload.find("available")) {
        available = payload["available"].boolean();
    } else if (const auto word = payload.find("state")) {
        available = word->string() != "external_source";
    } else if (!state) {
        available = true;
    }
    if (dialect != Dialect::current && roles.has(RoleId::player) && !state)
        state = kEarlyPlayerState;
}

void ClientProfile::read_player_state(Json player) {
    const bool current = dialect == Dialect::current;
    PlayerState read = current ? PlayerState{} : state.value_or(kEarlyPlayerState);
    const auto number = [&](const char* key, std::int64_t max, int& field) {
        if (const auto value = player.find(key))
            field = static_cast<int>(std::clamp(value->number(), 0.0, static_cast<double>(max)));
    };
    number("volume", 100, read.volume);
    number(current ? "output_delay_ms" : "static_delay_ms", kMaxOutputDelayMs,
           read.output_delay_ms);
    number("required_lead_time_ms", kLongestLeadMs, read.lead_time_ms);
    number("min_buffer_ms", 5000, read.min_buffer_ms);
    if (const auto muted = player.find("muted")) read.muted = muted->boolean();
    state = read;

    const auto commands = player.find("supported_commands");
    if (!current) {
        if (commands) takes_delay = lists(*commands, "set_static_delay");
        return;
    }
    takes_volume = commands && lists(*commands, "volume");
    takes_mute = commands && lists(*commands, "mute");
    takes_delay = commands && lists(*commands, "set_output_delay");
    const auto format = player.find("format");
    preferred = format ? read_offer(*format) : std::nullopt;
}

BufferRequirements ClientProfile::requirements() const noexcept {
    using std::chrono::milliseconds;
    assert(state);
    return {
        milliseconds{std::max(state->lead_time_ms, state->min_buffer_ms) + state->output_delay_ms},
        milliseconds{state->min_buffer_ms + state->output_delay_ms}};
}

AudioFormat ClientProfile::format_for(int rate) const {
    if (preferred && std::ranges::count(formats, *preferred) > 0) return *preferred;
    AudioFormat native = formats.front();
    native.rate = rate;
    return std::ranges::count(formats, native) > 0 ? native : formats.front();
}

std::vector<int> spread_volume(const std::vector<int>& volumes, int wanted) {
    std::vector<double> levels(volumes.begin(), volumes.end());
    double owed = wanted * static_cast<double>(levels.size()) -
                  std::accumulate(levels.begin(), levels.end(), 0.0);
    const double limit = owed > 0 ? 100 : 0;
    // Each round either settles it, or takes one more to the limit.
    for (std::size_t round = 0; round < levels.size(); ++round) {
        const auto movable = std::ssize(levels) - std::ranges::count(levels, limit);
        if (movable == 0) break;
        const double share = owed / static_cast<double>(movable);
        for (double& level : levels) {
            const double before = std::exchange(level, std::clamp(level + share, 0.0, 100.0));
            owed -= level - before;
        }
    }
    std::vector<int> result(levels.size());
    std::ranges::transform(levels, result.begin(),
                           [](double level) { return static_cast<int>(std::lround(level)); });
    return result;
}

}  // namespace sendspind
