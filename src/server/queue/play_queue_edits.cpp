#include <algorithm>

#include "base/error.hpp"
#include "base/refusal.hpp"
#include "base/size.hpp"
#include "base/text/text.hpp"
#include "crypto/base64.hpp"
#include "server/queue/play_queue.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kPassagesInLine = 1000;

constexpr std::array kTextLabels{
    std::pair{"title", &Track::title}, std::pair{"artist", &Track::artist},
    std::pair{"album_artist", &Track::album_artist}, std::pair{"album", &Track::album}};

JsonObject write_passage(const Passage& passage) {
    JsonObject json = JsonObject{}.integer("id", passage.id);
    if (is_utf8(passage.path)) {
        json.string("path", passage.path);
    } else {
        json.string("path_base64", to_base64url(as_bytes(passage.path)));
    }
    for (const auto& [name, member] : kTimingPoints) {
        if (const auto point = passage.timing.*member) json.integer(name, point->count());
    }
    for (const auto& [name, member] : kTimingCurves) {
        if (const auto curve = passage.timing.*member)
            json.string(name, kCurveNames[static_cast<std::size_t>(*curve)]);
    }
    if (passage.timing.gain_db) json.number("gain_db", *passage.timing.gain_db);
    if (const auto& labels = passage.labels) {
        JsonObject all =
            JsonObject{}.integer("year", labels->year).integer("number", labels->number);
        for (const auto& [name, member] : kTextLabels) all.string(name, (*labels).*member);
        json.object("labels", all);
    }
    return json;
}

std::uint32_t read_id(Json json) {
    return static_cast<std::uint32_t>(json.integer(0, INT32_MAX));
}

Passage read_passage(Json json) {
    Passage passage{static_cast<std::uint32_t>(json["id"].integer(1, INT32_MAX))};
    const auto raw = json.find("path_base64");
    passage.path = raw ? std::string{as_text(from_base64(raw->string(), "path_base64"))}
                       : std::string{json["path"].string()};
    for (const auto& [name, member] : kTimingPoints) {
        if (const auto point = json.find(name))
            passage.timing.*member = Duration{point->integer(0, Duration{1000h}.count())};
    }
    for (const auto& [name, member] : kTimingCurves) {
        if (const auto curve = json.find(name))
            passage.timing.*member = parse_curve(curve->string());
    }
    if (const auto gain = json.find("gain_db")) passage.timing.gain_db = gain->number();
    if (const auto all = json.find("labels")) {
        Track labels{.year = read_id((*all)["year"]), .number = read_id((*all)["number"])};
        for (const auto& [name, member] : kTextLabels) labels.*member = (*all)[name].string();
        passage.labels = std::make_shared<Track>(std::move(labels));
    }
    return passage;
}

std::vector<Passage> read_passages(Json json) {
    std::vector<Passage> passages;
    for (const Json one : json["passages"].array()) passages.push_back(read_passage(one));
    return passages;
}

}  // namespace

JsonObject write_place(QueuePosition place) {
    return JsonObject{}.integer("passage", place.id).integer("position", place.position.count());
}

QueuePosition read_place(Json json) {
    return {read_id(json["passage"]), Duration{json["position"].integer(0, INT64_MAX / 2)}};
}

void PlayQueue::describe_addition(std::span<const std::uint32_t> ids, const OnEdit& write) const {
    while (!ids.empty()) {
        std::vector<JsonObject> passages(std::min(kPassagesInLine, ids.size()));
        for (std::size_t i = 0; i < passages.size(); ++i) passages[i] = write_passage(at(ids[i]));
        write(edit("add").objects("passages", passages));
        ids = ids.subspan(passages.size());
    }
}

JsonObject PlayQueue::describe_paths() const {
    return edit("paths").string("digest", paths_.digest).integer("taken", to_offset(paths_.taken));
}

JsonObject PlayQueue::describe_crossfade() const {
    return crossfade_ ? edit("crossfade").integer("overlap", crossfade_->count())
                      : edit("crossfade");
}

void PlayQueue::describe(const OnEdit& write) const {
    write(edit("clear").integer("last_id", last_id_));
    write(edit("repeat").string("mode", kRepeatNames[static_cast<std::size_t>(repeat_)]));
    if (crossfade_) write(describe_crossfade());
    if (following_) write(edit("follow").boolean("on", true));
    if (!paths_.digest.empty()) write(describe_paths());
    describe_addition(plain_order_ ? *plain_order_ : order_, write);
    if (shuffled()) write(edit("order").integers("ids", order_));
}

void PlayQueue::set_order(std::vector<std::uint32_t> ids) {
    std::vector<std::uint32_t> sorted = ids;
    std::ranges::sort(sorted);
    if (!std::ranges::equal(sorted, passages_, {}, {},
                            [](const auto& entry) { return entry.first; }))
        throw BadInput{"the order is not of the queue's passages"};
    if (!plain_order_) plain_order_ = order_;
    order_ = std::move(ids);
}

void PlayQueue::replay(Json edit) try {
    const std::string_view kind = edit["edit"].string();
    if (kind == "add") {
        insert(read_passages(edit));
    } else if (kind == "remove") {
        remove(read_id(edit["id"]));
    } else if (kind == "move") {
        move(read_id(edit["id"]), read_id(edit["place"]));
    } else if (kind == "move_last") {
        move_last(read_id(edit["count"]), read_id(edit["place"]));
    } else if (kind == "crossfade") {
        const auto overlap = edit.find("overlap");
        set_crossfade(overlap ? std::optional{Duration{overlap->integer()}} : std::nullopt);
    } else if (kind == "follow") {
        set_following(edit["on"].boolean());
    } else if (kind == "paths") {
        set_paths({std::string{edit["digest"].string()}, read_id(edit["taken"])});
    } else if (kind == "clear") {
        last_id_ = read_id(edit["last_id"]);
        clear();
    } else if (kind == "repeat") {
        set_repeat(parse_repeat(edit["mode"].string()));
    } else if (kind == "shuffle") {
        shuffle(static_cast<std::size_t>(edit["from"].integer(0, std::ssize(order_))),
                static_cast<std::uint32_t>(edit["seed"].integer(0, UINT32_MAX)),
                read_id(edit["first"]));
    } else if (kind == "unshuffle") {
        set_shuffled(false, 0);
    } else if (kind == "order") {
        std::vector<std::uint32_t> ids;
        for (const Json id : edit["ids"].array()) ids.push_back(read_id(id));
        set_order(std::move(ids));
    } else {
        throw BadInput{"there is no edit {}", quote(kind)};
    }
} catch (const Refusal& refusal) {
    throw BadInput{"{}", refusal.what()};
}

PlayQueue PlayQueue::from_format_1(Json json) {
    PlayQueue queue;
    queue.repeat_ = parse_repeat(json["repeat"].string());
    queue.last_id_ = read_id(json["last_id"]);
    std::vector<std::pair<std::int64_t, std::uint32_t>> ranks;
    queue.insert(read_passages(json));
    for (const Json one : json["passages"].array())
        ranks.emplace_back(one["rank"].integer(), read_id(one["id"]));
    queue.paths_.digest = json["origin"].string();
    // Ids go on counting when a queue is cleared, so this one is still what a start has made.
    queue.following_ = queue.find(1) != nullptr && !queue.paths_.digest.empty();
    if (!json["shuffled"].boolean()) return queue;
    std::ranges::sort(ranks);
    queue.plain_order_.emplace();
    for (const auto& [rank, id] : ranks) queue.plain_order_->push_back(id);
    return queue;
}

}  // namespace sendspind
