/*
 * Evens out the workers' loads. The planner compares the host time that they have spent on the
 * last few phases, and has the busiest hand some cores to the idlest. That follows both the
 * program's uneven phases and host CPUs of unequal speed.
 */
#include "engine/scheduler.h"

/* Enough host time to measure well, and to repay the moving of a core's state. */
#define SAMPLE_NS 600000

void balance_plan(struct engine *engine, struct plan *plan)
{
    struct worker *busiest = &engine->workers[0];
    struct worker *idlest = busiest;
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        struct worker *worker = &engine->workers[i];
        worker->sample_ns += worker->report.busy_ns;
        busiest = worker->sample_ns > busiest->sample_ns ? worker : busiest;
        idlest = worker->sample_ns < idlest->sample_ns ? worker : idlest;
    }
    if (busiest->sample_ns < SAMPLE_NS) {
        return;
    }
    /* Half the difference would even them out. Moving less keeps noise from being chased. */
    uint64_t cores = busiest->report.core_count;
    uint64_t surplus = cores * (busiest->sample_ns - idlest->sample_ns) / busiest->sample_ns;
    uint64_t count = surplus < 2 ? 0 : (surplus + 1) / 3;
    if (count > 0 && !plan->clocks.is_sequential) {
        plan->handover = (struct handover){busiest, idlest, (uint32_t)count};
        plan->soloist = NULL;
    }
    for (uint32_t i = 0; i < engine->worker_count; i++) {
        engine->workers[i].sample_ns = 0;
    }
}

void balance_hand_over(struct worker *giver, struct worker *taker, uint32_t count)
{
    struct engine *engine = giver->engine;
    scheduler_lock(engine);
    for (uint32_t i = 0; i < count && giver->queue.count > 0; i++) {
        uint64_t key = core_queue_remove_last(&giver->queue);
        struct cpu *cpu = &engine->cpus[key_core(key)];
        scheduler_assign(engine, cpu, taker->number);
        cpu->start_cycle = key_cycle(key);
        cpu->is_under_way = true;
        worker_mail(giver, cpu);
    }
    scheduler_unlock(engine);
}
