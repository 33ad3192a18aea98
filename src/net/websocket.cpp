#include "net/websocket.hpp"

#include <libwebsockets.h>
#include <netinet/tcp.h>

#include <utility>

#include "net/websocket_link.hpp"

namespace sendspind {
namespace {

constexpr Duration kPingAfter = 10s;
constexpr Duration kDeadAfter = 25s;
constexpr std::size_t kMostUnsent = 1024;

}  // namespace

WebSocketLink::WebSocketLink(EventLoop& loop, lws* wsi)
    : wsi_{wsi}, life_timer_{loop, [this] { check_life(); }} {}

void WebSocketLink::on_established() {
    const int on = 1;
    setsockopt(lws_get_socket_fd(wsi_), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    open_ = true;
    if (closing_) return close();
    on_heard();
    life_timer_.start(kPingAfter);
    if (handler_ != nullptr) handler_->on_open();
}

bool WebSocketLink::on_receive(ByteView piece) {
    on_heard();
    if (handler_ == nullptr) return true;
    if (incoming_.size() + piece.size() > WebSocket::kLargestMessage) {
        notify_closed(fmt::format("a message is over {} bytes", WebSocket::kLargestMessage), false);
        lws_close_reason(wsi_, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, nullptr, 0);
        return false;
    }
    const bool last = lws_is_final_fragment(wsi_) != 0 && lws_remaining_packet_payload(wsi_) == 0;
    if (!last || !incoming_.empty()) {
        append(incoming_, piece);
        piece = incoming_;
    }
    if (last) {
        const auto kind = lws_frame_is_binary(wsi_) != 0 ? MessageKind::binary : MessageKind::text;
        handler_->on_message(kind, piece, heard_);
        incoming_.clear();
    }
    return true;
}

bool WebSocketLink::on_writable() {
    if (outgoing_.empty() && handler_ != nullptr && std::exchange(writable_wanted_, false)) {
        handler_->on_writable();
    }
    if (outgoing_.empty()) {
        if (closing_) lws_close_reason(wsi_, LWS_CLOSE_STATUS_NORMAL, nullptr, 0);
        return !closing_;
    }
    // libwebsockets allows one write in each callback, and keeps what the socket does not take.
    auto& [kind, padded] = outgoing_.front();
    const int written = lws_write(wsi_, padded.data() + LWS_PRE, padded.size() - LWS_PRE,
                                  static_cast<lws_write_protocol>(kind));
    outgoing_.pop_front();
    if (!outgoing_.empty() || writable_wanted_ || closing_) lws_callback_on_writable(wsi_);
    return written >= 0;
}

void WebSocketLink::on_peer_close(ByteView payload) {
    if (payload.size() < 2) return;
    close_reason_ =
        fmt::format("closed by the peer with code {}", read_big_endian(payload.first(2)));
    if (payload.size() > 2) close_reason_ += ", " + quote(as_text(payload.subspan(2)));
}

void WebSocketLink::on_gone(const std::string& reason) {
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

void WebSocketLink::abandon(const std::string& reason) {
    open_ = false;
    if (wsi_ != nullptr) set_timeout(LWS_TO_KILL_ASYNC);
    notify_closed(std::string{reason}, false);  // a copy, since the handler may destroy us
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

bool WebSocket::is_open() const noexcept {
    return link_->open_;
}

}  // namespace sendspind
