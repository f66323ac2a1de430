/* The host's time. */
#ifndef PHASIM_BASE_CLOCK_H
#define PHASIM_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

#define NS_PER_SECOND UINT64_C(1000000000)

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

static inline double seconds_since(uint64_t monotonic_ns)
{
    return (double)(clock_ns(CLOCK_MONOTONIC) - monotonic_ns) / (double)NS_PER_SECOND;
}

#endif
