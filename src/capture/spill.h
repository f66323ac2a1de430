/*
 * Records that were taken from a full ring before the simulation wanted them. They are kept in
 * memory up to a limit, and beyond it compressed in a scratch file.
 */
#ifndef PHASIM_CAPTURE_SPILL_H
#define PHASIM_CAPTURE_SPILL_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include <phasim/error.h>

struct spill_piece;

/* One thread's pieces, oldest first. One host thread at a time uses it. All zeros is empty. */
struct spill_queue {
    struct spill_piece *first;
    struct spill_piece *last;
};

/* Shared by all the queues. */
struct spill {
    uint64_t memory_limit_bytes;
    _Atomic uint64_t memory_bytes;
    _Atomic uint64_t total_bytes;
    pthread_mutex_t mutex; /* guards the rest */
    int fd;                /* set once, so whoever holds a piece in the file reads it freely */
    uint64_t file_bytes;
};

void spill_init(struct spill *spill, uint64_t memory_limit_bytes);
void spill_destroy(struct spill *spill);

bool spill_add(struct spill *spill, struct spill_queue *queue, const uint32_t *words,
               uint32_t count, struct phasim_error *error);

/* The words in the oldest piece; 0 if there is none. */
uint32_t spill_next_count(const struct spill_queue *queue);

/* Removes the oldest piece. */
bool spill_take(struct spill *spill, struct spill_queue *queue, uint32_t *words,
                struct phasim_error *error);

void spill_clear(struct spill_queue *queue);

#endif
