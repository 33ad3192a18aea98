#pragma once

#include <map>

#include "base/size.hpp"
#include "server/stream/passage_buffer.hpp"

namespace sendspind {

/// A file whose left samples count its frames, and whose right samples are all `level`.
struct FakeFile {
    Duration length = 10s;
    std::int32_t level = 1 << 28;
    int rate = 8000;
    std::optional<Duration> damaged_from;
    Track tags;
    bool length_is_exact = true;
};

class FakeSource final : public Source {
public:
    explicit FakeSource(const FakeFile& file) : file_{file} {
        info = {.rate = file.rate,
                .bits = 32,
                .length = file.length,
                .length_is_exact = file.length_is_exact,
                .tags = file.tags};
    }

    void skip_to(Frames frame) override { next_ = count(frame); }

    bool read(std::vector<Frame>& out) override {
        const std::int64_t end = count(frames_in(file_.length, file_.rate));
        if (file_.damaged_from && next_ >= count(frames_in(*file_.damaged_from, file_.rate)))
            throw std::runtime_error{"it is damaged"};
        for (const std::int64_t until = std::min(end, next_ + 400); next_ < until; ++next_)
            out.push_back({static_cast<std::int32_t>(next_), file_.level});
        return next_ < end;
    }

private:
    FakeFile file_;
    std::int64_t next_ = 0;
};

/// Files by their paths. One that is not there cannot be reached.
struct FakeDisk : std::map<std::string, FakeFile> {
    [[nodiscard]] OpenSource opener() const {
        return [this](const Passage& passage, const Abandoned&) {
            const std::string& path = passage.path;
            if (!contains(path)) throw SourceUnreachable{ENOENT};
            return std::make_unique<FakeSource>(at(path));
        };
    }
};

inline std::vector<Passage> passages_of(const std::vector<std::string>& paths,
                                        const Timing& timing = {}) {
    std::vector<Passage> passages;
    passages.reserve(paths.size());
    for (const std::string& path : paths) passages.push_back({.path = path, .timing = timing});
    return passages;
}

inline void decode_fully(PassageBuffer& buffer) {
    while (buffer.needs_work()) buffer.work();
}

}  // namespace sendspind
