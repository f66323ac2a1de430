/* What native microbenchmarks and hwloc tell about this machine. No hardware counter is read. */
#ifndef PHASIM_STUDY_HOST_MEASURE_H
#define PHASIM_STUDY_HOST_MEASURE_H

#include <stdbool.h>
#include <stdint.h>

#include <phasim/error.h>

#include "study/host/host_topology.h"

/* Each is the time of one operation. */
enum probe {
    /* In a dependent chain. */
    PROBE_ADD,
    PROBE_MUL,
    PROBE_DIV,
    PROBE_VECTOR,
    PROBE_FP_ADD,
    PROBE_FP_MUL,
    PROBE_FP_DIV,
    PROBE_CONVERT,
    PROBE_FORWARD,
    PROBE_FP_FORWARD,
    PROBE_ATOMIC,
    PROBE_L1,
    /* Independent of each other. */
    PROBE_NOPS,
    PROBE_MIXED_UOPS,
    PROBE_ADDS,
    PROBE_MULS,
    PROBE_DIVS,
    PROBE_FP_OPERATIONS,
    PROBE_FP_DIVS,
    PROBE_LOADS,
    PROBE_STORES,
    PROBE_STRING_BYTES,
    /* A loop whose branch always goes one way, or either way at random. */
    PROBE_STEADY_BRANCH,
    PROBE_RANDOM_BRANCH,
    /* Dependent loads from lines in random order, in order, or a few lines apart. */
    PROBE_L2,
    PROBE_L2_IN_ORDER,
    PROBE_MEMORY,
    PROBE_MEMORY_IN_ORDER,
    PROBE_MEMORY_STRIDED,
    /* Independent loads from memory, in random order or in order. */
    PROBE_MISSES,
    PROBE_STREAM,
    PROBE_SYSCALL,
    PROBE_FAULT,
    PROBE_TWO_FAULTS, /* for each, while two threads make them */
    /* These need two CPUs. */
    PROBE_TWO_STREAMS,
    PROBE_TRANSFER,
    PROBE_HAND_OFF, /* to a thread that has only just begun to wait */
    PROBES,
};

/* What stands between two misses, until it fills a structure and they no longer overlap. */
enum filler {
    FILLER_ROB,
    FILLER_WINDOW,
    FILLER_INT_REGISTERS,
    FILLER_FP_REGISTERS,
    FILLER_LOAD_QUEUE,
    FILLER_STORE_QUEUE,
    FILLERS,
};

#define MIXED_INSTRUCTIONS 9 /* in the loop of PROBE_MIXED_UOPS */
#define MIXED_UOPS 11
#define PROBE_LINE_BYTES 64
#define PROBE_PAGE_BYTES 4096
#define FILLER_STEP 16
#define FILLER_POINTS 48
#define FIRST_FOOTPRINT_BYTES (UINT64_C(1) << 20)
#define FOOTPRINT_POINTS 8
#define FIRST_PAGE_COUNT UINT64_C(64)
#define PAGE_POINTS 9
#define FIRST_WAIT_NS UINT64_C(4000)
#define WAIT_POINTS 8

/* In nanoseconds, from the fastest trial. 0 is not measured. */
struct host_times {
    double of[PROBES];
    double filled[FILLERS][FILLER_POINTS]; /* a miss and i * FILLER_STEP instructions */
    double footprint[FOOTPRINT_POINTS];    /* a load within FIRST_FOOTPRINT_BYTES << i */
    double paged[PAGE_POINTS];  /* a load among FIRST_PAGE_COUNT << i lines, each on its own page */
    double packed[PAGE_POINTS]; /* and among as many adjacent lines */
    double woken[WAIT_POINTS];  /* waking a thread that has waited for FIRST_WAIT_NS << i */
};

/* Runs every microbenchmark `rounds` times, on each of the topology's CPUs in turn. */
bool host_measure(const struct host_topology *topology, uint64_t rounds, struct host_times *times,
                  struct phasim_error *error);

#endif
