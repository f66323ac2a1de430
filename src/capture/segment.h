/* The shared memory between a producer and phasim. It starts as zeros. */
#ifndef PHASIM_CAPTURE_SEGMENT_H
#define PHASIM_CAPTURE_SEGMENT_H

#include "capture/mapping.h"
#include "capture/turns.h"
#include "par/ring.h"

/* Files that are mapped after this many get no symbols. */
#define SEGMENT_MAPPINGS 4096

/* The exit status of a producer that was only asked whether it works. */
#define PROBE_EXIT_STATUS 86

enum slot_state {
    SLOT_FREE,  /* the producer may take it */
    SLOT_LIVE,  /* set by the producer, after `thread` */
    SLOT_ENDED, /* set by the producer, after the last records; phasim then drains and frees it */
};

enum producer_failure {
    PRODUCER_OK,
    PRODUCER_NO_MEMORY,
    PRODUCER_TOO_MANY_THREADS,
};

/* The state of one thread's ring. */
struct slot {
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t state;
    _Atomic uint32_t thread;
    _Atomic bool is_waiting; /* in a system call or a synchronisation function */
    /* The end of the last whole record. A crash publishes nothing, so this is read after it. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t written;
    struct turn_slot turns;
};

struct segment {
    uint32_t cores; /* these two are written before the program starts */
    bool is_static;
    _Atomic uint32_t slots_used; /* no later one has ever been taken */
    _Atomic uint32_t notes;      /* program_note bits */
    _Atomic uint32_t failure;    /* a producer_failure */
    /* The program has not ended. If the process exits nonetheless, the producer gave up. */
    _Atomic bool owes_ending;
    _Atomic uint64_t mapping_count; /* may be more than fit */
    struct gate_state gate;
    struct ring definitions;
    struct slot slots[SEGMENT_SLOTS];
    struct ring rings[SEGMENT_SLOTS];
    struct mapping mappings[SEGMENT_MAPPINGS];
};

#endif
