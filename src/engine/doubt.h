/* Estimates how far a replay may be from a live run of the same program. */
#ifndef PHASIM_ENGINE_DOUBT_H
#define PHASIM_ENGINE_DOUBT_H

#include <stdbool.h>
#include <stdint.h>

struct engine;
struct phasim_result;
struct program;
struct thread;

/* A thread's waits that only keep the recorded order. */
struct doubt {
    uint64_t held_cycles;
    uint64_t pending_cycles; /* of the last one */
};

/* How far a lock's sections have been from their recorded order. */
struct disorder {
    uint64_t lowest_order;
    uint64_t highest_order;
    uint64_t greatest_lag;
};

/* These two are for whoever has the thread. */
void doubt_note_wait(struct engine *engine, struct thread *thread, uint64_t since_cycle,
                     uint64_t cycle);
void doubt_forgive(struct thread *thread);

/* Needs the lock's mutex. */
void doubt_note_section(struct disorder *disorder, uint64_t order);

/* After the run: the share of the time by which it may be too long. */
double doubt_share(const struct engine *engine, const struct program *program);

/* Once the program has that. False if memory runs out. */
bool doubt_warn(const struct program *program, struct phasim_result *result);

#endif
