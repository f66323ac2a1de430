#include "engine/slices/join.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/error.h"
#include "engine/slices/profile_pieces.h"
#include "engine/slices/sum.h"

/* Of the coherence misses. */
#define DOUBTFUL_UNKNOWN_DIVISOR 10

struct joined_thread {
    uint64_t time; /* at its last cut, or its end */
    uint32_t flags;
};

struct joined_cpu {
    int64_t further_waits; /* that its threads made across cuts */
    bool has_thread;       /* at the last cut */
};

struct joint {
    struct slice_sum sum;
    struct map threads;
    struct joined_cpu *cpus;
};

static struct joined_thread thread_at(const struct joint *joint, uint64_t number)
{
    const struct joined_thread *thread = map_get(&joint->threads, number);
    return thread != NULL ? *thread : (struct joined_thread){0};
}

/* No thread that needs another can go on before the first that does not. */
static uint64_t earliest_start(const struct joint *joint, const struct piece *piece)
{
    uint64_t earliest = NEVER;
    for (uint64_t i = 0; i < piece->starter_count; i++) {
        struct joined_thread thread = thread_at(joint, piece->starters[i]);
        earliest =
            (thread.flags & PIECE_NEEDS_OTHERS) == 0 ? min_u64(earliest, thread.time) : earliest;
    }
    return earliest == NEVER || piece->head.starts_outside ? joint->sum.result->cycles : earliest;
}

static void find_starts(const struct joint *joint, const struct piece *piece, uint64_t *starts)
{
    uint64_t past = piece->column_count - 1;
    uint64_t earliest = earliest_start(joint, piece);
    for (uint64_t i = 0; i < piece->starter_count; i++) {
        uint64_t time = max_u64(thread_at(joint, piece->starters[i]).time, earliest);
        starts[i % past] = max_u64(starts[i % past], time);
    }
    for (uint64_t i = 0; i < piece->past_join_count; i++) {
        starts[past] = max_u64(starts[past], thread_at(joint, piece->past_joins[i]).time);
    }
}

static uint64_t time_in_whole(const struct piece *piece, uint64_t row, const uint64_t *starts)
{
    const int64_t *chains = piece->chains + row * piece->column_count;
    int64_t time = 0;
    for (uint64_t column = 0; column < piece->column_count; column++) {
        int64_t end = (int64_t)starts[column] + chains[column];
        time = end > time ? end : time;
    }
    return (uint64_t)time;
}

/* A thread that no slice has seen born was there from the start. */
static void place_in_process(struct joint *joint, const struct piece_thread *own, uint64_t time,
                             bool is_new)
{
    struct process *process = map_get(&joint->sum.program.processes, own->process);
    if (process == NULL) {
        return;
    }
    uint64_t life = own->born <= own->time ? own->time - own->born : NEVER;
    if (is_new) {
        process->start_time = min_u64(process->start_time, time - min_u64(time, life));
    }
    process->end_time = max_u64(process->end_time, time);
}

static bool place_thread(struct joint *joint, const struct piece_thread *own, uint64_t time)
{
    struct phasim_result *result = joint->sum.result;
    place_in_process(joint, own, time, map_get(&joint->threads, own->number) == NULL);
    struct joined_thread *thread = map_obtain(&joint->threads, own->number, sizeof *thread);
    if (thread == NULL || own->cpu >= config_contexts(&result->config)) {
        return false;
    }
    struct core_result *core = &result->cores[own->cpu];
    core->counters.of[COUNT_THREADS] += (own->flags & ~thread->flags & PIECE_COUNTED) != 0;
    core->cycles = (own->flags & PIECE_MOVED) != 0 ? max_u64(core->cycles, time) : core->cycles;
    joint->cpus[own->cpu].has_thread |= (own->flags & PIECE_ENDED) == 0;
    if (own->born == NEVER) {
        joint->cpus[own->cpu].further_waits += (int64_t)(time - thread->time - own->time);
    }
    *thread = (struct joined_thread){time, own->flags | (thread->flags & PIECE_COUNTED)};
    result->cycles = max_u64(result->cycles, time);
    return true;
}

