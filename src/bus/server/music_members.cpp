// The members of org.sendspind.Server1 for the music folders and the web remote.
#include "base/refusal.hpp"
#include "base/text/text.hpp"
#include "bus/server/server_object.hpp"

namespace sendspind {
namespace {

constexpr std::int64_t kMaxListed = 1000;

Dictionary describe_collection(const LibraryStatus& status) {
    Dictionary fields;
    fields.emplace("scanning", status.scanning);
    fields.emplace("scanned", natural(status.scanned));
    fields.emplace("tracks", natural(status.tracks));
    fields.emplace("left_out", natural(status.left_out));
    return fields;
}

std::vector<Dictionary> describe_found(const std::vector<IndexedTrack>& tracks) {
    std::vector<Dictionary> all;
    for (const IndexedTrack& track : tracks) {
        all.push_back(bus_track(track.tags));
        all.back().emplace("path", bus_text(track.passage.path));
    }
    return all;
}

std::vector<Dictionary> describe_left_out(const std::vector<LeftOut>& things) {
    std::vector<Dictionary> all;
    for (const LeftOut& one : things) {
        all.emplace_back().emplace("path", bus_text(one.path));
        all.back().emplace("reason", bus_text(one.reason));
    }
    return all;
}

}  // namespace

void ServerObject::reply_from_index(sdbus::MethodCall& call,
                                    const std::function<SlowReplies::Write(MusicIndex&)>& query) {
    defer(call, [&](const SlowReplies::Finish& finish) {
        server_.collection().query(
            [finish, query](MusicIndex& index) {
                return [finish, write = query(index)] { finish(write); };
            },
            [finish](const std::string& cause) {
                finish([&](sdbus::MethodReply&) {
                    throw Refusal{Refusal::Kind::not_supported, cause};
                });
            });
    });
}

void ServerObject::declare_library() {
    auto& o = object_;
    o.property(
        "Library", "a{sv}",
        [](const ServerSnapshot& s) { return describe_collection(s.collection); },
        [](const ServerSnapshot& a, const ServerSnapshot& b) {
            return a.collection != b.collection;
        });
    o.method("Rescan", {}, {}, [this] {
        if (!server_.collection().has_paths())
            throw Refusal{Refusal::Kind::not_found,
                          "the server has no music folder; set music in its configuration"};
        server_.collection().rescan();
    });
    o.slow_method("Search", {"su", {"words", "count"}}, {"aa{sv}", {"tracks"}},
                  [this](sdbus::MethodCall& call) {
                      std::string words;
                      std::uint32_t count = 0;
                      call >> words >> count;
                      const auto max = std::min<std::int64_t>(count, kMaxListed);
                      reply_from_index(call, [words, max](MusicIndex& index) {
                          return [found = index.search(words, max)](sdbus::MethodReply& reply) {
                              reply << describe_found(found);
                          };
                      });
                  });
    o.slow_method("ListLeftOut", {}, {"aa{sv}", {"files"}}, [this](sdbus::MethodCall& call) {
        reply_from_index(call, [](MusicIndex& index) {
            return [found = index.left_out(kMaxListed)](sdbus::MethodReply& reply) {
                reply << describe_left_out(found);
            };
        });
    });
    o.slow_method(
        "MeasureLoudness", {"s", {"path"}}, {"d", {"lufs"}}, [this](sdbus::MethodCall& call) {
            std::string path;
            call >> path;
            defer(call, [&](const SlowReplies::Finish& finish) {
                server_.measure(path, [finish, path](double lufs, const std::string& problem) {
                    finish([&](sdbus::MethodReply& reply) {
                        if (!problem.empty())
                            throw Refusal{Refusal::Kind::not_found,
                                          fmt::format("{}: {}", printable(path), problem)};
                        reply << lufs;
                    });
                });
            });
        });
}

void ServerObject::declare_web() {
    const auto web = [this]() -> WebRemote& {
        if (web_ != nullptr) return *web_;
        throw Refusal{
            Refusal::Kind::not_supported,
            "the web remote is off; set web = 8930 in the server's configuration, and restart it"};
    };
    object_.method("GetWebLinks", {}, {"as", {"links"}},
                   [web] { return bus_texts(web().links()); });
    object_.method("RenewWebToken", {}, {}, [web] { web().renew_token(); });
}

}  // namespace sendspind
