#pragma once

#include <map>

#include "protocol/session.hpp"

namespace sendspind {

/// Decides for which peers a room with an input puts `source@v1_support` into its hello. Control
/// thread.
///
/// aiosendspin 10 takes no source without that object, and 11 counts it as a fault. Neither says
/// which it is. So the object is left out until a server has shown that it misses it.
class SourceFallback {
public:
    [[nodiscard]] bool applies(const std::string& peer) const {
        const auto record = peers_.find(peer);
        return record != peers_.end() && record->second.applies;
    }
    /// The peer has hung up on a hello, as a strict server does if it is the wrong one.
    void on_refused(const std::string& peer) {
        Record& record = record_of(peer);
        // One refusal of a form that has worked may be chance. A second means an upgrade.
        if (!record.proven) record.applies = !record.applies;
        record.proven = false;
    }
    /// A paired server activates every role that it can take.
    void on_activated(const std::string& peer, bool paired, RoleSet roles) {
        Record& record = record_of(peer);
        record.proven = roles.has(RoleId::source);
        if (record.proven || !paired || !roles.any() || record.tried) return;
        record.applies = true;
        record.tried = true;
    }

private:
    static constexpr std::size_t kMaxPeers = 64;

    struct Record {
        bool applies = false;
        bool tried = false;   ///< for want of the role, which is done once
        bool proven = false;  ///< the present form has worked
    };

    Record& record_of(const std::string& peer) {
        if (peers_.size() >= kMaxPeers && !peers_.contains(peer)) peers_.erase(peers_.begin());
        return peers_[peer];
    }

    std::map<std::string, Record> peers_;
};

}  // namespace sendspind
