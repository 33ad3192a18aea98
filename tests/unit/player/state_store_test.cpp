#include "player/state_store.hpp"

#include <doctest/doctest.h>

#include "base/file.hpp"
#include "protocol/base64.hpp"

namespace sendspind {
namespace {

namespace fs = std::filesystem;

struct Folder : Pinned {
    Folder() {
        std::string name = fs::temp_directory_path() / "sendspind-XXXXXX";
        REQUIRE(mkdtemp(name.data()) != nullptr);
        path = name;
    }
    ~Folder() {
        std::error_code ignored;
        fs::remove_all(path, ignored);
    }
    [[nodiscard]] Key identity() const { return StateStore{path, {}}.identity().public_key; }

    fs::path path;
};

}  // namespace

TEST_CASE_FIXTURE(Folder, "identity and settings survive, in files that only their owner reads") {
    const Settings changed{55, true, 250, "server"};
    Key first{};
    {
        StateStore store{path / "new" / "room", {.volume = 20}};
        CHECK(store.settings().volume == 20);
        first = store.identity().public_key;
        for (int volume = 0; volume < 50; ++volume) store.update({.volume = volume});
        store.update(changed);
    }
    const StateStore again{path / "new" / "room", {.volume = 100}};
    CHECK(again.settings() == changed);
    CHECK(again.identity().public_key == first);
    CHECK(identity() != first);
    CHECK(fs::status(path / "identity.json").permissions() ==
          (fs::perms::owner_read | fs::perms::owner_write));
}

TEST_CASE_FIXTURE(Folder, "format 1 opens whole") {
    // The key pair is Alice's in RFC 7748. This sample must never change.
    write_file_atomically(
        path / "identity.json",
        R"({"version":1,"client_id":"hSDwCYkwp1R0i33ctD73Wg2_Og0mOBr066SpjqqbTmo",)"
        R"("private_key":"dwdtCnMYpX08FsFyUbJmRd9ML4frwJkqsXf7pR25LCo"})");
    write_file_atomically(path / "settings.json",
                          R"({"version":1,"volume":35,"muted":true,"output_delay_ms":120,)"
                          R"("last_playback_server":"abc"})");
    const StateStore store{path, {}};
    CHECK(to_base64url(store.identity().public_key).starts_with("hSDwCYkwp1R0"));
    CHECK(store.settings() == Settings{35, true, 120, "abc"});
}

TEST_CASE_FIXTURE(Folder, "a damaged file is kept aside, and does not cost the other") {
    const Key first = identity();
    for (const char* name : {"settings.json.damaged", "settings.json.damaged.2"}) {
        write_file_atomically(path / "settings.json", name);
        CHECK(identity() == first);
        CHECK(read_file(path / name).value().compare(name) == 0);
    }
    std::string text = read_file(path / "identity.json").value();
    char& in_private_key = text[text.size() - 20];
    in_private_key = in_private_key == 'A' ? 'B' : 'A';
    write_file_atomically(path / "identity.json", text);
    CHECK(identity() != first);
    CHECK(read_file(path / "identity.json.damaged").value().compare(text) == 0);
}

TEST_CASE_FIXTURE(Folder, "state from a later release is refused and left alone") {
    write_file_atomically(path / "identity.json", R"({"version":99})");
    CHECK_THROWS_AS((void)identity(), std::runtime_error);
    CHECK(fs::file_size(path / "identity.json") == 14);
}

TEST_CASE_FIXTURE(Folder, "two daemons cannot share a folder") {
    const StateStore first{path, {}};
    CHECK_THROWS_AS((void)identity(), std::runtime_error);
}

}  // namespace sendspind
