// Preloaded, it counts each thread's allocations and locks in the file $CALLS, as rows of `Row`.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    int64_t thread;
    int64_t heap;   // allocations and frees, whoever asks
    int64_t news;   // of those, by C++'s new: our own code, since the audio libraries are C
    int64_t locks;  // taken by the program itself; alsa-lib locks its plugins
} Row;
enum { ROWS = 128 };

extern void* __libc_malloc(size_t size);
extern void* __libc_calloc(size_t count, size_t size);
extern void* __libc_realloc(void* old, size_t size);
extern void __libc_free(void* old);

static Row* rows;
static int used;
static __thread Row* mine __attribute__((tls_model("initial-exec")));
static Row spare;
static int (*real_lock)(pthread_mutex_t*);
static struct dl_find_object program;

__attribute__((constructor)) static void start(void) {
    int fd = open(getenv("CALLS"), O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (fd < 0 || ftruncate(fd, ROWS * sizeof(Row)) < 0) abort();
    // Private pages would not reach the file, and a file's pages fault again after write-back. So
    // $CALLS belongs in /dev/shm.
    rows = mmap(NULL, ROWS * sizeof(Row), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (rows == MAP_FAILED || _dl_find_object((void*)getauxval(AT_ENTRY), &program) != 0) abort();
    close(fd);
}

static Row* row(void) {
    if (!mine && rows) {
        int index = __atomic_fetch_add(&used, 1, __ATOMIC_RELAXED);
        mine = index < ROWS ? &rows[index] : &spare;
        mine->thread = gettid();
    }
    return mine ? mine : &spare;
}

void* malloc(size_t size) {
    row()->heap++;
    return __libc_malloc(size);
}

void* calloc(size_t count, size_t size) {
    row()->heap++;
    return __libc_calloc(count, size);
}

void* realloc(void* old, size_t size) {
    row()->heap++;
    return __libc_realloc(old, size);
}

void free(void* old) {
    if (old) row()->heap++;
    __libc_free(old);
}

// operator new(size_t), on a 64-bit machine.
void* _Znwm(size_t size) {
    row()->news++;
    void* memory = malloc(size ? size : 1);
    if (!memory) abort();
    return memory;
}

int pthread_mutex_lock(pthread_mutex_t* mutex) {
    if (!real_lock) *(void**)&real_lock = dlsym(RTLD_NEXT, "pthread_mutex_lock");
    void* caller = __builtin_return_address(0);
    Row* counts = row();
    if (caller >= program.dlfo_map_start && caller < program.dlfo_map_end) counts->locks++;
    return real_lock(mutex);
}
