#include "base/library_pages.hpp"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <span>

namespace sendspind {
namespace {

int release_pages_of(dl_phdr_info* library, std::size_t /*size*/, void* /*data*/) noexcept {
    const auto page = static_cast<std::uintptr_t>(getpagesize());
    if (library->dlpi_name[0] != '/') return 0;  // the program, or the vDSO
    // With text relocations, the pages differ from the file.
    const std::span segments{library->dlpi_phdr, library->dlpi_phnum};
    for (const auto& segment : segments) {
        if (segment.p_type != PT_DYNAMIC) continue;
        for (const auto* entry = reinterpret_cast<const ElfW(Dyn)*>(
                 library->dlpi_addr + segment.p_vaddr);  // NOLINT(performance-no-int-to-ptr)
             entry->d_tag != DT_NULL; ++entry) {
            if (entry->d_tag == DT_TEXTREL ||
                (entry->d_tag == DT_FLAGS && (entry->d_un.d_val & DF_TEXTREL) != 0))
                return 0;
        }
    }
    for (const auto& segment : segments) {
        if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) != 0) continue;
        const std::uintptr_t first = (library->dlpi_addr + segment.p_vaddr) / page * page;
        std::uintptr_t end =
            (library->dlpi_addr + segment.p_vaddr + segment.p_filesz + page - 1) / page * page;
        // A writable segment holds changes, so a page that it shares must stay.
        for (const auto& other : segments) {
            const std::uintptr_t begins = (library->dlpi_addr + other.p_vaddr) / page * page;
            const bool reaches = library->dlpi_addr + other.p_vaddr + other.p_memsz > first;
            if (other.p_type == PT_LOAD && (other.p_flags & PF_W) != 0 && reaches)
                end = std::min(end, begins);
        }
        if (end > first)
            madvise(reinterpret_cast<void*>(first), end - first,
                    MADV_DONTNEED);  // NOLINT(performance-no-int-to-ptr)
    }
    return 0;
}

}  // namespace

void release_library_pages() noexcept {
    dl_iterate_phdr(release_pages_of, nullptr);
}

}  // namespace sendspind
