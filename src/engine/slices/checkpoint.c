#include "engine/slices/checkpoint.h"

#include <stdlib.h>

#include "base/error.h"
#include "core/warming/warming.h"
#include "engine/slices/track.h"
#include "engine/sync.h"
#include "engine/warming.h"

/* Its affinities follow, if it has any, and then its track if it is alive. */
struct saved_thread {
    uint32_t number;
    uint32_t process; /* unless it is unborn */
    uint32_t locks_held;
    uint8_t state;
    bool is_unsimulated;
    bool is_spinning;
    bool has_affinity;
    uint64_t mark_count;
    uint64_t ticket;
    uint64_t spin_object;
    uint32_t lap_cycles;
    struct page_policy page_policy;
    bool has_new_affinity;
    uint8_t unused;
};

struct saved_program {
    uint64_t ticks_seen;
    uint32_t depth;
    uint16_t was_marked;
    uint16_t has_adopted;
};

static int compare_numbers(const void *left, const void *right)
{
    uint32_t a = ((const struct cut_thread *)left)->number;
    uint32_t b = ((const struct cut_thread *)right)->number;
    return (a > b) - (a < b);
}

static uint32_t flags_of(const struct thread *thread)
{
    const struct wait *wait = &thread->wait;
    if (thread->state != THREAD_BLOCKED || wait->kind == WAIT_REGION) {
        return 0;
    }
    bool has_deadline = wait->kind == WAIT_TICK && wait->deadline_cycle != NEVER;
    return CUT_BLOCKED | (has_deadline ? 0 : CUT_NEEDS_OTHERS) |
           (wait->kind == WAIT_MARK ? CUT_SPINNING : 0);
}

void checkpoint_list_threads(const struct engine *engine, struct bytes *out)
{
    const struct scheduler *scheduler = &engine->scheduler;
    for (size_t i = 0; i < scheduler->live_count; i++) {
        const struct thread *thread = scheduler->live[i];
        bytes_put(out,
                  &(struct cut_thread){thread->number, flags_of(thread), track_position(thread),
                                       park_last_ticket(thread)},
                  sizeof(struct cut_thread));
    }
    if (out->size > 0) {
        qsort(out->data, out->size / sizeof(struct cut_thread), sizeof(struct cut_thread),
              compare_numbers);
    }
}

void checkpoint_list_processes(const struct program *program, struct bytes *out)
{
    for (size_t i = 0; i < program->processes.capacity; i++) {
        if (program->processes.entries[i].value != NULL) {
            bytes_put(out, program->processes.entries[i].value, sizeof(struct process));
        }
    }
}

static bool is_alive(uint32_t state)
{
    return state == THREAD_RUNNABLE || state == THREAD_BLOCKED;
}

static void save_thread(const struct thread *thread, struct bytes *out)
{
    const struct saved_thread saved = {
        .number = thread->number,
        .process = thread->process != NULL ? thread->process->number : 0,
        .locks_held = thread->locks_held,
        .state = (uint8_t)thread->state,
        .is_unsimulated = thread->is_unsimulated,
        .is_spinning = thread->spin.is_spinning,
        .has_affinity = thread->affinity != NULL,
        .mark_count = thread->mark_count,
        .ticket = park_last_ticket(thread),
        .spin_object = thread->spin.object,
        .lap_cycles = (uint32_t)thread->spin.lap_cycles,
        .page_policy = thread->page_policy,
        .has_new_affinity = thread->new_affinity != NULL,
    };
    bytes_put(out, &saved, sizeof saved);
    bytes_put(out, thread->affinity, saved.has_affinity ? sizeof *thread->affinity : 0);
    bytes_put(out, thread->new_affinity, saved.has_new_affinity ? sizeof *thread->affinity : 0);
    if (is_alive(thread->state)) {
        track_save(thread, out);
    }
}

