#pragma once

#include "ctl/request.hpp"

namespace sendspind::ctl {

/// Has the room measure its delay with a microphone. Ending the program cancels that.
void calibrate(const Request& request);

}  // namespace sendspind::ctl
