#include "player/input/line_in.hpp"

#include "capture/capture_queue.hpp"
#include "capture/signal_sensor.hpp"

namespace sendspind {
namespace {

constexpr Duration kQueueLength = 500ms;
constexpr Duration kHealthCheck = 2s;
/// A device that fails after this long had been working, so the waits between tries start over.
constexpr Duration kInputWorkedFor = 5s;

}  // namespace

/// All that lives for as long as the device is open.
struct LineIn::Capture final : AudioSink {
    Capture(std::unique_ptr<InputStream> opened, LineIn& line_in)
        : owner{line_in},
          sensor{opened->rate, line_in.threshold_db_},
          queue{opened->rate, kQueueLength},
          stream{std::move(opened)} {}

    /// Sensing is done here, so that an idle input wakes no second thread.
    void take(std::span<const Frame> block, const CaptureTime& when) noexcept override {
        sensor.feed(block);
        owner.measurements_.meter.feed(block, when.first);
        owner.measurements_.sensed_db = sensor.level_db();
        const bool changed = signal.exchange(sensor.present()) != sensor.present();
        const bool queued = wanted;
        queued ? queue.push(block, when) : queue.skip();
        if (changed || queued) owner.wakeup_.signal();
    }
    void on_stopped() noexcept override { owner.wakeup_.signal(); }

    LineIn& owner;
    SignalSensor sensor;  // audio thread
    Flag signal;
    Flag wanted;
    CaptureQueue queue;

    LocalTime opened_at = LocalClock::now();
    std::optional<CaptureEncoder> encoder;
    unsigned request = 0;  // that the encoder is for
    std::vector<Frame> block_popped;
    std::unique_ptr<InputStream> stream;  // last, so that its thread stops first
};

LineIn::LineIn(InputSettings settings, std::optional<double> threshold_db, Listener listener)
    : settings_{std::move(settings)}, threshold_db_{threshold_db}, listener_{std::move(listener)} {
    measurements_.sensed_db = kSilenceDb;
    thread_ = std::thread{[this] { run(); }};
}

LineIn::~LineIn() {
    {
        const std::scoped_lock lock{mutex_};
        wishes_.stopping = true;
    }
    wakeup_.signal();
    thread_.join();
}

unsigned LineIn::request(std::optional<Codec> codec) {
    const std::scoped_lock lock{mutex_};
    wishes_.codec = codec;
    wakeup_.signal();
    return ++wishes_.request;
}

void LineIn::set_suspended(bool suspended) {
    const std::scoped_lock lock{mutex_};
    wishes_.suspended = suspended;
    wakeup_.signal();
}

void LineIn::run() noexcept {
    name_thread("input");
    raise_priority_a_little();
    for (InputStatus reported;;) {
        std::unique_lock lock{mutex_};
        const Wishes wishes = wishes_;
        lock.unlock();
        if (wishes.stopping) return close();
        std::optional<Duration> sleep = 0s;
        try {
            sleep = step(wishes);
        } catch (const std::exception& error) {
            fail(fault_of(error), error.what());
        }
        if (status_ != reported) listener_.on_status(reported = status_);
        wakeup_.wait(sleep);
    }
}

std::optional<Duration> LineIn::step(const Wishes& wishes) {
    if (wishes.suspended) {
        close();
        return std::nullopt;
    }
    if (!capture_) {
        if (const Duration wait = reopen_at_ - LocalClock::now(); wait > 0s) return wait;
        open();
    }
    StreamHealth& health = capture_->stream->health;
    if (const std::string problem = capture_->stream->check(); !problem.empty())
        throw OutputError{fault_of(health.error), problem};
    measurements_.overruns += health.xruns.exchange(0);
    measurements_.ppm = -health.stretch * 1e6;
    status_.signal = capture_->signal;
    encode(wishes);
    return kHealthCheck;
}

void LineIn::open() {
    capture_ = std::make_unique<Capture>(open_input(settings_), *this);
    const RealtimeRefusals refusals = capture_->stream->start(*capture_);
    status_ = {.device = capture_->stream->description};
    if (!news_.admit(LocalClock::now())) return;
    log::info("capturing from {}: {}{}", settings_.name(), status_.device,
              refusals.priority ? ", without real-time priority" : "");
}

void LineIn::close() noexcept {
    capture_.reset();
    status_.device.clear();
    status_.signal = false;
    measurements_.meter.rest();
    measurements_.sensed_db = kSilenceDb;
}

void LineIn::fail(OutputFault fault, const std::string& problem) {
    const LocalTime now = LocalClock::now();
    if (capture_ && now - capture_->opened_at > kInputWorkedFor) backoff_.reset();
    close();
    reopen_at_ = now + backoff_.next();
    if (problem != status_.problem)
        news_.warning("the input {}: {}; will keep trying", settings_.name(), problem);
    status_.problem = problem;
    status_.fault = fault;
}

void LineIn::encode(const Wishes& wishes) {
    Capture& capture = *capture_;
    InputChunks made{.request = wishes.request};
    if (capture.request != wishes.request) {
        capture.request = wishes.request;
        capture.encoder.reset();
        while (capture.queue.pop(capture.block_popped)) continue;
        if (wishes.codec) {
            const InputStream& stream = *capture.stream;
            const int bits = std::min(stream.bits, settings_.bits.value_or(32));
            capture.encoder.emplace(capture_format(*wishes.codec, stream.rate, bits));
            made.format_and_header = {capture.encoder->format(), capture.encoder->header()};
        }
        capture.wanted = wishes.codec.has_value();
    }
    if (!capture.encoder) return;
    while (const auto when = capture.queue.pop(capture.block_popped))
        capture.encoder->encode(capture.block_popped, *when, made.chunks);
    if (made.format_and_header || !made.chunks.empty()) listener_.on_chunks(std::move(made));
}

}  // namespace sendspind
