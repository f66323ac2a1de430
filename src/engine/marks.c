/*
 * Marks, and the threads that follow them: the order of hand-written synchronisation.
 *
 * A thread that only reads while it waits leaves its core, and costs nothing. One that spins with
 * an atomic stays, and makes that atomic again and again, since the traffic slows everyone down.
 */
#include "base/error.h"
#include "engine/slices/chains.h"
#include "engine/sync.h"

#define QUIET_EPOCHS 32

/* False if the mark is still to come. Otherwise *cycle is when it was, or soon after. */
static bool find_mark(struct worker *worker, struct thread *writer, uint64_t mark, uint64_t *cycle)
{
    sync_lock_thread(worker, writer);
    uint64_t oldest = writer->mark_count - min_u64(writer->mark_count, RECENT_MARKS - 1);
    *cycle = writer->mark_cycles[max_u64(mark, oldest) % RECENT_MARKS];
    bool is_passed = mark <= writer->mark_count;
    sync_unlock_thread(worker, writer);
    return is_passed;
}

bool marks_find(struct worker *worker, struct program *program, uint64_t stamp, uint64_t *cycle)
{
    struct thread *writer = map_get(&program->threads, stamp_thread(stamp));
    return stamp != 0 && writer != NULL && find_mark(worker, writer, stamp_mark(stamp), cycle);
}

enum step mark_pass(struct worker *worker, struct cpu *cpu)
{
    struct thread *writer = cpu->thread;
    const struct event *event = &writer->wait.event;
    uint64_t cycle = clock_to_chip(cpu->core.client.clock, core_done_cycle(&cpu->core));
    sync_lock_thread(worker, writer);
    writer->mark_cycles[++writer->mark_count % RECENT_MARKS] = cycle;
    for (struct thread *thread = writer->followers.first, *next; thread != NULL; thread = next) {
        next = thread->next;
        if (thread->wait.event.order <= writer->mark_count) {
            scheduler_wake(worker, thread, cycle);
        }
    }
    sync_unlock_thread(worker, writer);
    if ((event->number & MARK_ROUSES) != 0 && writer->program->source->gate != NULL) {
        scheduler_lock(worker);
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
    if (thread->spin.is_hammering) {
        atomic_fetch_sub_explicit(&engine->scheduler.hammer_count, 1, memory_order_relaxed);
    }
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

bool marks_hammer(struct worker *worker, struct cpu *cpu)
{
    struct engine *engine = worker->engine;
    struct scheduler *scheduler = &engine->scheduler;
    struct thread *thread = cpu->thread;
    bool starts = !thread->spin.is_hammering;
    /* With no other thread at work, time would pass for nothing. With a queue, it yields. */
    if (thread->spin.object == 0 || engine->plan.clocks.pace >= PACE_SKIP ||
        scheduler->hammer_count + starts >= scheduler->busy_count ||
        scheduler->run_queue.first != NULL) {
        marks_stop_hammering(engine, thread);
        return false;
    }
    if (starts) {
        thread->spin.is_hammering = true;
        atomic_fetch_add_explicit(&scheduler->hammer_count, 1, memory_order_relaxed);
    }
    uint64_t cycles = lap_cycles(engine, &thread->spin, chip_cycle(&cpu->core));
    scheduler_leave(worker);
    core_synchronise(&cpu->core, program_address(thread->program, thread->spin.object),
                     REQUEST_ATOMIC);
    chip_wait(&cpu->core, chip_cycle(&cpu->core) + cycles, COUNT_SYNC_CYCLES);
    return true;
}

/* The thread comes back to its event at once, if the mark has just been passed after all. */
static enum step await_mark(struct worker *worker, struct cpu *cpu, struct thread *writer)
{
    sync_lock_thread(worker, writer);
    bool blocks = cpu->thread->wait.event.order > writer->mark_count;
    if (blocks) {
        scheduler_block(worker, cpu, WAIT_MARK, &writer->followers);
    }
    sync_unlock_thread(worker, writer);
    return blocks ? STEP_LEFT_CORE : STEP_GOES_ON;
}

enum step mark_follow(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    struct thread *writer = scheduler_find(worker, thread->program, event->number);
    if (writer == NULL) {
        return STEP_FAILED;
    }
    uint64_t cycle;
    if (!thread->spin.is_waiting) {
        thread->spin.is_waiting = true;
        thread->spin.since_cycle = chip_cycle(&cpu->core);
    }
    if (!find_mark(worker, writer, event->order, &cycle) && !thread->is_let_go) {
        thread_unread_event(thread);
        return marks_hammer(worker, cpu) ? STEP_GOES_ON : await_mark(worker, cpu, writer);
    }
    marks_stop_hammering(worker->engine, thread);
    chain_follow(worker->engine, thread, writer, cycle);
    chip_wait(&cpu->core, cycle + min_u64(event->after, LONGEST_WAIT_CYCLES), COUNT_SYNC_CYCLES);
    if (!thread->spin.is_spinning && writer != thread) {
        doubt_note_wait(worker->engine, thread, thread->spin.since_cycle, chip_cycle(&cpu->core));
    }
    thread->spin = (struct spinning){0};
    thread->is_let_go = false;
    return STEP_GOES_ON;
}
