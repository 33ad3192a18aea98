#include "output/pipewire_library.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "base/environment.hpp"

namespace sendspind {
namespace {

template <typename Function>
void resolve(void* library, const char* name, Function& function) {
    function = reinterpret_cast<Function>(dlsym(library, name));
    if (function == nullptr) throw std::runtime_error{"libpipewire is older than 0.3.50"};
}

PipeWireLibrary load_library() {
    void* library = dlopen("libpipewire-0.3.so.0", RTLD_NOW);
    if (library == nullptr) throw std::runtime_error{"libpipewire is not installed"};
    PipeWireLibrary functions;
#define SENDSPIND_RESOLVE(name) resolve(library, "pw_" #name, functions.name);
    SENDSPIND_PIPEWIRE_FUNCTIONS(SENDSPIND_RESOLVE)
#undef SENDSPIND_RESOLVE
    functions.init(nullptr, nullptr);
    return functions;
}

}  // namespace

const PipeWireLibrary& pw() {
    static const PipeWireLibrary functions = load_library();
    return functions;
}

bool pipewire_may_be_running() {
    const std::array folders{environment("PIPEWIRE_RUNTIME_DIR"), environment("XDG_RUNTIME_DIR"),
                             std::string{"/run/pipewire"}};
    return !environment("PIPEWIRE_REMOTE").empty() ||
           std::ranges::any_of(folders, [](const std::string& folder) {
               return !folder.empty() && access((folder + "/pipewire-0").c_str(), F_OK) == 0;
           });
}

}  // namespace sendspind
