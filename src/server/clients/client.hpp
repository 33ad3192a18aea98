#pragma once

#include "net/message_budget.hpp"
#include "net/websocket.hpp"
#include "server/clients/client_pairing.hpp"
#include "server/clients/route.hpp"
#include "server/roles/server_artwork_role.hpp"
#include "server/roles/server_color_role.hpp"
#include "server/roles/server_player_role.hpp"
#include "server/roles/server_source_role.hpp"
#include "server/roles/server_visualizer_role.hpp"
#include "server/roles/state_role.hpp"
#include "server/server_store.hpp"

namespace sendspind {

/// One client's connection. Control thread.
class Client final : WebSocket::Handler, NonMovable {
public:
    /// None of these may destroy the client.
    class Host {
    public:
        virtual ~Host() = default;
        virtual void on_greeted(Client& client) = 0;
        /// Something that it has said may call for a new view.
        virtual void on_changed(Client& client) = 0;
        virtual void on_command(Client& client, Json command) = 0;
        virtual void on_leave(Client& client) = 0;
        virtual void on_unavailable(Client& client) = 0;
        virtual void on_source_audio(Client& client, int rate, std::span<const Frame> frames) = 0;
        virtual void on_paired(Client& client, const Key& psk) = 0;
        /// The last call.
        virtual void on_ended(Client& client, const std::string& reason, Redial redial) = 0;
    };
    struct Shared {
        EventLoop& loop;
        Host& host;
        const ServerStore& store;
        std::string server_name;
    };

    Client(const Shared& shared, std::unique_ptr<WebSocket> socket, std::string address,
           Route route);

    /// Sends what has changed. `input_routed`: its line-in has somewhere to play.
    void send_updates(const ClientView& view, bool input_routed = false);
    // What has happened to a timeline, which may not be the client's. After a cut or a splice,
    // send_updates() must follow.
    void on_cut(const Timeline& timeline) noexcept;
    void on_splice(const Timeline& timeline, ServerTime time) noexcept;
    void on_audio(const Timeline& timeline);

    void command(const char* name, const JsonObject& values);
    void unpair();
    void end(const std::string& reason, Redial redial = Redial::at_once);

    /// Ends it for a reason that the operator should find in the list of players.
    void refuse(const std::string& problem, Redial redial = Redial::at_once);
    /// That reason, as a clause; or empty.
    [[nodiscard]] const std::string& refusal() const noexcept { return refusal_; }
    /// Why it cannot play until it is paired, as a clause; or empty.
    [[nodiscard]] std::string pairing_problem() const;
    /// A clause that tells the operator to run that command of `sendspinctl server` on it.
    [[nodiscard]] std::string advice(const char* command) const;
    [[nodiscard]] bool ended() const noexcept { return ended_; }
    [[nodiscard]] bool greeted() const noexcept { return greeted_ && !ended_; }
    /// Whether it can take audio.
    [[nodiscard]] bool ready() const noexcept { return greeted() && player_.ready(); }
    [[nodiscard]] bool paired() const noexcept {
        return session_.category() == PskCategory::long_term;
    }
    [[nodiscard]] const std::string& id() const noexcept { return session_.client_id(); }
    [[nodiscard]] const std::string& address() const noexcept { return address_; }
    [[nodiscard]] const Route& route() const noexcept { return route_; }
    [[nodiscard]] LocalTime last_heard() const noexcept { return heard_; }
    [[nodiscard]] const ClientProfile& profile() const noexcept { return profile_; }
    [[nodiscard]] const ServerPlayerRole& player() const noexcept { return player_; }
    [[nodiscard]] ClientPairing& pairing() noexcept { return pairing_; }
    [[nodiscard]] const ClientPairing& pairing() const noexcept { return pairing_; }
    /// While its keys are changing, it keeps the view that it had.
    [[nodiscard]] bool keeps_old_view() const noexcept { return greeted() && !session_.open(); }
    [[nodiscard]] bool has_roles() const noexcept { return active_roles_.any(); }

private:
    void on_open() override {}
    void on_message(MessageKind kind, ByteView bytes, LocalTime arrival) override;
    void on_writable() override;
    void on_closed(const std::string& reason, WebSocket::Closure /*closure*/) override {
        end(reason);
    }

    void handle(const Message& message);
    void read_state(Json payload);
    void answer_time_request();
    void read_goodbye(Json payload);
    [[nodiscard]] std::string cause_of_goodbye(const std::string& reason) const;
    void on_more();
    [[nodiscard]] RoleSet roles_for(const ClientView& view, bool input_routed) const noexcept;
    void activate(const RoleSet& roles, bool playback);
    void greet_in_plaintext(bool playback);
    void set_active_roles(const RoleSet& roles);
    [[nodiscard]] bool active() const noexcept { return !ended_ && activation_ && session_.open(); }

    const Shared& shared_;
    std::unique_ptr<WebSocket> socket_;
    std::string address_;
    Route route_;
    ServerSession session_;
    MessageBudget budget_;
    RateLimit messages_as_stranger_{100, 200ms};  // each has every client updated
    ClientProfile profile_;
    ClientStreams streams_{session_};
    ServerPlayerRole player_{session_, streams_, profile_};
    StateRole controller_{RoleId::controller, "controller", &ClientView::controller};
    StateRole metadata_{RoleId::metadata, "metadata", &ClientView::metadata};
    ServerArtworkRole artwork_{session_, streams_, profile_};
    ServerSourceRole source_;
    ServerVisualizerRole visualizer_{session_, streams_, profile_};
    ServerColorRole color_;
    /// An earlier role's stream goes before a later one's.
    const std::array<ServerRole*, 7> roles_{&source_,   &player_, &visualizer_, &controller_,
                                            &metadata_, &color_,  &artwork_};
    ClientPairing pairing_;
    std::string refusal_;
    LocalTime heard_;
    bool greeted_ = false;
    bool ended_ = false;
    bool group_plays_ = false;  // or is meant to
    bool more_ = false;         // there may be audio or artwork to send

    // What it has been told.
    RoleSet active_roles_;
    std::optional<std::string> activation_;
    bool playback_ = false;
    std::string group_;

    std::deque<std::pair<std::int64_t, LocalTime>> time_requests_;  // its stamp, and the arrival
    Timer greeting_timeout_;
    Timer space_timer_;
};

}  // namespace sendspind
