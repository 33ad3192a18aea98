// The org.sendspind.Pairing1 part of PlayerObject.
#include "bus/names.hpp"
#include "bus/player/player_object.hpp"

namespace sendspind {
namespace {

std::string code_format(const PairingController::Status& status) {
    return status.qr ? "qr_code" : "digits";
}

Dictionary pairing_status(Room& room) {
    const Trust& trust = room.trust();
    const PairingController::Status status = room.pairing().status();
    const bool fixed = trust.code_policy == CodeMethod::fixed;
    Dictionary entries;
    entries.emplace("code_method",
                    std::string{kCodeMethodNames[static_cast<std::size_t>(trust.code_policy)]});
    entries.emplace("state", std::string{status.state});
    entries.emplace("server", bus_text(status.server));
    entries.emplace("code", fixed ? room.pairing().static_code() : status.code);
    entries.emplace("code_format", code_format(status));
    entries.emplace("window_open", status.window_open);
    entries.emplace(
        "unpaired_access",
        std::string{kUnpairedAccessNames[static_cast<std::size_t>(trust.access_policy)]});
    entries.emplace("unpaired_access_open", trust.unpaired_access());
    return entries;
}

}  // namespace

void PlayerObject::declare_pairing() {
    auto& o = object_;
    o.interface(dbus::kPairingInterface);
    o.method("GetToken", {}, {"s", {"token"}}, [this] { return room_.show_token(); });
    o.method("Begin", {}, {}, [this] { room_.begin_pairing(); });
    o.method("Cancel", {}, {}, [this] { room_.pairing().cancel(); });
    o.method("GetStatus", {}, {"a{sv}", {"status"}}, [this] { return pairing_status(room_); });
    o.method("ListRecords", {}, {"a(ssx)", {"records"}}, [this] {
        std::vector<sdbus::Struct<std::string, std::string, std::int64_t>> records;
        for (const PairingRecord& record : room_.trust().records()) {
            records.emplace_back(record.server_id, bus_text(record.server_name), record.paired_at);
        }
        return records;
    });
    o.method("Forget", {"s", {"server_id"}}, {},
             [this](const std::string& id) { room_.forget(id); });
    o.method("FactoryReset", {}, {}, [this] { room_.factory_reset(); });
    o.method("RenewIdentity", {}, {}, [this] { room_.renew_identity(); });
    o.method("KeepIdentity", {}, {}, [this] { room_.keep_identity(); });

    o.signal("CodeShown", {"sss", {"code", "code_format", "server"}});
    room_.pairing().on_code = [this](const PairingController::Status& status) {
        object_.emit(dbus::kPairingInterface, "CodeShown", status.code, code_format(status),
                     bus_text(status.server));
    };
    o.signal("Finished", {"ss", {"result", "server"}});
    room_.pairing().on_finished = [this](PairingController::Result result,
                                         const std::string& server) {
        object_.emit(dbus::kPairingInterface, "Finished", std::string{name_of(result)},
                     bus_text(server));
    };
}

PlayerObject::~PlayerObject() {
    room_.cancel_calibration();  // nobody could learn its result
    room_.pairing().on_code = nullptr;
    room_.pairing().on_finished = nullptr;
}

}  // namespace sendspind
