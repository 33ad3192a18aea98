#pragma once

#include <string>

#include "base/system/state_files.hpp"

namespace sendspind {

/// The secret that opens a daemon's page. It is made when it is first asked for, and stored.
/// Control thread.
class WebToken : NonMovable {
public:
    /// Blocks on the disk. `files` must outlive it.
    explicit WebToken(StateFiles& files);

    const std::string& text();
    void renew();

private:
    StateFiles& files_;
    std::string text_;
};

}  // namespace sendspind
