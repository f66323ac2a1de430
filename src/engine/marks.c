/*
 * Marks, and the threads that follow them: the order of hand-written synchronisation.
 *
 * A thread that only reads while it waits leaves its core, and costs nothing. One that spins with
 * an atomic stays, and makes that atomic again and again, since the traffic slows everyone down.
 */
#include "base/error.h"
#include "engine/sync.h"

#define QUIET_EPOCHS 32

/* False if the mark is still to come. Otherwise *cycle is when it was, or soon after. */
static bool find_mark(const struct thread *writer, uint64_t mark, uint64_t *cycle)
{
    uint64_t oldest = writer->mark_count - min_u64(writer->mark_count, RECENT_MARKS - 1);
    *cycle = writer->mark_cycles[max_u64(mark, oldest) % RECENT_MARKS];
    return mark <= writer->mark_count;
}

bool marks_find(struct program *program, uint64_t stamp, uint64_t *cycle)
{
    const struct thread *writer = map_get(&program->threads, stamp_thread(stamp));
    return stamp != 0 && writer != NULL && find_mark(writer, stamp_mark(stamp), cycle);
}

enum step mark_pass(struct worker *worker, struct cpu *cpu)
{
    struct thread *writer = cpu->thread;
    const struct event *event = &writer->wait.event;
    uint64_t cycle = core_done_cycle(&cpu->core);
    writer->mark_cycles[++writer->mark_count % RECENT_MARKS] = cycle;
    for (struct thread *thread = writer->followers.first, *next; thread != NULL; thread = next) {
        next = thread->next;
        if (thread->wait.event.order <= writer->mark_count) {
            scheduler_wake(worker, thread, cycle);
        }
    }
    if ((event->number & MARK_ROUSES) != 0) {
        gate_rouse(worker, writer->program);
    }
    bool spins = (event->number & MARK_SPINS) != 0;
    writer->spin = (struct spinning){.is_spinning = spins,
                                     .object = spins ? event->object : 0,
                                     .lap_cycles = max_u64(min_u64(event->after, UINT32_MAX), 1)};
    if (event->number != 0) {
        doubt_forgive(writer);
    }
    return STEP_GOES_ON;
}

void marks_stop_hammering(struct engine *engine, struct thread *thread)
{
    engine->scheduler.hammer_count -= thread->spin.is_hammering;
    thread->spin.is_hammering = false;
}

/* While no core gets any work done, nobody feels the traffic, so the laps lengthen. */
static uint64_t lap_cycles(const struct engine *engine, struct spinning *spin, uint64_t cycle)
{
    if (spin->quiet_cycle == 0 || spin->chip_instructions != engine->plan.instructions) {
        spin->chip_instructions = engine->plan.instructions;
        spin->quiet_cycle = cycle + QUIET_EPOCHS * engine->config.engine.epoch_cycles;
    }
    return spin->lap_cycles + (cycle - min_u64(cycle, spin->quiet_cycle)) / QUIET_EPOCHS;
}

bool marks_hammer(struct engine *engine, struct cpu *cpu)
{
    struct scheduler *scheduler = &engine->scheduler;
    struct thread *thread = cpu->thread;
    marks_stop_hammering(engine, thread);
    /* With no other thread at work, time would pass for nothing. With a queue, it yields. */
    if (thread->spin.object == 0 || engine->plan.clocks.pace >= PACE_SKIP ||
        scheduler->hammer_count + 1 >= scheduler->busy_count ||
        scheduler->run_queue.first != NULL) {
        return false;
    }
    thread->spin.is_hammering = true;
    scheduler->hammer_count++;
    uint64_t cycles = lap_cycles(engine, &thread->spin, core_cycle(&cpu->core));
    scheduler_unlock(engine);
    core_synchronise(&cpu->core, program_address(thread->program, thread->spin.object),
                     REQUEST_ATOMIC);
    core_wait(&cpu->core, core_cycle(&cpu->core) + cycles, COUNT_SYNC_CYCLES);
    scheduler_lock(engine);
    return true;
}

enum step mark_follow(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    struct thread *writer = program_thread(thread->program, event->number, &worker->error);
    if (writer == NULL) {
        return STEP_FAILED;
    }
    uint64_t cycle;
    if (!thread->spin.is_waiting) {
        thread->spin.is_waiting = true;
        thread->spin.since_cycle = core_cycle(&cpu->core);
    }
    if (!find_mark(writer, event->order, &cycle) && !thread->is_let_go) {
        thread_unread_event(thread);
        if (marks_hammer(worker->engine, cpu)) {
            return STEP_GOES_ON;
        }
        scheduler_block(worker, cpu, WAIT_MARK, &writer->followers);
        return STEP_LEFT_CORE;
    }
    marks_stop_hammering(worker->engine, thread);
    core_wait(&cpu->core, cycle + min_u64(event->after, LONGEST_WAIT_CYCLES), COUNT_SYNC_CYCLES);
    if (!thread->spin.is_spinning && writer != thread) {
        doubt_note_wait(worker->engine, thread, thread->spin.since_cycle, core_cycle(&cpu->core));
    }
    thread->spin = (struct spinning){0};
    thread->is_let_go = false;
    return STEP_GOES_ON;
}