void checkpoint_save(const struct engine *engine, struct bytes *out)
{
    const struct program *program = engine->programs;
    bytes_put(out,
              &(struct saved_program){program->ticks_seen, program->region.depth,
                                      program->region.was_marked, program->has_adopted},
              sizeof(struct saved_program));
    struct bytes processes = {0};
    checkpoint_list_processes(program, &processes);
    bytes_put_gathered(out, &processes, sizeof(struct process));
    bytes_put_count(out, program->threads.count);
    /* In order of number, in which they will be given cores. */
    for (uint64_t number = 0, saved = 0; saved < program->threads.count; number++) {
        const struct thread *thread = map_get(&program->threads, number);
        if (thread != NULL) {
            save_thread(thread, out);
            saved++;
        }
    }
    locks_save(engine, out);
}

bool checkpoint_adopt_processes(struct program *program, const struct process *processes,
                                uint64_t count)
{
    for (uint64_t i = 0; i < count; i++) {
        struct process *process =
            map_obtain(&program->processes, processes[i].number, sizeof *process);
        if (process == NULL) {
            return false;
        }
        memcpy(process, &processes[i], sizeof *process);
        process->start_time = 0;
        process->end_time = 0;
        process->instructions = 0;
    }
    return true;
}

static bool restore_affinity(struct affinity **affinity, bool is_there, struct scanner *in)
{
    if (is_there && (*affinity = calloc(1, sizeof **affinity)) != NULL) {
        scan_copy(in, *affinity, sizeof **affinity);
    }
    return !is_there || *affinity != NULL;
}

static bool restore_thread(struct worker *worker, struct scanner *in, uint64_t cycle)
{
    struct program *program = worker->engine->programs;
    struct saved_thread saved = {0};
    scan_copy(in, &saved, sizeof saved);
    struct thread *thread = program_thread(program, saved.number, &worker->error);
    if (thread == NULL) {
        return false;
    }
    thread->process = map_get(&program->processes, saved.process);
    thread->state = saved.state == THREAD_ENDED ? THREAD_ENDED : THREAD_UNBORN;
    thread->locks_held = saved.locks_held;
    thread->is_unsimulated = saved.is_unsimulated;
    thread->mark_count = saved.mark_count;
    thread->page_policy = saved.page_policy;
    thread->spin = (struct spinning){.is_spinning = saved.is_spinning,
                                     .object = saved.spin_object,
                                     .lap_cycles = saved.lap_cycles};
    park_reach_ticket(worker, thread, saved.ticket, 0);
    worker->engine->scheduler.blocked_holders +=
        saved.state == THREAD_ENDED && saved.locks_held > 0;
    if (!restore_affinity(&thread->affinity, saved.has_affinity, in) ||
        !restore_affinity(&thread->new_affinity, saved.has_new_affinity, in)) {
        return error_no_memory(&worker->error);
    }
    return !is_alive(saved.state) ||
           (scheduler_open(worker, thread) &&
            (track_restore(thread, in) || error_no_memory(&worker->error)) &&
            scheduler_admit(worker, thread, cycle));
}

static bool restore_state(struct worker *worker, const struct index *index, uint64_t number)
{
    struct program *program = worker->engine->programs;
    struct bytes state;
    bool ok = index_read(index, index->checkpoints[number].state, &state, &worker->error);
    struct scanner in = bytes_scan(&state);
    struct saved_program saved = {0};
    scan_copy(&in, &saved, sizeof saved);
    program->ticks_seen = saved.ticks_seen;
    program->region.depth = saved.depth;
    program->region.was_marked = saved.was_marked != 0;
    program->has_adopted = saved.has_adopted != 0;
    uint64_t count;
    const struct process *processes = scan_array(&in, &count, sizeof *processes);
    ok = ok &&
         (checkpoint_adopt_processes(program, processes, count) || error_no_memory(&worker->error));
    for (count = scan_count(&in); ok && !in.has_failed && count > 0; count--) {
        ok = restore_thread(worker, &in, number > 0 ? RECENCY_FIRST_CYCLE : 0);
    }
    ok = ok && locks_restore(worker, &in) &&
         (!in.has_failed || index_is_damaged(index, &worker->error));
    bytes_release(&state);
    return ok;
}

