/* Microbenchmarks of the parallel building blocks. Each returns ns of wall time an operation. */
#ifndef PHASIM_BENCH_MICRO_H
#define PHASIM_BENCH_MICRO_H

#include <stdbool.h>
#include <stdint.h>

#include "config/config.h"

/* Runs `body` on each of one or two pinned threads, and returns the ns until all have ended. */
double run_threads(uint32_t count, void (*body)(void *shared, uint32_t thread), void *shared);

_Noreturn void fail(const char *message);

/* A reservation, among 128 ports that all threads use at the same simulated times. */
double time_ports(enum port_kind kind, uint32_t threads);

/* A phase of two threads, whose work takes 0 to 2 * `mean_work` steps. */
double time_phases(bool works_between_points, uint32_t mean_work);

/* A word through a ring, from one thread to another. */
double time_ring(void);

#endif
