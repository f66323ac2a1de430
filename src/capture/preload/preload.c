#include "capture/preload/preload.h"

#include <dlfcn.h>
#include <string.h>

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
