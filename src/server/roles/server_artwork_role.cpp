#include "server/roles/server_artwork_role.hpp"

#include <cmath>
#include "protocol/roles/artwork_messages.hpp"

#include "server/clock.hpp"

namespace sendspind {
namespace {

constexpr std::uint8_t kCancelFlag = 1;
constexpr std::uint8_t kAnnounceFlag = 2;
constexpr std::size_t kPartBytes = 16384;
constexpr std::array kSourceNames{"none", "album", "artist"};

/// As it is asked for, up to what an 8K screen shows. A larger one keeps its proportions.
ImageShape shape_within_limits(bool png, std::int64_t width, std::int64_t height) {
    constexpr double kMaxSide = 7680;
    constexpr double kMaxPixels = 7680 * 4320;
    const auto wide = static_cast<double>(width);
    const auto high = static_cast<double>(height);
    const double factor =
        std::min({1.0, kMaxSide / std::max(wide, high), std::sqrt(kMaxPixels / (wide * high))});
    return {png, std::max(1, static_cast<int>(wide * factor)),
            std::max(1, static_cast<int>(high * factor))};
}

std::array<std::uint8_t, 2> header_of(std::size_t channel, std::uint8_t flags) noexcept {
    return {static_cast<std::uint8_t>(kCoverId + channel), flags};
}

}  // namespace

std::vector<ArtworkChannel> read_artwork_channels(Json artwork) {
    std::vector<ArtworkChannel> channels;
    for (const Json one : artwork["channels"].array()) {
        if (channels.size() == 4) throw BadInput{"there are over 4 artwork channels"};
        auto& channel = channels.emplace_back();
        const auto source = one["source"].string();
        if (source != "album" && source != "artist") continue;
        const auto format = one["format"].string();
        const std::int64_t width = one[one.has("media_width") ? "media_width" : "width"].integer();
        const std::int64_t height =
            one[one.has("media_height") ? "media_height" : "height"].integer();
        if ((format != "png" && format != "jpeg") || std::min(width, height) < 1) continue;
        channel = {
            source == "album" ? ArtworkChannel::Source::album : ArtworkChannel::Source::artist,
            shape_within_limits(format == "png", width, height)};
    }
    return channels;
}

void ServerArtworkRole::read_hello(Json payload) {
    const auto support = payload.find("artwork@v1_support");
    from_hello_ = support && profile_.roles.has(RoleId::artwork);
    if (from_hello_) wanted_ = read_artwork_channels(*support);
}

void ServerArtworkRole::read_state(Json payload) {
    if (const auto artwork = payload.find("artwork")) wanted_ = read_artwork_channels(*artwork);
}

void ServerArtworkRole::update_stream(const ClientView& view, ServerTime now) {
    covers_ = view.covers;
    configure(view.allowed && profile_.available ? wanted_ : std::vector<ArtworkChannel>{}, now);
}

void ServerArtworkRole::configure(const std::vector<ArtworkChannel>& channels, ServerTime now) {
    if (channels == channels_) return;
    if (!unsent_.empty()) session_.send(header_of(channel_, kCancelFlag), {});
    unsent_ = {};
    for (std::size_t i = 0; i < sent_.size(); ++i) {
        if (sent_[i] && !sent_[i]->empty()) announce(i, 0, now);
        sent_[i] = nullptr;
    }
    channels_ = channels;
    if (channels.empty()) return streams_.end("artwork");

    std::vector<JsonObject> all;
    for (const auto& [source, shape] : channels) {
        JsonObject& json =
            all.emplace_back().string("source", kSourceNames[static_cast<std::size_t>(source)]);
        if (source != ArtworkChannel::Source::none)
            json.string("format", shape.png ? "png" : "jpeg")
                .integer("width", shape.width)
                .integer("height", shape.height);
    }
    streams_.start("artwork", JsonObject{}.objects("channels", all));
}

void ServerArtworkRole::announce(std::size_t channel, std::size_t size, ServerTime now) {
    if (from_hello_)
        return session_.send(write_timed_header(header_of(channel, 0)[0], now),
                             std::exchange(unsent_, {}));
    std::array<std::uint8_t, 12> body{};
    write_big_endian(std::span{body}.first(8), micros_of(now));
    write_big_endian(std::span{body}.last(4), size);
    session_.send(header_of(channel, kAnnounceFlag), body);
}

std::optional<ServerTime> ServerArtworkRole::send_next(ServerTime now) {
    if (streams_.starting("artwork")) return std::nullopt;
    if (!unsent_.empty()) {
        const ByteView part = unsent_.first(std::min(kPartBytes, unsent_.size()));
        unsent_ = unsent_.subspan(part.size());
        session_.send(header_of(channel_, 0), part);
        return now;
    }
    for (std::size_t i = 0; i < channels_.size(); ++i) {
        if (channels_[i].source != ArtworkChannel::Source::album) continue;
        const auto image =
            covers_ != nullptr ? covers_->get(channels_[i].shape) : CoverCache::none();
        if (!image || image == sent_[i]) continue;
        channel_ = i;
        sent_[i] = image;
        unsent_ = *image;
        announce(i, image->size(), now);
        return now;
    }
    return std::nullopt;
}

}  // namespace sendspind
