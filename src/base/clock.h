/* The host's time, and units of time. */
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

static inline struct timespec timespec_of(uint64_t ns)
{
    return (struct timespec){(time_t)(ns / NS_PER_SECOND), (long)(ns % NS_PER_SECOND)};
}

/* Rounded down. */
static inline uint64_t cycles_to_ns(uint64_t cycles, uint64_t mhz)
{
    return cycles / mhz * 1000 + cycles % mhz * 1000 / mhz;
}

/* Rounded up; NEVER if that is too many to hold. */
static inline uint64_t ns_to_cycles(uint64_t ns, uint64_t mhz)
{
    return ns / 1000 >= NEVER / 2 / mhz ? NEVER : ns / 1000 * mhz + (ns % 1000 * mhz + 999) / 1000;
}

static inline double seconds_since(uint64_t monotonic_ns)
{
    return (double)(clock_ns(CLOCK_MONOTONIC) - monotonic_ns) / (double)NS_PER_SECOND;
}

#endif
