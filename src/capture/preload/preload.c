#include "capture/preload/preload.h"

#include <dlfcn.h>
#include <string.h>

#include "base/clock.h"

any_function *find_real(_Atomic(any_function *) *cache, const char *name)
{
    any_function *function = atomic_load_explicit(cache, memory_order_relaxed);
    if (function == NULL) {
        /* The condition variable functions have an older version too, for another layout. */
        void *symbol = strncmp(name, "pthread_cond_", strlen("pthread_cond_")) == 0 &&
                               strcmp(name, "pthread_cond_clockwait") != 0
                           ? dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2")
                           : dlsym(RTLD_NEXT, name);
        memcpy(&function, &symbol, sizeof function);
        atomic_store_explicit(cache, function, memory_order_relaxed);
    }
    return function;
}

uint64_t ns_until(clockid_t clock, const struct timespec *deadline)
{
    if (deadline->tv_sec < 0) {
        return 0;
    }
    if ((uint64_t)deadline->tv_sec >= NEVER / NS_PER_SECOND - 1) {
        return NEVER;
    }
    uint64_t deadline_ns = (uint64_t)deadline->tv_sec * NS_PER_SECOND + (uint64_t)deadline->tv_nsec;
    return deadline_ns - min_u64(deadline_ns, clock_ns(clock));
}
