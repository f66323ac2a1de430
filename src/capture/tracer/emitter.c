#include "capture/tracer/emitter.h"

#include <stdlib.h>

#define BATCH_WORDS 2048

/* Beyond a batch, there is room for one block and the events that go with it. */
#define SPARE_WORDS (RECORD_MAX_WORDS + 64 * EVENT_WORDS)

_Static_assert(SPARE_WORDS <= RING_SLACK_WORDS, "they fit in the slack");

static void start_batch(struct emitter *emitter, uint32_t position)
{
    emitter->lap_position = position - position % RING_WORDS;
    emitter->cursor = emitter->ring->words + position % RING_WORDS;
    emitter->batch_start = emitter->cursor;
}

bool emitter_open(struct emitter *emitter, struct slot *slot, struct ring *ring, bool is_resumed)
{
    *emitter = (struct emitter){
        .block = NO_BLOCK,
        .history = calloc(HISTORY_SIZE, sizeof *emitter->history),
        .slot = slot,
        .ring = ring,
    };
    start_batch(emitter, atomic_load(&ring->published));
    emitter->batch_limit = emitter->cursor;
    /* No address is near this, so each entry's first is written whole. */
    for (size_t i = 0; is_resumed && emitter->history != NULL && i < HISTORY_SIZE; i++) {
        emitter->history[i] = UINT64_C(1) << 63;
    }
    return emitter->history != NULL;
}

void emitter_close(struct emitter *emitter)
{
    emitter_publish(emitter);
    free(emitter->history);
    *emitter = (struct emitter){.block = NO_BLOCK};
}

void emitter_publish(struct emitter *emitter)
{
    uint32_t position = emitter_position(emitter);
    uint32_t count = (uint32_t)(emitter->cursor - emitter->batch_start);
    ring_wrap(emitter->ring, position - count, count);
    emitter_commit(emitter);
    ring_publish(emitter->ring, position);
    if (emitter->cursor >= emitter->ring->words + RING_WORDS) {
        emitter->batch_limit = emitter->ring->words;
        emitter->limit = NULL;
    }
    start_batch(emitter, position);
}

void emitter_make_room(struct emitter *emitter)
{
    if (emitter->cursor < emitter->batch_limit) {
        return;
    }
    emitter_publish(emitter);
    uint32_t position = emitter_position(emitter);
    uint32_t count = (uint32_t)min_u64(BATCH_WORDS, RING_WORDS - position % RING_WORDS);
    ring_await_room(emitter->ring, position, count + SPARE_WORDS);
    emitter->batch_limit = emitter->cursor + count;
}

void emitter_event(struct emitter *emitter, struct event event)
{
    event_encode(event, emitter->cursor);
    emitter->cursor += EVENT_WORDS;
    emitter->moved = 1;
    if (emitter->cursor <= emitter->ring->words + RING_WORDS) {
        emitter_commit(emitter);
    } else {
        emitter_publish(emitter);
    }
}

void emitter_event_before_block(struct emitter *emitter, struct event event)
{
    /* The last commit was at the block's start. */
    uint32_t start = atomic_load_explicit(&emitter->slot->written, memory_order_relaxed);
    uint32_t count = (uint32_t)min_u64(emitter_position(emitter) - start,
                                       (uint64_t)(emitter->cursor - emitter->batch_start));
    uint32_t *record = emitter->cursor - count;
    memmove(record + EVENT_WORDS, record, count * sizeof *record);
    event_encode(event, record);
    emitter->cursor += EVENT_WORDS;
    emitter->moved = 1;
}
