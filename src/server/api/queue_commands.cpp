// The commands for a group's queue.

#include <algorithm>

#include "base/size.hpp"
#include "base/text/text.hpp"
#include "server/api/api.hpp"
#include "server/api/records.hpp"
#include "server/queue/gather.hpp"

namespace sendspind {

namespace {

Timing timing_in(const Record& given) {
    Timing timing;
    for (const auto& [name, member] : kTimingPoints) {
        if (given.has(name)) timing.*member = checked_seconds(given.get<double>(name), name);
    }
    for (const auto& [name, member] : kTimingCurves) {
        if (given.has(name)) timing.*member = parse_curve(given.text(name));
    }
    if (given.has("gain_db")) timing.gain_db = given.get<double>("gain_db");
    timing.check();
    return timing;
}

void add_paths(Call& call) {
    const auto& paths = call.arguments.get<Texts>("paths");
    const Timing timing = timing_in(call.arguments);
    for (const std::string& path : paths) {
        if (!is_url(path)) check_absolute(path);
    }
    line_for(call.server.readers().folders, paths.empty() ? "" : paths[0])
        .run([paths, timing](const Abandoned& stop) { return gather(paths, stop, timing); },
             defer_addition(call));
}

void edit_queue(Call& call, QueueFiles::Edit edit) {
    call.server.editor().edit(call.group().id(), std::move(edit), call.defer_done());
}

void remove_passage(Call& call) {
    edit_queue(call, [id = as_count(call.arguments.integer("id"))](PlayQueue& queue) {
        queue.remove(id);
    });
}

void move_passage(Call& call) {
    const std::uint32_t id = as_count(call.arguments.integer("id"));
    const std::size_t place = to_size(call.arguments.integer("place"));
    edit_queue(call, [=](PlayQueue& queue) { queue.move(id, place); });
}

void transfer_queue(Call& call) {
    const GroupId from = call.group().id();
    const GroupId to = call.server.house().resolve(call.arguments.text("to")).id();
    call.server.editor().transfer(from, to, call.defer_done());
}

void find_place(Call& call) {
    const auto place = call.group().queue().place_of(as_count(call.arguments.integer("id")));
    call.results.add("place", place ? static_cast<std::int32_t>(*place) : -1);
}

/// Those from the argument `first` on.
void for_page_of_queue(const Call& call, std::size_t most, const auto& visit) {
    const PlayQueue& queue = call.group().queue();
    const std::size_t first = std::min(first_in(call.arguments), queue.size());
    for (std::size_t place = first; place < std::min(queue.size(), first + most); ++place)
        visit(queue.at(queue.id_at(place)), queue.failure_of(queue.id_at(place)));
}

void list_passages(Call& call) {
    Records page;
    const std::size_t most = to_size(std::min(call.arguments.integer("count"), kMostListed));
    for_page_of_queue(call, most, [&](const Passage& passage, const PassageFailure* failure) {
        page.push_back(passage_record(passage, failure));
        if (passage.labels) page.back().add("title", passage.labels->title);
    });
    call.results.add("passages", std::move(page));
}

/// The same with their tags, for which it must ask the index.
void browse_passages(Call& call) {
    std::vector<Passage> passages;
    Records items;
    for_page_of_queue(call, kBrowsedAtOnce,
                      [&](const Passage& passage, const PassageFailure* failure) {
                          passages.push_back(passage);
                          items.push_back(passage_record(passage, failure));
                      });
    reply_from_index(
        call, [passages, items, total = call.group().queue().size()](MusicIndex& index) {
            Records tagged = items;
            for (std::size_t i = 0; i < passages.size(); ++i)
                tagged[i].append(track_record(
                    passages[i].describe(index.tags_of(passages[i]).value_or(Track{}))));
            return Record{}.add("total", as_count(total)).add("items", std::move(tagged));
        });
}

}  // namespace

std::function<void(std::future<Gathered>)> defer_addition(Call& call) {
    const std::string name = call.arguments.has("when") ? call.arguments.text("when") : "last";
    const auto* found = std::ranges::find(kWhenNames, name);
    if (found == kWhenNames.end()) throw BadInput{"when is not last, next, now or replace"};
    const auto when = static_cast<Addition::When>(found - kWhenNames.begin());
    return [&editor = call.server.editor(), group = call.group().id(), when,
            reply = call.defer()](std::future<Gathered> result) {
        try {
            const auto gathered = std::make_shared<Gathered>(result.get());
            const auto added = [reply, problems = gathered->problems](
                                   const std::exception_ptr& refusal, const Numbers& ids) {
                reply(Record{}
                          .add("added", as_count(ids.size()))
                          .add("id", ids.empty() ? 0U : ids[0])
                          .add("ids", ids, Reach::bus)
                          .add("problems", problems, Reach::bus),
                      refusal);
            };
            if (gathered->passages.empty()) return added(nullptr, {});
            editor.add(group,
                       {[gathered](PlayQueue&) { return std::move(gathered->passages); }, when},
                       added);
        } catch (const std::exception&) {
            reply({}, std::current_exception());
        }
    };
}

std::vector<Command> queue_commands() {
    using enum Access;
    return {
        {{"Add", nullptr, local, "paths:as timing:a{sv}", "ids:au problems:as",
          "start:d end:d lead_in:d lead_out:d fade_in:d fade_out:d fade_in_curve:s "
          "fade_out_curve:s gain_db:d when:s"},
         add_paths},
        {{"Remove", "POST /queue/remove", manage, "id:u"}, remove_passage},
        {{"Move", "POST /queue/move", manage, "id:u place:u"}, move_passage},
        {{"Clear", "POST /queue/clear", manage},
         [](Call& call) { call.server.editor().clear(call.group().id(), call.defer_done()); }},
        {{"Undo", "POST /queue/undo", manage},
         [](Call& call) { call.server.editor().undo(call.group().id(), call.defer_done()); }},
        {{"Transfer", "POST /queue/transfer", manage, "to:s"}, transfer_queue},
        {{"GetPlace", "GET /queue/place", look, "id:u", "place:i"}, find_place},
        {{"GetQueue", nullptr, look, "first:u count:u", "passages:aa{sv}"}, list_passages},
        {{"BrowseQueue", "GET /queue", manage, "first:u", "total:u items:aa{sv}"}, browse_passages},
    };
}

}  // namespace sendspind
