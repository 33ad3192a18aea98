#pragma once

#include <array>

#include "ctl/request.hpp"

/// `sendspinctl queue ...`
namespace sendspind::ctl {

/// The flags of `queue add`, and what each is for.
inline constexpr std::array<std::pair<const char*, const char*>, 8> kPassageFlags{{
    {"start", "where in the file to begin"},
    {"end", "where to end"},
    {"lead-in", "until where the passage before may play"},
    {"lead-out", "from where the next may play"},
    {"fade-in", "where full level is reached"},
    {"fade-out", "where full level is left"},
    {"fade-in-curve", "the shape of the fade-in"},
    {"fade-out-curve", "the shape of the fade-out"},
}};

void list_queue(const Request& request);
void list_buffers(const Request& request);
void add_passages(const Request& request);
void remove_passage(const Request& request);
void move_passage(const Request& request);
void play_queue(const Request& request);
/// Calls a method that takes nothing.
void ask_queue(const Request& request, const char* method);
void control_queue_position(const Request& request);
void control_queue_repeat(const Request& request);

}  // namespace sendspind::ctl
