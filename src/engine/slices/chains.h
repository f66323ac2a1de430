/*
 * What a thread's time in a slice depends on.
 *
 * All threads start a slice together, but in the whole run each gets there at a time of its own,
 * which is known only when the slices are joined. So a thread keeps, for each thread that started,
 * the length of the longest chain of work and waits from that start to where it is now. Its time in
 * the whole run is then the latest of those starts, each plus its chain. Without this, every cut
 * would act as a barrier.
 *
 * Only a slice's threads have chains, and it has one worker. For any other these do nothing.
 */
#ifndef PHASIM_ENGINE_SLICES_CHAINS_H
#define PHASIM_ENGINE_SLICES_CHAINS_H

#include "base/bytes.h"
#include "engine/engine.h"

#define NO_CHAIN (INT64_MIN / 4)

/* Beyond so many, threads share columns. */
#define MOST_COLUMNS 512

/*
 * The lengths are `from` plus the thread's time less `waited`, so they grow by themselves while it
 * works. A meeting point, such as a barrier, has only `from`.
 */
struct chain {
    uint64_t arrived; /* at its last event, on the region's clock */
    uint64_t waited;
    uint64_t born;  /* likewise; NEVER if that was before the slice */
    int64_t from[]; /* by column */
};

struct chains {
    /* The last column stands for the threads that had ended before, and are joined here. */
    uint32_t column_count;
    struct bytes past_joins; /* their numbers, as uint64_t */
    struct chain *ended;     /* a meeting point for all that end here */
    bool out_of_memory;
};

/* Starts a chain at time 0, with none but its own column. Free it with free(). */
struct chain *chain_create(struct chains *chains, uint32_t column);

/* The length of one of a thread's chains at a time. */
static inline int64_t chain_length(const struct chain *chain, uint32_t column, uint64_t time)
{
    return chain->from[column] + (int64_t)(time - chain->waited);
}

/* Behind the inline functions. */
void chain_add_arrival(const struct engine *engine, const struct thread *thread,
                       struct chain **point, uint64_t cycle);
void chain_add_wait(const struct engine *engine, struct thread *thread, const struct chain *other,
                    bool is_point, uint64_t cycle);

/* The thread has reached an event, at which it may wait. */
static inline void chain_arrive(const struct engine *engine, struct thread *thread, uint64_t cycle)
{
    if (UNLIKELY(thread->chain != NULL)) {
        thread->chain->arrived = region_clock(engine, cycle);
    }
}

/* It cannot go on from that event before `other` has done something at `cycle`. */
static inline void chain_follow(const struct engine *engine, struct thread *thread,
                                const struct thread *other, uint64_t cycle)
{
    if (UNLIKELY(thread->chain != NULL) && other->chain != NULL &&
        cycle >= engine->region.start_cycle) {
        chain_add_wait(engine, thread, other->chain, false, cycle);
    }
}

/* The same in two steps, for a wait on several others. The point is made if it is NULL. */
static inline void chain_pass(const struct engine *engine, const struct thread *thread,
                              struct chain **point, uint64_t cycle)
{
    if (UNLIKELY(thread->chain != NULL)) {
        chain_add_arrival(engine, thread, point, cycle);
    }
}

static inline void chain_follow_point(const struct engine *engine, struct thread *thread,
                                      const struct chain *point, uint64_t cycle)
{
    if (UNLIKELY(thread->chain != NULL) && point != NULL) {
        chain_add_wait(engine, thread, point, true, cycle);
    }
}

static inline void chain_end(const struct engine *engine, struct thread *thread, uint64_t cycle)
{
    if (UNLIKELY(thread->chain != NULL)) {
        chain_arrive(engine, thread, cycle);
        chain_pass(engine, thread, &engine->chains->ended, cycle);
    }
}

/* chain_follow() for the end of a thread, which may have been in an earlier slice. */
void chain_join(const struct engine *engine, struct thread *thread, const struct thread *ended);

/* For a new thread. */
void chain_inherit(const struct engine *engine, struct thread *thread, const struct thread *creator,
                   uint64_t cycle);

/* For the planner: from `cycle` on, every thread depends on all that any has done. */
void chains_merge(const struct engine *engine, uint64_t cycle);

#endif
