#pragma once

#include <functional>
#include <list>
#include <map>
#include <string>
#include <vector>

#include "server/clients/players.hpp"
#include "server/house/path_player.hpp"
#include "server/library/library.hpp"

namespace sendspind {

struct Station {
    std::string name;
    std::string url;
};

struct ServerConfig {
    ClientList::Settings clients;
    TransportSettings transport;
    LiveSettings live;
    std::vector<std::string> music;  ///< the library's folders, absolute
    std::vector<std::string> paths;  ///< to play now: absolute, or URLs
    std::vector<Station> stations;
    std::filesystem::path state_folder;
};

/// Holds the server's parts and connects them. Commands reach them through server/api. Control
/// thread.
class Server : NonMovable {
public:
    /// Each is called on the loop, and may be empty.
    struct Observer {
        std::function<void()> on_change;
        std::function<void(const GroupId&, const BufferStatus&)> on_buffer;
        std::function<void(const GroupId&, std::uint32_t id, const std::string& reason)> on_skipped;
        /// The web's token has been renewed.
        std::function<void()> on_new_token;
    };

    /// Throws if it cannot start.
    Server(EventLoop& loop, const ServerConfig& config);

    /// Runs the loop until the PATHs are queued and the folders are scanned, or for that long.
    void settle(Duration longest);
    /// Applies its folders, stations and live inputs.
    void reconfigure(const ServerConfig& config);
    void shut_down(std::function<void()> done);
    void observe(Observer observer) { observers_.push_back(std::move(observer)); }

    /// Brings the clients and the observers up to date soon, once for any number of calls.
    void on_change();
    /// Calls back once all that has been saved is on the disk, with nothing, or else with a clause
    /// on why it is not.
    void when_stored(const std::function<void(const std::string& failure)>& then);
    void renew_web_token();
    /// Ends the comparisons of a caller that has left the bus, or with no name, of all.
    void on_departure(const std::string& caller);

    /// A clause for each thing that is wrong with the stored state.
    [[nodiscard]] std::vector<std::string> problems() const;

    [[nodiscard]] bool shutting_down() const noexcept { return shutting_down_; }
    [[nodiscard]] ServerStore& store() noexcept { return store_; }
    [[nodiscard]] Readers& readers() noexcept { return readers_; }
    [[nodiscard]] ClientList& clients() noexcept { return clients_; }
    [[nodiscard]] Players& players() noexcept { return players_; }
    [[nodiscard]] House& house() noexcept { return house_; }
    [[nodiscard]] QueueEditor& editor() noexcept { return editor_; }
    [[nodiscard]] LiveInputs& live() noexcept { return live_; }
    [[nodiscard]] Library& library() noexcept { return library_; }
    [[nodiscard]] const std::vector<Station>& stations() const noexcept { return stations_; }

    /// The web remote's links, with the token. Empty if there is no web remote.
    std::function<std::vector<std::string>()> web_links;

private:
    void refresh();
    void on_skipped(const GroupId& group, const Passage& passage, const std::string& reason);
    void on_new_music(const std::shared_ptr<const std::vector<Passage>>& passages);
    template <typename... Arguments>
    void tell(auto Observer::*event, const Arguments&... arguments) {
        for (const Observer& observer : observers_) {
            if (observer.*event) (observer.*event)(arguments...);
        }
    }

    EventLoop& loop_;
    Mailbox mailbox_{loop_};
    std::vector<Observer> observers_;
    std::vector<Station> stations_;
    /// They stay here, since they may hold what only this thread can free.
    std::list<std::function<void(const std::string&)>> awaiting_disk_;
    bool shutting_down_ = false;
    log::Limiter skips_{20, 1s};
    Timer refresh_;
    ServerStore store_;
    Readers readers_{loop_};
    ClientList clients_;
    Players players_{clients_, store_};
    House house_;
    QueueEditor editor_;
    LiveInputs live_;
    Library library_;
    std::optional<PathPlayer> paths_;
};

}  // namespace sendspind
