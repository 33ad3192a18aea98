#include "server/live/live_inputs.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "base/text/text.hpp"

namespace sendspind {

namespace {

/// An input that has fallen silent does not keep another out until it is idle.
bool is_free(const Group& group) {
    const LiveInput* input = group.live().playing();
    return !group.playing() || (input != nullptr && input->stream.silent(server_time()) &&
                                group.transport().state() != Transport::State::playing);
}

}  // namespace

LiveInputs::LiveInputs(EventLoop& loop, const LiveSettings& settings,
                       const AudioFormat& usual_format, ServerStore& store, ClientList& clients,
                       GroupList& groups, std::function<void()> on_change)
    : loop_{loop},
      settings_{settings},
      store_{store},
      clients_{clients},
      groups_{groups},
      on_change_{std::move(on_change)} {
    for (const LiveSettings::Fifo& fifo : settings.fifos) {
        LiveInput& input = inputs_.emplace_back(loop, "fifo:" + fifo.name, fifo.name,
                                                settings.timing, static_cast<Owner&>(*this));
        const AudioFormat format = fifo.format.value_or(usual_format);
        input.fifo.emplace(loop, fifo.path, format,
                           [&input, rate = format.rate](std::span<const Frame> frames) {
                               input.feed(rate, frames);
                               return LocalTime{input.stream.wants_more_at().time_since_epoch()};
                           });
        log::info("the live input {} reads {} from {}", quote(fifo.name), to_string(format),
                  fifo.path.string());
    }
}

std::map<GroupId, bool> LiveInputs::routes_of(const LiveInput& input) const {
    if (const auto stored = store_.routes().find(input.key); stored != store_.routes().end())
        return stored->second;
    if (!input.fifo) return {};
    return {{groups_.target().id(), false}};
}

void LiveInputs::set_routes(const LiveInput& input, std::map<GroupId, bool> routes) {
    LiveRoutes all = store_.routes();
    all[input.key] = std::move(routes);
    store_.keep(std::move(all));
    on_change_();
}

bool LiveInputs::always_takes_over(const LiveInput& input) const {
    return input.fifo && std::ranges::count(settings_.takeovers, input.name) > 0;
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

void LiveInputs::play(const std::string& name, const GroupId& group, bool takes_over) {
    LiveInput& input = named(name);
    auto routes = routes_of(input);
    routes[group] = takes_over;
    set_routes(input, std::move(routes));
    Group& music = groups_.at(group);
    if (!takes_over && input.stream.awake()) music.pause();
    if (input.stream.awake()) music.live().claim(input);
    clients_.redial_all();
}

void LiveInputs::stop(const std::string& name, const GroupId& group) {
    const LiveInput& input = named(name);
    auto routes = routes_of(input);
    routes.erase(group);
    set_routes(input, std::move(routes));
    groups_.at(group).live().release(input);
}

void LiveInputs::on_wakefulness(LiveInput& input) {
    const bool awake = input.stream.awake();
    log::info("the live input {} is {}", quote(input.name), awake ? "sounding" : "idle");
    on_change_();
    if (!awake) {
        for (Group& group : groups_.all()) {
            const bool was_heard = group.live().playing() == &input;
            group.live().release(input);
            for (LiveInput& other : inputs_) {
                if (was_heard && other.stream.awake() && !group.playing() &&
                    routes_of(other).contains(group.id()))
                    group.live().claim(other);
            }
        }
        return;
    }
    for (const auto& [id, takes_over] : routes_of(input)) {
        Group& group = groups_.at(id);
        if (takes_over || always_takes_over(input) || is_free(group)) group.live().claim(input);
    }
    tell_requirements(input);
    clients_.redial_all();
}

void LiveInputs::on_audio(LiveInput& input) {
    for (Client& client : clients_.all()) client.on_audio(input.stream.timeline());
}

void LiveInputs::tell_requirements(LiveInput& input) {
    std::optional<BufferRequirements> all;
    for (Group& group : groups_.all()) {
        if (group.live().playing() != &input) continue;
        if (const auto own = group.members().requirements()) all = own->with(all.value_or(*own));
    }
    input.stream.set_requirements(all);
}

void LiveInputs::refresh() {
    for (const Client& client : clients_.all()) {
        if (!client.profile().roles.has(RoleId::source) || !clients_.allowed(client)) continue;
        LiveInput* input = with_key(room_input_key(client.id()));
        if (input == nullptr)
            input = &inputs_.emplace_back(loop_, room_input_key(client.id()), "", settings_.timing,
                                          static_cast<Owner&>(*this));
        input->name = client.profile().name;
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
        if (std::ranges::any_of(groups_.all(),
                                [&](Group& group) { return group.live().playing() == &input; }))
            status.state = "playing";
        if (input.fifo) {
            status.path = settings_.fifos[all.size()].path;
            status.problem = input.fifo->problem();
        } else if (const Client* room = room_of(input);
                   room != nullptr && !room->paired() && !input.stream.awake()) {
            status.problem =
                "a room sends its input only to a paired server, unless its input-access is any";
        }
        for (const auto& [group, takes_over] : routes_of(input)) {
            status.groups.push_back(clients_.group_name(group));
            if (takes_over || always_takes_over(input))
                status.takes_over.push_back(status.groups.back());
        }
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