/* A thread that has ended was most likely on the core of its number. */
static void find_cpus(const struct engine *engine, uint16_t cpus[RECENCY_USERS])
{
    for (uint32_t user = 0; user < RECENCY_USERS; user++) {
        cpus[user] = (uint16_t)(user % engine->cpu_count);
    }
    for (size_t i = 0; i < engine->scheduler.live_count; i++) {
        const struct thread *thread = engine->scheduler.live[i];
        cpus[thread->number % RECENCY_USERS] = (uint16_t)thread->home;
    }
}

static void repeat_page_event(struct engine *engine, const struct page_event *event, uint32_t cpu)
{
    struct core *core = &engine->cpus[cpu].core;
    if (event->is_advice) {
        page_table_advise(&engine->memory->pages, event->first, event->last, event->advice,
                          (uint8_t)event->nodes);
        return;
    }
    core->client.page_policy = (struct page_policy){(uint8_t)event->advice, (uint8_t)event->nodes};
    for (uint64_t address = event->first; address < event->last;
         address += engine->config.tlb.page_bytes) {
        warming_touch_page(core, address >> core->line_bits);
    }
}

static bool restore_pages(struct worker *worker, const struct index *index, uint64_t number,
                          const uint16_t *cpus)
{
    struct engine *engine = worker->engine;
    bool matters = engine->config.memory.fault_cycles > 0 ||
                   engine->memory->places_at_first_touch ||
                   engine->config.tlb.huge_pages == HUGE_ADVISED;
    bool ok = true;
    for (uint64_t i = 1; ok && matters && i <= number; i++) {
        struct bytes plain;
        ok = index_read(index, index->checkpoints[i].page_events, &plain, &worker->error);
        const struct page_event *events = (const struct page_event *)plain.data;
        for (size_t j = 0; ok && j < plain.size / sizeof *events; j++) {
            repeat_page_event(engine, &events[j], cpus[events[j].user % RECENCY_USERS]);
        }
        bytes_release(&plain);
    }
    return ok;
}

static bool restore_caches(struct worker *worker, const struct index *index, uint64_t number,
                           const uint16_t *cpus)
{
    struct engine *engine = worker->engine;
    struct dense_map pages = RECENCY_EMPTY;
    bool ok = true;
    for (bool is_enough = false; ok && !is_enough && number > 0;) {
        struct bytes plain;
        ok = index_read(index, index->checkpoints[number].recency, &plain, &worker->error) &&
             (recency_load(&pages, bytes_scan(&plain)) || error_no_memory(&worker->error));
        bytes_release(&plain);
        number = checkpoint_before(number);
        is_enough = recency_is_enough(
            &pages, (uint16_t)max_u64(index->checkpoints[number].stamp, 1), &engine->config);
    }
    uint16_t cores[RECENCY_USERS];
    for (uint32_t user = 0; user < RECENCY_USERS; user++) {
        cores[user] = (uint16_t)engine->cpus[cpus[user]].core.client.core;
    }
    if (ok && pages.count > 0) {
        engine->warming->is_in_record = true;
        ok =
            recency_fill(&pages, cores, &engine->config, engine->memory, engine->warming->record) ||
            error_no_memory(&worker->error);
    }
    dense_map_destroy(&pages);
    return ok;
}

bool checkpoint_restore(struct worker *worker, const struct index *index, uint64_t number)
{
    if (!restore_state(worker, index, number)) {
        return false;
    }
    uint16_t cpus[RECENCY_USERS];
    find_cpus(worker->engine, cpus);
    return restore_pages(worker, index, number, cpus) &&
           restore_caches(worker, index, number, cpus);
}
