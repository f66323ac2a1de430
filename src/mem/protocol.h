/* A coherence protocol, as a table of what a private cache's copy does on each event. */
#ifndef PHASIM_MEM_PROTOCOL_H
#define PHASIM_MEM_PROTOCOL_H

#include <stdbool.h>
#include <stdint.h>

enum line_state {
    STATE_INVALID,
    STATE_SHARED,
    STATE_EXCLUSIVE,
    STATE_OWNED,
    STATE_MODIFIED,
    LINE_STATES,
};

struct state_rules {
    uint8_t after_remote_read; /* a line_state. A remote write always invalidates */
    bool is_writable;          /* a write needs no message, and makes the copy Modified */
    bool is_owner;             /* it answers other caches' misses */
    bool is_dirty;             /* eviction writes it back */
};

struct protocol {
    struct state_rules states[LINE_STATES];
    uint8_t sole_reader; /* the state of a line that is read while no other cache has it */
};

extern const struct protocol protocol_moesi;

#endif
