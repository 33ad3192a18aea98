#pragma once

#include "player/connection.hpp"
#include "player/pairing_limits.hpp"

namespace sendspind {

/// Sees the admitted connection's pairing attempts through, between its server and the operator.
/// Control thread.
class PairingDesk : Pinned {
public:
    enum class Result { paired, wrong_code, cancelled, timed_out, disconnected };

    struct Status {
        std::string_view state = "idle";  ///< or held, or pairing
        std::string server;
        std::string code;  ///< the dynamic one, while it is shown
        bool qr = false;
        bool window_open = false;
    };

    PairingDesk(EventLoop& loop, StateStore& store);

    /// From the switchboard, for the admitted connection.
    void on_activated(Connection& connection, bool unpaired_access);
    void on_event(const event::Pairing& event);
    void on_disconnected();

    /// From the operator.
    void consent();
    void cancel();
    [[nodiscard]] Status status() const;
    [[nodiscard]] std::string static_code() const;

    /// To the operator, if anyone listens.
    std::function<void(const Status&)> on_code;
    std::function<void(Result, const std::string& server)> on_finished;

private:
    [[nodiscard]] PairingExchange* exchange() const noexcept;
    bool try_to_begin(bool unpaired_access);
    void abort(std::string_view reason, Result result);
    void finish(Result result);

    StateStore& store_;
    PairingLimits limits_;
    Connection* connection_ = nullptr;  // while an attempt is held or in progress
    std::string code_;
    Timer timeout_;
    log::Limiter attempts_{10, 30s};
};

std::string_view name_of(PairingDesk::Result result) noexcept;

}  // namespace sendspind
