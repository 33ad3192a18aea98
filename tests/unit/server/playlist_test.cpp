#include "server/library/playlist.hpp"

#include <sys/stat.h>

#include <fstream>

#include "server/library/cue_sheet.hpp"
#include "server/library/folding.hpp"
#include "server/queue/gather.hpp"
#include "support/checks.hpp"
#include "support/state_folder.hpp"

namespace sendspind {
namespace {

using Entries = std::vector<std::string>;

Entries locations_in(std::string_view text) {
    Entries all;
    for (const PlaylistEntry& entry : parse_playlist(std::string{text}))
        all.push_back(entry.location);
    return all;
}

Gathered gather_one(const std::string& path) {
    const std::atomic<bool> never{false};
    return gather({path}, never);
}

std::string repeated(std::string_view text, std::size_t times) {
    std::string all;
    while (times-- > 0) all += text;
    return all;
}

}  // namespace

TEST_CASE("playlists are read as people save them") {
    CHECK(locations_in("\xef\xbb\xbf#EXTM3U\r\n a\\b.mp3 \r\n\r\n\"c d.mp3\"") ==
          Entries{"a/b.mp3", "c d.mp3"});
    CHECK(locations_in("Caf\xe9 \x96 1.mp3\r") == Entries{"Caf\u00e9 \u2013 1.mp3"});
    CHECK(locations_in("FILE:///a%20b.mp3\nfile://localhost/c%zz\n100%25.mp3") ==
          Entries{"/a b.mp3", "/c%zz", "100%25.mp3"});
    CHECK(locations_in("file://nas/a.mp3") == Entries{"//nas/a.mp3"});
    CHECK(locations_in("[Playlist]\nFile10=b\nTitle10=x\nfile2 = a\nNumberOfEntries=2") ==
          Entries{"a", "b"});
    CHECK(locations_in("<playlist><trackList><track><location>a&amp;b</location></track></"
                       "trackList></playlist>") == Entries{"a&b"});
    check_refused([] { parse_playlist(std::string{"fLaC\0\0\0\"", 8}); }, "not plain text");
    check_refused([] { parse_playlist("<playlist><trackList>"); }, "not well-formed");
    check_refused([] { parse_playlist("#EXT-X-TARGETDURATION:4\na.ts"); }, "HLS");
}

TEST_CASE_FIXTURE(StateFolder, "a playlist's line that can be no path is skipped with a reason") {
    std::string deep;
    for (int i = 0; i < 2000; ++i) deep += "a/";
    create_directory(path / "Album");
    std::ofstream{path / "Album/One.flac"} << "";
    std::ofstream{path / "list.m3u"} << deep << '\n'
                                     << std::string(100'000, 'Q') << "\nalbum/one.FLAC\n";
    const Gathered gathered = gather_one(path / "list.m3u");
    REQUIRE(gathered.passages.size() == 1);
    CHECK(gathered.passages[0].path == (path / "Album/One.flac").string());
    REQUIRE(gathered.problems.size() == 2);
    CHECK(gathered.problems[0].ends_with("...: there is no such file"));
    CHECK(gathered.problems[1].ends_with("a line of 100000 bytes is too long to be a file's name"));
}

TEST_CASE_FIXTURE(StateFolder, "a chain of playlists is followed only so far") {
    for (int i = 0; i < 200; ++i) std::ofstream{path / fmt::format("{}.m3u", i)} << i + 1 << ".m3u";
    const Gathered gathered = gather_one(path / "0.m3u");
    REQUIRE(gathered.problems.size() == 1);
    CHECK(gathered.problems[0].ends_with("within more than 100 folders and playlists"));
}

TEST_CASE("a playlist of each kind may have 100,000 entries, and no more") {
    using Kind = std::array<std::string, 3>;
    for (const Kind& kind : {Kind{"", "a\n", ""}, Kind{"[playlist]\n", "File1=a\n", ""},
                             Kind{"<playlist><trackList>", "<track><location>a</location></track>",
                                  "</trackList></playlist>"}}) {
        const auto with = [&](std::size_t n) { return kind[0] + repeated(kind[1], n) + kind[2]; };
        CHECK(parse_playlist(with(100'000)).size() == 100'000);
        check_refused([&] { parse_playlist(with(100'001)); }, "over 100000 entries");
    }
    check_refused([] { parse_playlist(repeated("#\n", 2'000'001)); }, "over 2000000 lines");
    check_refused([] { parse_playlist(repeated("<a/>", 1'000'001)); }, "over 1000000 elements");
    check_refused([] { parse_cue_sheet(repeated("REM\n", 300'000)); }, "larger than 1 MiB");
}

TEST_CASE_FIXTURE(StateFolder, "playlists that name each other share one limit") {
    std::ofstream{path / "a.mp3"} << "";
    std::ofstream{path / "0.m3u"} << "1.m3u\n" << repeated("a.mp3\n", 99'999);
    std::ofstream{path / "1.m3u"} << "2.m3u\n" << repeated("a.mp3\n", 99'999);
    std::ofstream{path / "2.m3u"} << "a.mp3\n";
    const Gathered gathered = gather_one(path / "0.m3u");
    REQUIRE(!gathered.problems.empty());
    CHECK(gathered.problems[0].find("2.m3u: the lists before it") != std::string::npos);
}

TEST_CASE_FIXTURE(StateFolder, "a FIFO is left out, with the way to play it") {
    REQUIRE(mkfifo((path / "pipe").c_str(), 0600) == 0);
    const Gathered gathered = gather_one(path / "pipe");
    CHECK(gathered.passages.empty());
    REQUIRE(gathered.problems.size() == 1);
    CHECK(gathered.problems[0].find("plays as a live input") != std::string::npos);
}

TEST_CASE("a cue sheet's gaps belong to the track before, and its data tracks are passed") {
    const auto tracks = parse_cue_sheet(
        "PERFORMER Band\nTITLE \"An \"Album\"\"\nFILE a b.wav WAVE\nTRACK 01 AUDIO\nINDEX 01 "
        "00:00:32\n"
        "track 02 audio\nTITLE \"Two\"\nINDEX 00 01:00:00\nINDEX 01 01:02:15\n"
        "TRACK 03 AUDIO\nINDEX 00 02:00:00\nFILE \"c.wav\" WAVE\nINDEX 01 00:00:00\nTRACK 04 "
        "MODE1/2352\nINDEX 01 03:00:00");
    REQUIRE(tracks.size() == 3);
    CHECK((tracks[0].timing == Timing{.end = 62200ms}));
    CHECK((tracks[1].timing == Timing{.start = 62200ms}));
    CHECK((*tracks[1].labels == Track{"Two", "Band", "Band", "An \"Album\"", "", 0, 2}));
    CHECK(Entries{tracks[1].path, tracks[2].path} == Entries{"a b.wav", "c.wav"});
    check_refused([] { parse_cue_sheet("FILE a WAVE\nTRACK 1 AUDIO\nINDEX 01 1:2"); },
                  "\"INDEX 01 1:2\"");
    check_refused([] { parse_cue_sheet("FILE a WAVE\nTRACK 1 AUDIO"); }, "track 1 has no INDEX 01");
}

TEST_CASE("names are ordered and matched as people read them") {
    Entries names{"Disc 10", "b", "disc 2", "Disc 09", "A", "010", "9"};
    std::ranges::sort(names, sorts_before);
    CHECK(names == Entries{"9", "010", "A", "b", "disc 2", "Disc 09", "Disc 10"});
    CHECK(caseless("BJ\u00d6RK") == caseless("Bjo\u0308rk"));
    CHECK(search_form("Don\u2019t, Bj\u00f6rk") == "don't, bjork");
}

}  // namespace sendspind
