/*
 * A thread's side of the gate. All of it is for the calling thread, between blocks, and never under
 * the state lock. While the program runs freely, no function here holds anything.
 */
#ifndef PHASIM_CAPTURE_TRACER_GATE_H
#define PHASIM_CAPTURE_TRACER_GATE_H

#include "capture/turns.h"

struct thread_gate {
    struct gate_lane *lane; /* that it is running in, or NULL */
    uint32_t place;         /* in that lane */
    struct grant grant;     /* the latest */
    uint32_t hold_count;
    uint32_t slice_start;   /* a position in its ring */
    uint32_t turn_position; /* where it last had its turn, if has_turn */
    bool has_turn;
    uint32_t nudges_seen;
    uint64_t rested_cycles; /* in all */
    bool is_held;           /* its latest hold has not been granted */
    bool is_in_block;       /* the producer has called from translated code */
    bool is_on_parole;      /* it runs a signal handler while the engine has it at a barrier */
};

bool gate_is_closed(void);

/* No other thread runs the program's code while this one does. */
bool gate_is_serial(void);

/* False if the program has run freely from its start, and so has the host's time. */
bool gate_keeps_time(void);

/* Before the thread's first hold. With `is_resumed`, it has had others before an exec. */
void gate_enter(bool is_resumed);

/* After its last record. */
void gate_exit(void);

/* Ends the slice. Unless the hold is a HOLD_NONE, gate_await() has to follow. */
void gate_post(struct event hold);

/* Waits for the grant. In translated code it may return early, and must then be called again. */
void gate_await(void);

/* Both of those. */
void gate_hold(struct event hold);

/* Waits until no other thread can act at an earlier time. */
void gate_take_turn(void);

/* The same, unless it has had its turn within so many words. */
void gate_keep_turn(uint32_t words);

/* Waits until the thread's grant has the present time, also if it is alone. */
void gate_learn_time(void);

/* Lets some time pass, for a thread that is waiting in code that is not traced. */
void gate_yield(void);

/* Holds if the slice is used up. Returns the words that are left of it. */
uint32_t gate_check_lead(void);

/* The thread has given another something to do, so it must not run on for long. */
void gate_shorten_slice(void);

/* The thread is about to sleep on a futex word, or on none if that is 0. */
void gate_leave_lane(uint64_t futex_word);

void gate_begin_parole(void);

#endif
