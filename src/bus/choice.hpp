#pragma once

namespace sendspind {

/// Which D-Bus the daemon joins.
enum class BusChoice { automatic, system, session, none };

}  // namespace sendspind
