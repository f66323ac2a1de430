/* Writes one program thread's records into its ring. Only that thread uses its emitter. */
#ifndef PHASIM_CAPTURE_TRACER_EMITTER_H
#define PHASIM_CAPTURE_TRACER_EMITTER_H

#include "capture/segment.h"
#include "trace/record.h"

#define NO_BLOCK UINT32_MAX

struct emitter {
    uint32_t *cursor;
    /* A record that starts before this has room. NULL while nothing is to be traced. */
    uint32_t *limit;
    uint32_t block; /* that is running, or NO_BLOCK */
    uint32_t next_access;
    uint32_t access_count;
    uint32_t history_base;
    uint64_t *history;
    uint64_t moved; /* not zero if an address has differed from its history */
    struct slot *slot;
    struct ring *ring;
    uint32_t lap_position; /* the ring position of ring->words[0] */
    uint32_t *batch_start; /* of the words that are not published */
    uint32_t *batch_limit;
};

/* False if memory runs out. With `is_resumed`, the stream has records that it has not seen. */
bool emitter_open(struct emitter *emitter, struct slot *slot, struct ring *ring, bool is_resumed);
void emitter_close(struct emitter *emitter);

/* The history's entry for an access of the running block. */
static inline uint64_t *emitter_history(const struct emitter *emitter, uint32_t access)
{
    return &emitter->history[(emitter->history_base + access) % HISTORY_SIZE];
}

/* Adds an access of the running block. Any earlier one that has not come is absent. */
static ALWAYS_INLINE void emitter_address(struct emitter *emitter, uint32_t access,
                                          uint64_t address)
{
    uint32_t *cursor = emitter->cursor;
    for (uint32_t skipped = emitter->next_access; UNLIKELY(skipped < access); skipped++) {
        *cursor++ = ADDRESS_ABSENT;
    }
    emitter->cursor = address_encode(cursor, emitter_history(emitter, access), address);
    emitter->next_access = access + 1;
}

/* Completes the running block's record: any access that has not come is absent. */
static inline void emitter_end_block(struct emitter *emitter)
{
    while (UNLIKELY(emitter->next_access < emitter->access_count)) {
        *emitter->cursor++ = ADDRESS_ABSENT;
        emitter->next_access++;
    }
    emitter->block = NO_BLOCK;
}

static inline uint32_t emitter_position(const struct emitter *emitter)
{
    return emitter->lap_position + (uint32_t)(emitter->cursor - emitter->ring->words);
}

/* The rest are for between blocks. */

/* Publishes what has been written. It never blocks. */
void emitter_publish(struct emitter *emitter);

/* Makes room for a block or a few events, and blocks if the ring is full. */
void emitter_make_room(struct emitter *emitter);

/* Needs room. */
void emitter_event(struct emitter *emitter, struct event event);

static inline void emitter_commit(struct emitter *emitter)
{
    /* Relaxed: it is read only once this process is gone. */
    atomic_store_explicit(&emitter->slot->written, emitter_position(emitter), memory_order_relaxed);
}

/* Puts an event in front of the block that has just ended. Only a few fit. */
void emitter_event_before_block(struct emitter *emitter, struct event event);

#endif
