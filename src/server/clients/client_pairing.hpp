#pragma once

#include "base/event/event_loop.hpp"
#include "protocol/server_session.hpp"
#include "server/clients/pairing_attempt.hpp"
#include "server/roles/client_profile.hpp"

namespace sendspind {

/// What the operator has asked of one connection by way of pairing, and how it went. Control
/// thread.
class ClientPairing : NonMovable {
public:
    /// As long as a player keeps its pairing window open.
    static constexpr Duration kTimeout = 5min;

    /// `on_timeout` is called when an attempt has been given up.
    ClientPairing(EventLoop& loop, ServerSession& session, std::function<void()> on_timeout);

    /// `method` is token, static, dynamic or qr. `secret` is the token, or may be the static code.
    /// Throws BadInput or Refusal.
    void start(const ClientProfile& profile, const std::string& method, const std::string& secret);
    /// Throws as start() would, as far as that can be told with no connection.
    static void check_request(const ClientProfile& profile, const std::string& client_id,
                              const std::string& method, const std::string& secret);
    void enter(const std::string& code);
    void cancel(const char* result);

    /// Call after each handshake.
    void on_keys() noexcept { activations_ = 0; }
    /// The `pairing` object for server/activate, while there is to be an attempt.
    [[nodiscard]] std::optional<JsonObject> request() const;
    /// Whether that has yet to be sent. Then call on_activated().
    [[nodiscard]] bool needs_activation() const noexcept { return method_ && !attempt_; }
    void on_activated();
    /// Returns the new key when it has succeeded. Store that, and call finalize().
    std::optional<Key> receive(const Message& message);
    [[nodiscard]] bool awaits_storing(const Key& psk) const noexcept {
        return attempt_ && attempt_->progress() == PairingAttempt::Progress::paired &&
               attempt_->psk() == psk;
    }
    void finalize(const Key& psk);

    /// waiting, code-wanted or checking; afterwards paired, wrong-code, refused, cancelled,
    /// timed-out or not-stored.
    [[nodiscard]] std::string status() const;
    [[nodiscard]] const std::string& note() const noexcept {
        return attempt_ ? attempt_->note() : note_;
    }

private:
    void end(const char* result);

    ServerSession& session_;
    std::optional<PairMethod> method_;
    std::string static_code_;
    std::optional<PairingAttempt> attempt_;
    unsigned activations_ = 0;
    std::string result_;
    std::string note_;
    Timer timeout_;
};

}  // namespace sendspind