static bool add_piece(struct joint *joint, const struct piece *piece, struct profile *profile)
{
    struct phasim_result *result = joint->sum.result;
    uint64_t first_cycle = result->cycles;
    uint64_t *starts = calloc(piece->column_count, sizeof *starts);
    bool ok = starts != NULL;
    if (ok) {
        find_starts(joint, piece, starts);
    }
    for (uint64_t i = 0; i < config_contexts(&result->config); i++) {
        joint->cpus[i].has_thread = false;
    }
    for (uint64_t i = 0; ok && i < piece->thread_count; i++) {
        ok = place_thread(joint, &piece->threads[i], time_in_whole(piece, i, starts));
    }
    free(starts);
    for (uint64_t i = 0; i < piece->process_count; i++) {
        struct process *process =
            map_get(&joint->sum.program.processes, piece->processes[i].number);
        if (process != NULL) {
            process->instructions += piece->processes[i].instructions;
        }
    }
    const struct profile_place place = {piece->head.cycles, first_cycle, result->cycles};
    return ok && slice_sum_add(&joint->sum, piece, 1, (double)(result->cycles - first_cycle)) &&
           (profile == NULL || profile_add_piece(profile, piece->profile, place));
}

static void set_start_times(struct program *program, uint64_t from, uint64_t to)
{
    for (size_t i = 0; i < program->processes.capacity; i++) {
        struct process *process = program->processes.entries[i].value;
        if (process != NULL && process->start_time == from) {
            process->start_time = to;
        }
    }
}

static void settle_waits(struct joint *joint)
{
    struct phasim_result *result = joint->sum.result;
    for (uint64_t i = 0; i < config_contexts(&result->config); i++) {
        uint64_t *of = result->cores[i].counters.of;
        int64_t waits = (int64_t)of[COUNT_ACQUIRE_DELAY] + joint->cpus[i].further_waits;
        of[COUNT_ACQUIRE_DELAY] = waits > 0 ? (uint64_t)waits : 0;
        if (!joint->cpus[i].has_thread) {
            of[COUNT_IDLE_CYCLES] =
                max_u64(of[COUNT_IDLE_CYCLES], result->cycles - result->cores[i].cycles);
        }
    }
}

static bool settle_profile(struct profile *profile, struct phasim_result *result)
{
    uint64_t unknown = profile_settle_misses(profile);
    uint64_t coherence = profile->cores->tallies.misses[MISSES_COHERENCE];
    return unknown <= coherence / DOUBTFUL_UNKNOWN_DIVISOR ||
           result_warn(result,
                       "The profile may show too little sharing: %" PRIu64 " misses were on lines "
                       "that their core had last used before its slice, and count as replacement "
                       "misses. To tell which were for coherence, leave out --slices.",
                       unknown);
}

bool slices_join(const struct slice_setting *setting, const struct slice_order *orders,
                 size_t count, struct profile *profile, struct phasim_result *result,
                 struct phasim_error *error)
{
    struct joint joint = {.cpus = calloc(config_contexts(setting->config), sizeof *joint.cpus)};
    bool ok = slice_sum_init(&joint.sum, setting, result) && joint.cpus != NULL;
    set_start_times(&joint.sum.program, 0, NEVER);
    for (size_t i = 0; ok && i < count; i++) {
        struct piece piece;
        ok = piece_read(&piece, &orders[i].piece, setting->config) &&
             add_piece(&joint, &piece, profile);
        piece_release(&piece);
    }
    if (ok) {
        set_start_times(&joint.sum.program, NEVER, 0);
        settle_waits(&joint);
    }
    ok = ok && slice_sum_settle(&joint.sum) && slice_sum_report(&joint.sum) &&
         (profile == NULL || settle_profile(profile, result));
    slice_sum_destroy(&joint.sum);
    map_clear(&joint.threads, free);
    free(joint.cpus);
    return ok || error_no_memory(error);
}
