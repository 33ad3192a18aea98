#include "net/websocket.hpp"

#include <libwebsockets.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>

#include <utility>

#include "net/stamped_read.hpp"
#include "net/websocket_link.hpp"

namespace sendspind {
namespace {

constexpr Duration kPingAfter = 10s;
constexpr Duration kDeadAfter = 25s;
constexpr std::size_t kMostUnsent = 1024;

std::string describe_close(ByteView payload) {
    if (payload.size() < 2) return "the connection was closed";
    return fmt::format("closed by the peer with code {}{}", read_big_endian(payload.first(2)),
                       payload.size() > 2 ? ", " + quote(as_text(payload.subspan(2))) : "");
}

}  // namespace

WebSocketLink::WebSocketLink(EventLoop& loop, lws* wsi, bool accepted, bool greeted)
    : loop_{loop},
      wsi_{wsi},
      life_timer_{loop, [this] { check_life(); }},
      reader_{accepted, WebSocket::kLargestAtFirst} {
    if (greeted) greeting_.emplace();
}

void WebSocketLink::on_established() {
    const int socket = lws_get_socket_fd(wsi_);
    const int on = 1;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    open_ = true;
    if (closing_) return close();
    if (!greeting_) start_reading();
    heard_ = LocalClock::now();
    life_timer_.start(kPingAfter);
    if (handler_ != nullptr) handler_->on_open();
}

void WebSocketLink::start_reading() {
    const int socket = lws_get_socket_fd(wsi_);
    lws_rx_flow_control(wsi_, 0);
    stamp_arrivals(socket);
    readable_.emplace(loop_, socket, EPOLLIN, [this](unsigned) { on_readable(); });
}

bool WebSocketLink::on_greeting(ByteView part) {
    if (handler_ == nullptr) return true;
    if (!greeting_ || greeting_->size() + part.size() > WebSocket::kLargestAtFirst) return false;
    append(*greeting_, part);
    if (lws_is_final_fragment(wsi_) == 0 || lws_remaining_packet_payload(wsi_) > 0) return true;
    const auto kind = lws_frame_is_binary(wsi_) != 0 ? MessageKind::binary : MessageKind::text;
    start_reading();
    handler_->on_message(kind, *std::exchange(greeting_, std::nullopt), heard_ = LocalClock::now());
    return true;
}

void WebSocketLink::on_readable() {
    const auto [size, arrival] = read_stamped(lws_get_socket_fd(wsi_), reader_.room());
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
    if (size <= 0) return abandon("the connection was closed", true);
    heard_ = arrival;
    reader_.filled(size);
    try {
        while (const auto message = reader_.next()) take(*message);
    } catch (const std::exception& error) {
        close_status_ = LWS_CLOSE_STATUS_PROTOCOL_ERR;
        readable_.reset();
        notify_closed(error.what(), false);
        close();
    }
}

void WebSocketLink::take(const FrameReader::Message& message) {
    using Kind = FrameReader::Kind;
    if (handler_ == nullptr) {
        // We are closing, and wait only for the peer's answer.
        if (message.kind == Kind::close && open_) abandon("", true);
        return;
    }
    if (message.kind > Kind::close && !pings_.admit(heard_))
        throw BadInput{"it has sent over 100 pings at more than 10 a second"};
    if (message.kind == Kind::ping) send(LWS_WRITE_PONG, message.payload);
    if (message.kind == Kind::text)
        handler_->on_message(MessageKind::text, message.payload, heard_);
    if (message.kind == Kind::binary)
        handler_->on_message(MessageKind::binary, message.payload, heard_);
    if (message.kind != Kind::close) return;
    notify_closed(describe_close(message.payload), true);
    close();
}

bool WebSocketLink::on_writable() {
    if (outgoing_.empty() && handler_ != nullptr && std::exchange(writable_wanted_, false)) {
        handler_->on_writable();
    }
    if (outgoing_.empty()) {
        if (!closing_) return true;
        lws_close_reason(wsi_, static_cast<lws_close_status>(close_status_), nullptr, 0);
        return false;
    }
    // libwebsockets allows one write in each callback, and keeps what the socket does not take.
    auto& [kind, padded] = outgoing_.front();
    const int written = lws_write(wsi_, padded.data() + LWS_PRE, padded.size() - LWS_PRE,
                                  static_cast<lws_write_protocol>(kind));
    outgoing_.pop_front();
    if (!outgoing_.empty() || writable_wanted_ || closing_) lws_callback_on_writable(wsi_);
    return written >= 0;
}

void WebSocketLink::on_gone(const std::string& reason) {
    readable_.reset();
    wsi_ = nullptr;
    open_ = false;
    notify_closed(close_reason_.empty() ? reason : close_reason_, true);
}

void WebSocketLink::fail_soon(std::string reason) {
    close_reason_ = std::move(reason);
    life_timer_.start(0s);
}

void WebSocketLink::send(int kind, ByteView message) {
    if (!open_) return;
    if (outgoing_.size() >= kMostUnsent) return fail_soon("the peer has stopped reading");
    Bytes padded(LWS_PRE + message.size());
    std::ranges::copy(message, padded.begin() + LWS_PRE);
    outgoing_.push_back({kind, std::move(padded)});
    lws_callback_on_writable(wsi_);
}

void WebSocketLink::close() {
    handler_ = nullptr;
    closing_ = true;
    life_timer_.stop();
    if (wsi_ == nullptr) return;
    if (open_) lws_callback_on_writable(wsi_);
    set_timeout(open_ ? 2 : LWS_TO_KILL_ASYNC);
}

void WebSocketLink::check_life() {
    const Duration quiet = LocalClock::now() - heard_;
    if (!close_reason_.empty()) return abandon(close_reason_);
    if (quiet >= kDeadAfter) return abandon("the link is dead: no answer to a ping");
    life_timer_.start(heard_ + (quiet < kPingAfter ? kPingAfter : kDeadAfter));
    if (quiet >= kPingAfter) send(LWS_WRITE_PING, as_bytes("sendspind"));
}

void WebSocketLink::abandon(const std::string& reason, bool by_peer) {
    readable_.reset();
    open_ = false;
    if (wsi_ != nullptr) set_timeout(LWS_TO_KILL_ASYNC);
    notify_closed(std::string{reason}, by_peer);  // a copy, since the handler may destroy us
}

void WebSocketLink::notify_closed(const std::string& reason, bool by_peer) {
    life_timer_.stop();
    if (auto* handler = std::exchange(handler_, nullptr)) handler->on_closed(reason, by_peer);
}

void WebSocketLink::set_timeout(int seconds) {
    lws_set_timeout(wsi_, PENDING_TIMEOUT_USER_OK, seconds);
    lws_cancel_service(lws_get_context(wsi_));  // or the timeout is not armed until the next event
}

WebSocket::~WebSocket() {
    link_->close();
}

void WebSocket::set_handler(Handler& handler) noexcept {
    link_->handler_ = &handler;
}

void WebSocket::send(MessageKind kind, ByteView message) {
    link_->send(kind == MessageKind::text ? LWS_WRITE_TEXT : LWS_WRITE_BINARY, message);
}

void WebSocket::request_writable() {
    if (!link_->open_) return;
    link_->writable_wanted_ = true;
    lws_callback_on_writable(link_->wsi_);
}

void WebSocket::allow_large_messages() noexcept {
    link_->reader_.allow(kLargestMessage);
}

bool WebSocket::is_open() const noexcept {
    return link_->open_;
}

}  // namespace sendspind
