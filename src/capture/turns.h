/*
 * The gate's part of the shared memory: how holds reach phasim, and how grants reach threads.
 *
 * A thread that has been granted a slice runs it in a lane. A lane serves its grants one at a time,
 * in the order in which they were made. With one lane, the host's scheduler therefore has no say in
 * what the program does. Each lane keeps one host CPU busy.
 *
 * Waking a thread from another CPU takes ten times as long as from its own. So a thread that leaves
 * a lane empty stays on as its porter: it spins until the next grant comes, and wakes that thread.
 *
 * Accesses are sequentially consistent. In each pair of "store mine, then load yours", one side
 * thus sees the other, and no wake-up is lost.
 */
#ifndef PHASIM_CAPTURE_TURNS_H
#define PHASIM_CAPTURE_TURNS_H

#include "par/wait.h"
#include "trace/hold.h"

/* The most threads that a program can have at once. Only rings that are used take memory. */
#define SEGMENT_SLOTS 8192

#define MAX_LANES 64

/* No more than four are ever waiting for phasim: those of two system calls in a row. */
#define SLOT_HOLDS 8

struct hold {
    struct event event; /* its kind is a hold_kind */
    uint32_t position;  /* in the ring: the end of the slice */
};

/* CALL_QUIET and CALL_ENTERED are left by compare-and-swap. Whoever wins that has the lane. */
enum call_state {
    CALL_NONE,
    CALL_QUIET,     /* in a system call that should wait for no other thread */
    CALL_ENTERED,   /* in one that may, after a PARK. It still has its lane */
    CALL_ASLEEP,    /* it waits in the kernel, and has no lane */
    CALL_RETURNING, /* it is back, but has not yet published the end of its wait */
};

/* What could end a thread's sleep, besides the job's own threads and timers. */
enum exposure {
    EXPOSED_TO_NOTHING,
    EXPOSED_TO_SIGNALS,
    EXPOSED_TO_CHANNELS, /* which may or may not lead out of the job */
    EXPOSED_TO_INPUT,    /* the job's own standard input */
};

struct turn_slot {
    /* Written by the thread. It releases a hold by counting it. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t hold_count;
    _Atomic uint32_t news;       /* changes with each hold, and at the thread's end; a futex */
    _Atomic uint32_t is_awaited; /* phasim sleeps on `news` */
    struct hold holds[SLOT_HOLDS];
    _Atomic uint32_t tid;
    _Atomic uint32_t call_state;
    _Atomic uint64_t futex_address; /* of its system call, as the kernel sees it; or 0 */
    _Atomic bool is_in_any_call;    /* any other thread's call may end its sleep */
    _Atomic uint32_t exposure;
    _Atomic uint64_t timed_ticket; /* of its PARK, if only phasim can end that in time; or 0 */
    _Atomic uint64_t deadline_ns;  /* of that PARK */
    _Atomic uint64_t busy_cycles;  /* by its latest grant */
    _Atomic bool waits_in_tracer;
    _Atomic bool is_in_exec;   /* its new producer is starting, which may look like a sleep */
    _Atomic bool stops_others; /* its call needs every thread out of translated code */

    /* Written by other threads of the program. */
    _Atomic uint64_t rousing_stamp;
    _Atomic bool is_signalled;
    _Atomic uint64_t signal_stamp; /* of its sender's last mark; 0 for a timer's */

    /* Written by phasim. It releases a grant by giving the hold_count that it answers. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t granted_count;
    _Atomic uint32_t bell; /* the futex on which the thread waits for anything */
    uint32_t lane;
    uint32_t place; /* in the lane */
    struct grant grant;
    _Atomic uint64_t expired_ticket;
    _Atomic bool is_being_interrupted;
};

struct gate_lane {
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t issued; /* places */
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t serving;
    _Atomic uint32_t porter;               /* 1 plus the place that a porter is waiting for */
    _Atomic uint16_t slots[SEGMENT_SLOTS]; /* by place */
};

/* Written before the program starts. */
struct gate_settings {
    uint32_t lane_count; /* 0 if the program runs freely */
    bool may_spin;       /* phasim and the program have CPUs of their own */
    uint64_t lead_cycles;
};

struct gate_state {
    struct gate_settings settings;
    _Atomic bool is_open; /* no engine is left to grant anything */
    /* Each change has the threads that are held in translated code run one block. */
    _Atomic uint32_t nudges;
    _Atomic uint32_t alerts;         /* changes when there are tidings that no event leads to */
    _Atomic uint32_t due_returns;    /* threads that a thread's end wakes, and that are not back */
    _Atomic uint64_t settled_ticket; /* of the last call whose effect on sleepers is known */
    /* Workers that have waited a while for the program. A porter makes way for it. */
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t waiting_workers;
    struct gate_lane lanes[MAX_LANES];
};

static inline void turn_slot_ring(struct turn_slot *slot)
{
    atomic_fetch_add(&slot->bell, 1);
    futex_wake_all(&slot->bell);
}

/* Tells phasim that there is a new hold, or that the thread has ended. */
static inline void turn_slot_tell(struct turn_slot *slot)
{
    atomic_fetch_add(&slot->news, 1);
    if (atomic_load(&slot->is_awaited) != 0) {
        futex_wake_all(&slot->news);
    }
}

static inline uint32_t lane_slot(struct gate_lane *lane, uint32_t place)
{
    return atomic_load(&lane->slots[place % SEGMENT_SLOTS]) % SEGMENT_SLOTS;
}

#endif
