
#include "server/queue/play_queue.hpp"
#include "support/checks.hpp"
#include "support/fake_source.hpp"

namespace sendspind {

TEST_CASE("impossible timing names its points") {
    check_refused([] { Timing{.start = 2s, .fade_in = 1s}.check(); },
                  "start at 2 s is after fade_in at 1 s");
    check_refused([] { Timing{.lead_in = 3s, .lead_out = 2s}.check(); }, "lead_in at 3 s");
    check_refused([] { Timing{.end = 9s}.check(5s); }, "the file's end");
    check_refused([] { Timing{.fade_out = 1s}.check(100s); }, "at most 60 s");
}

TEST_CASE("the queue passes what has failed, and wraps only on repeat") {
    PlayQueue queue;
    queue.add(passages_of({"/a", "/b", "/c"}));
    queue.set_failure(2, {});
    CHECK(queue.after(1, true) == 3);
    CHECK(queue.after(3, true) == 0);
    queue.set_repeat(Repeat::one);
    CHECK(queue.after(3, true) == 3);
    CHECK(queue.after(3, false) == 1);
    queue.set_failure(1, {});
    queue.set_failure(3, {});
    CHECK(queue.after(3, true) == 0);
}

TEST_CASE("a stored queue keeps paths that are not UTF-8") {
    PlayQueue queue;
    queue.add(passages_of({"/caf\xe9"}, {.end = 1234567891ns, .fade_out_curve = Curve::s_curve}));
    JsonParser parser;
    PlayQueue copy;
    queue.describe([&](const JsonObject& edit) { copy.replay(parser.parse(edit.text())); });
    const Passage& passage = copy.at(1);
    CHECK(passage.path == "/caf\xe9");
    CHECK((passage.timing.end == 1234567891ns));
    CHECK((passage.timing.fade_out_curve == Curve::s_curve));
}

}  // namespace sendspind
