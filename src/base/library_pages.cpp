#include "base/library_pages.hpp"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <span>

namespace sendspind {
namespace {

using Segments = std::span<const ElfW(Phdr)>;

void* pointer_to(std::uintptr_t address) noexcept {
    return reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

/// Whether the loader has changed its code, which then differs from the file.
bool has_text_relocations(std::uintptr_t base, Segments segments) noexcept {
    for (const auto& segment : segments) {
        if (segment.p_type != PT_DYNAMIC) continue;
        for (const auto* entry = static_cast<const ElfW(Dyn)*>(pointer_to(base + segment.p_vaddr));
             entry->d_tag != DT_NULL; ++entry) {
            if (entry->d_tag == DT_TEXTREL ||
                (entry->d_tag == DT_FLAGS && (entry->d_un.d_val & DF_TEXTREL) != 0))
                return true;
        }
    }
    return false;
}

int release_pages_of(dl_phdr_info* library, std::size_t /*size*/, void* /*data*/) noexcept {
    const std::uintptr_t base = library->dlpi_addr;
    const Segments segments{library->dlpi_phdr, library->dlpi_phnum};
    // The program and the vDSO have no path here.
    if (library->dlpi_name[0] != '/' || has_text_relocations(base, segments)) return 0;
    const auto page = static_cast<std::uintptr_t>(getpagesize());
    const auto page_of = [&](std::uintptr_t offset) { return (base + offset) / page * page; };
    for (const auto& segment : segments) {
        if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) != 0) continue;
        const std::uintptr_t first = page_of(segment.p_vaddr);
        std::uintptr_t end = page_of(segment.p_vaddr + segment.p_filesz + page - 1);
        // A writable segment holds changes, so a page that it shares must stay.
        for (const auto& other : segments) {
            const bool reaches = base + other.p_vaddr + other.p_memsz > first;
            if (other.p_type == PT_LOAD && (other.p_flags & PF_W) != 0 && reaches)
                end = std::min(end, page_of(other.p_vaddr));
        }
        if (end > first) madvise(pointer_to(first), end - first, MADV_DONTNEED);
    }
    return 0;
}

}  // namespace

void release_library_pages() noexcept {
    dl_iterate_phdr(release_pages_of, nullptr);
}

}  // namespace sendspind
