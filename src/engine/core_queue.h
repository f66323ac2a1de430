/* A worker's runnable cores, earliest first: a binary heap of their moments. */
#ifndef PHASIM_ENGINE_CORE_QUEUE_H
#define PHASIM_ENGINE_CORE_QUEUE_H

#include <stdlib.h>

#include "base/bits.h"
#include "base/pages.h"
#include "mem/contested.h"

/* The cycle of the keys past the last one, which spare the heap its bounds checks. */
#define QUEUE_NO_CYCLE (UINT64_MAX >> MOMENT_CORE_BITS)

struct core_queue {
    uint64_t *keys;
    uint32_t count;
};

static inline bool core_queue_init(struct core_queue *queue, uint32_t capacity)
{
    size_t size = 2 * (size_t)capacity + 3;
    *queue = (struct core_queue){.keys = lines_allocate(size * sizeof *queue->keys)};
    for (size_t i = 0; queue->keys != NULL && i < size; i++) {
        queue->keys[i] = UINT64_MAX;
    }
    return queue->keys != NULL;
}

static inline uint64_t queue_key(uint64_t cycle, uint32_t core)
{
    return cycle << MOMENT_CORE_BITS | core;
}

static inline uint64_t key_cycle(uint64_t key)
{
    return key >> MOMENT_CORE_BITS;
}

static inline uint32_t key_core(uint64_t key)
{
    return (uint16_t)key;
}

static inline uint64_t core_queue_first_cycle(const struct core_queue *queue)
{
    return key_cycle(queue->keys[0]);
}

static inline uint64_t core_queue_second_cycle(const struct core_queue *queue)
{
    return key_cycle(min_u64(queue->keys[1], queue->keys[2]));
}

/* Gives the core at `place` a key that is no earlier than its last. */
static inline void core_queue_postpone(struct core_queue *queue, uint32_t place, uint64_t key)
{
    uint64_t *keys = queue->keys;
    for (;;) {
        uint32_t child = 2 * place + 1;
        child += keys[child + 1] < keys[child];
        if (keys[child] >= key) {
            break;
        }
        keys[place] = keys[child];
        place = child;
    }
    keys[place] = key;
}

/* Puts a key at a free place, or as far towards the front from there as it belongs. */
static inline void core_queue_advance(struct core_queue *queue, uint32_t place, uint64_t key)
{
    for (; place > 0 && queue->keys[(place - 1) / 2] > key; place = (place - 1) / 2) {
        queue->keys[place] = queue->keys[(place - 1) / 2];
    }
    queue->keys[place] = key;
}

static inline void core_queue_add(struct core_queue *queue, uint64_t key)
{
    core_queue_advance(queue, queue->count++, key);
}

static inline void core_queue_remove(struct core_queue *queue, uint32_t place)
{
    uint64_t last = queue->keys[--queue->count];
    queue->keys[queue->count] = UINT64_MAX;
    if (place < queue->count) {
        (last < queue->keys[place] ? core_queue_advance : core_queue_postpone)(queue, place, last);
    }
}

#endif
