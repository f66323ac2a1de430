/* When cores move between workers, and how many. A projection follows the planner's rule. */
#ifndef PHASIM_ENGINE_BALANCE_H
#define PHASIM_ENGINE_BALANCE_H

#include "engine/engine.h"

/* Enough host time to measure well, and to repay the moving of a core's state. */
#define BALANCE_SAMPLE_NS 600000
#define BALANCE_SAMPLE_COUNTS (UINT64_C(3) * BALANCE_SAMPLE_NS) /* at about 3 GHz */

/* Half the difference would even the workers out. Moving less keeps noise from being chased. */
static inline uint64_t balance_count(uint64_t busiest_cores, uint64_t busiest_ns,
                                     uint64_t idlest_ns)
{
    uint64_t surplus = busiest_cores * (busiest_ns - idlest_ns) / busiest_ns;
    return surplus < 2 ? 0 : (surplus + 1) / 3;
}

/* By the planner. */
void balance_plan(struct engine *engine, struct plan *plan);

/* The rest are by each worker. */

/* Gives away the cores that the plan says to. */
void balance_begin_phase(struct worker *worker);

/* Adds the phase's work to its load. */
struct load balance_weigh(struct worker *worker, uint64_t busy_counts);

/* At its horizon: asks a worker that is far from done for some cores. True if they have come. */
bool balance_steal(struct worker *thief, uint64_t horizon_cycle);

void balance_give_to_thief(struct worker *worker);

/* Between turns. */
static inline void balance_answer(struct worker *worker)
{
    if (UNLIKELY(atomic_load_explicit(&worker->shown_cores, memory_order_relaxed) !=
                 worker->queue.count)) {
        atomic_store_explicit(&worker->shown_cores, worker->queue.count, memory_order_relaxed);
    }
    if (UNLIKELY(atomic_load_explicit(&worker->thief, memory_order_relaxed) != NO_WORKER)) {
        balance_give_to_thief(worker);
    }
}

#endif
