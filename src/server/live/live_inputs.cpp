#include "server/live/live_inputs.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"

namespace sendspind {

namespace {

/// An input that has fallen silent does not keep another out until it is idle.
bool is_free(Group& group) {
    const LiveInput* input = group.live().heard();
    return !group.programme().playing() ||
           (input != nullptr && input->stream.silent(server_time()) && !group.music().playing());
}

}  // namespace

LiveInputs::LiveInputs(EventLoop& loop, ServerStore& store, ClientList& clients, House& house,
                       std::function<void()> on_change)
    : loop_{loop},
      store_{store},
      clients_{clients},
      house_{house},
      on_change_{std::move(on_change)} {}

void LiveInputs::configure(const LiveSettings& settings) {
    settings_ = settings;
    open_fifos();
}

void LiveInputs::set_path_fifos(const std::vector<std::string>& paths) {
    for (const std::filesystem::path path : paths)
        path_fifos_.push_back({to_utf8(path.filename().native()), path});
    open_fifos();
}

/// An input that has lost its FIFO falls silent, and is dropped once it is idle.
void LiveInputs::open_fifos() {
    std::vector<LiveSettings::Fifo> all = settings_.fifos;
    for (LiveSettings::Fifo fifo : path_fifos_) {
        if (std::ranges::count(all, fifo.path, &LiveSettings::Fifo::path) > 0) continue;
        while (std::ranges::count(all, fifo.name, &LiveSettings::Fifo::name) > 0) fifo.name += '+';
        all.push_back(std::move(fifo));
    }
    for (LiveInput& input : inputs_) {
        if (std::ranges::count(all, input.name, &LiveSettings::Fifo::name) == 0) input.fifo.reset();
    }
    for (std::size_t i = 0; i < all.size(); ++i) {
        open_fifo(all[i], i >= settings_.fifos.size() ||
                              std::ranges::count(settings_.takeovers, all[i].name) > 0);
    }
    on_change_();
}

void LiveInputs::open_fifo(const LiveSettings::Fifo& fifo, bool takes_over) {
    LiveInput& input = input_for("fifo:" + fifo.name);
    const AudioFormat format = fifo.format.value_or(settings_.pipe_format);
    input.name = fifo.name;
    input.takes_over = takes_over;
    if (input.fifo && input.fifo->path() == fifo.path && input.fifo->format() == format) return;
    input.fifo.emplace(loop_, fifo.path, format,
                       [&input, rate = format.rate](std::span<const Frame> frames) {
                           input.feed(rate, frames);
                           return LocalTime{input.stream.wants_more_at().time_since_epoch()};
                       });
    log::info("the live input {} reads {} from {}", quote(fifo.name), to_string(format),
              fifo.path.string());
}

LiveInput& LiveInputs::input_for(const std::string& key) {
    if (LiveInput* input = with_key(key)) return *input;
    return inputs_.emplace_back(loop_, key, "", settings_.timing, static_cast<Owner&>(*this));
}

std::map<GroupId, bool> LiveInputs::routes_of(const LiveInput& input) const {
    if (const auto stored = store_.routes().find(input.key); stored != store_.routes().end())
        return stored->second;
    if (!input.fifo) return {};
    return {{house_.target().id(), false}};
}

void LiveInputs::set_routes(const LiveInput& input, std::map<GroupId, bool> routes) {
    LiveRoutes all = store_.routes();
    all[input.key] = std::move(routes);
    store_.keep(std::move(all));
    on_change_();
}

LiveInput* LiveInputs::with_key(const std::string& key) {
    const auto found = std::ranges::find(inputs_, key, &LiveInput::key);
    return found != inputs_.end() ? &*found : nullptr;
}

LiveInput& LiveInputs::named(const std::string& name) {
    const auto has_name = [&](const LiveInput& input) {
        return lower_case(input.name) == lower_case(name) ||
               (name.size() >= 6 && input.key.starts_with(room_input_key(name)));
    };
    const auto found = std::ranges::find_if(inputs_, has_name);
    if (found == inputs_.end())
        throw Refusal{Refusal::Kind::not_found,
                      fmt::format("no live input has the name {}", quote(name))};
    if (!found->fifo && std::ranges::count_if(inputs_, has_name) > 1)
        throw BadInput{"several rooms are named {}: give an id", quote(name)};
    return *found;
}

void LiveInputs::play(const std::string& name, Group& group, bool takes_over) {
    LiveInput& input = named(name);
    auto routes = routes_of(input);
    routes[group.id()] = takes_over;
    set_routes(input, std::move(routes));
    if (!takes_over && input.stream.awake()) group.programme().pause();
    if (input.stream.awake()) group.live().claim(input);
    clients_.redial_all();
}

void LiveInputs::stop(const std::string& name, Group& group) {
    const LiveInput& input = named(name);
    auto routes = routes_of(input);
    routes.erase(group.id());
    set_routes(input, std::move(routes));
    group.live().release(input);
}

void LiveInputs::on_wakefulness(LiveInput& input) {
    const bool awake = input.stream.awake();
    log::info("the live input {} is {}", quote(input.name), awake ? "sounding" : "idle");
    on_change_();
    if (!awake) {
        for (auto& [id, group] : house_.all()) {
            const bool was_heard = group.live().heard() == &input;
            group.live().release(input);
            for (LiveInput& other : inputs_) {
                if (was_heard && other.stream.awake() && !group.programme().playing() &&
                    routes_of(other).contains(id))
                    group.live().claim(other);
            }
        }
        return;
    }
    for (const auto& [id, takes_over] : routes_of(input)) {
        Group& group = *house_.find(id);
        if (takes_over || input.takes_over || is_free(group)) group.live().claim(input);
    }
    tell_requirements(input);
    clients_.redial_all();
}

void LiveInputs::on_audio(LiveInput& input) {
    for (Client& client : clients_.all()) client.on_audio(input.stream.timeline());
}

void LiveInputs::tell_requirements(LiveInput& input) {
    std::optional<BufferRequirements> all;
    for (auto& [id, group] : house_.all()) {
        if (group.live().heard() != &input) continue;
        if (const auto own = group.members().requirements()) all = own->with(all.value_or(*own));
    }
    input.stream.set_requirements(all);
}

void LiveInputs::refresh() {
    for (const Client& client : clients_.all()) {
        if (!client.profile().roles.has(RoleId::source) || !clients_.allowed(client)) continue;
        input_for(room_input_key(client.id())).name = client.profile().name;
    }
    for (LiveInput& input : inputs_) tell_requirements(input);
}

const Client* LiveInputs::room_of(const LiveInput& input) const {
    const auto found = std::ranges::find_if(clients_.all(), [&](const Client& client) {
        return room_input_key(client.id()) == input.key && clients_.allowed(client);
    });
    return found != clients_.all().end() ? &*found : nullptr;
}

void LiveInputs::drop_unused() {
    inputs_.remove_if([&](const LiveInput& input) {
        return !input.fifo && !input.stream.awake() && room_of(input) == nullptr;
    });
}

bool LiveInputs::wants(const Client& client) const {
    if (!client.profile().roles.has(RoleId::source)) return false;
    const auto stored = store_.routes().find(room_input_key(client.id()));
    return stored != store_.routes().end() && !stored->second.empty();
}

void LiveInputs::on_source_audio(const Client& client, int rate, std::span<const Frame> frames) {
    LiveInput* input = with_key(room_input_key(client.id()));
    if (input != nullptr && !input->stream.overfull(server_time())) input->feed(rate, frames);
}

std::vector<LiveStatus> LiveInputs::statuses() const {
    std::vector<LiveStatus> all;
    for (const LiveInput& input : inputs_) {
        LiveStatus status{.name = input.name, .state = input.stream.awake() ? "sounding" : "idle"};
        if (std::ranges::any_of(house_.all(),
                                [&](auto& entry) { return entry.second.live().heard() == &input; }))
            status.state = "playing";
        if (input.fifo) {
            status.path = input.fifo->path();
            status.problem = input.fifo->problem();
        } else if (const Client* room = room_of(input);
                   room != nullptr && !room->paired() && !input.stream.awake()) {
            status.problem =
                "a room sends its input only to a paired server, unless its input-access is any";
        }
        for (const auto& [group, takes_over] : routes_of(input))
            status.routes[group] = takes_over || input.takes_over;
        all.push_back(std::move(status));
    }
    return all;
}

std::pair<Duration, double> LiveInputs::timing_of(std::size_t index) const {
    const LiveStream& stream =
        std::next(inputs_.begin(), static_cast<std::ptrdiff_t>(index))->stream;
    return {stream.latency(), stream.speed()};
}

}  // namespace sendspind
