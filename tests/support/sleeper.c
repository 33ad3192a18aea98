// Preloaded, it makes the machine seem to have been suspended for an hour once $SLEPT exists.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec* time) {
    static int (*real)(clockid_t, struct timespec*);
    if (!real) *(void**)&real = dlsym(RTLD_NEXT, "clock_gettime");
    int result = real(clock, time);
    if (clock == CLOCK_BOOTTIME && access(getenv("SLEPT"), F_OK) == 0) time->tv_sec += 3600;
    return result;
}
