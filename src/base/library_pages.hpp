#pragma once

namespace sendspind {

/// Unmaps the libraries' code and constants until they are next used. They stay in the page cache,
/// but as unused pages, which the kernel takes first. Any thread.
///
/// Debian's FFmpeg brings 150 libraries, and most are touched only to start them or to probe a
/// file.
void release_library_pages() noexcept;

}  // namespace sendspind
