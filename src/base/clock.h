/* The host's time. */
#ifndef PHASIM_BASE_CLOCK_H
#define PHASIM_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

#include "base/bits.h"

#define NS_PER_SECOND UINT64_C(1000000000)

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* Negative times become 0, and those too long to hold become NEVER. */
static inline uint64_t timespec_ns(const struct timespec *time)
{
    if (time->tv_sec < 0) {
        return 0;
    }
    return (uint64_t)time->tv_sec >= NEVER / NS_PER_SECOND - 1
               ? NEVER
               : (uint64_t)time->tv_sec * NS_PER_SECOND + (uint64_t)time->tv_nsec % NS_PER_SECOND;
}

/* From now to a deadline; 0 if that is past. */
static inline uint64_t ns_until(clockid_t clock, const struct timespec *deadline)
{
    uint64_t ns = timespec_ns(deadline);
    return ns == NEVER ? NEVER : ns - min_u64(ns, clock_ns(clock));
}

static inline double seconds_since(uint64_t monotonic_ns)
{
    return (double)(clock_ns(CLOCK_MONOTONIC) - monotonic_ns) / (double)NS_PER_SECOND;
}

#endif
