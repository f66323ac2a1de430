/* The loop over blocks that every core model shares. A model supplies the timing of one block. */
#ifndef PHASIM_CORE_LOOP_H
#define PHASIM_CORE_LOOP_H

#include "core/access.h"

/* The host cannot follow the many streams that a worker reads in turn. */
#define STREAM_PREFETCH_WORDS 64

/* What the loop keeps in host registers. */
struct place {
    uint64_t now;
    const uint32_t *cursor;
};

/*
 * Times a block from micro-op `first_uop` and access `first_access` on. To stop before an access,
 * it calls stop_before() and returns false.
 */
typedef bool block_timer(struct core *core, struct reader *reader, struct place *place,
                         const struct block *block, uint32_t first_uop, uint32_t first_access,
                         bool is_strict);

/* Settles the branch that led to a block. */
typedef void branch_timer(struct core *core, struct reader *reader, struct place *place,
                          const struct block *next);

static ALWAYS_INLINE uint64_t *history_of(struct reader *reader, const struct block *block,
                                          uint32_t access)
{
    return &reader->history[(block->history_base + access) % HISTORY_SIZE];
}

/* Predicts the branch that led to a block, if any did, and counts what came of it. */
static ALWAYS_INLINE enum prediction follow_branch(struct core *core, struct reader *reader,
                                                   const struct block *next)
{
    const struct block *block = reader->branching;
    reader->branching = next;
    if (block == NULL || block->branch == BRANCH_NONE) {
        return PREDICTED;
    }
    uint64_t pc = block->pc + block->code_bytes;
    if (block->branch != BRANCH_CONDITIONAL) {
        enum prediction prediction =
            predictor_follow_jump(&core->predictor, block->branch, pc, next->pc);
        core->counters.of[COUNT_BTB_MISSES] += prediction == REDIRECTED;
        core->counters.of[COUNT_TARGET_MISPREDICTIONS] += prediction == MISPREDICTED;
        return prediction;
    }
    bool taken = next->pc != pc;
    bool missed = predictor_misses(&core->predictor, pc, taken);
    core->counters.of[COUNT_BRANCHES]++;
    core->counters.of[COUNT_MISPREDICTIONS] += missed;
    if (UNLIKELY(target_misses(&core->predictor, pc, next->pc, taken)) && !missed) {
        core->counters.of[COUNT_BTB_MISSES]++;
        return REDIRECTED;
    }
    return missed ? MISPREDICTED : PREDICTED;
}

/* On a core that issues in order, where the branch took the `step` ticks up to now. */
static ALWAYS_INLINE void stall_for_branch(struct core *core, struct place *place,
                                           enum prediction prediction, uint64_t step)
{
    uint64_t penalty = prediction == REDIRECTED ? core->redirect_penalty : core->penalty;
    uint64_t restart = cycle_start(place->now - step) + TICKS_PER_CYCLE + penalty;
    place->now = stall(core, place->now, restart & -(uint64_t)(prediction != PREDICTED),
                       COUNT_BRANCH_CYCLES);
}

static ALWAYS_INLINE uint64_t operands_tick(const struct core *core, const struct uop *uop)
{
    return max_u64(max_u64(core->ready[uop->sources[0]], core->ready[uop->sources[1]]),
                   core->ready[uop->sources[2]]);
}

static ALWAYS_INLINE bool stop_before(struct core *core, uint32_t uop, uint32_t access)
{
    core->fetched_lines = FETCHED;
    core->done_uops = uop;
    core->done_accesses = access;
    return false;
}

/* Under strict clocks, every access waits for its turn. */
static ALWAYS_INLINE bool must_take_turn(struct core *core, uint64_t cycle, bool is_strict)
{
    if (is_strict && cycle >= core->limits.shared_before) {
        core->wanted_cycle = cycle;
        return true;
    }
    return false;
}

static ALWAYS_INLINE enum core_stop run_blocks(struct core *core, struct reader *reader,
                                               struct block_index index, branch_timer *time_branch,
                                               block_timer *time_block, bool is_strict)
{
    struct place place = {core->now, reader->cursor};
    const uint64_t horizon = core->limits.horizon_cycle << TICK_BITS;
    const struct block *block = core->block;
    uint32_t first_uop = core->done_uops;
    uint32_t first_access = core->done_accesses;
    bool is_fetched = core->fetched_lines == FETCHED;
    enum core_stop stop = STOP_SHARED;
    for (;; block = NULL) {
        if (LIKELY(block == NULL)) {
            if (UNLIKELY(place.now >= horizon)) {
                stop = STOP_HORIZON;
                break;
            }
            block = next_block(place.cursor, reader->end, index);
            if (UNLIKELY(block == NULL)) {
                stop = STOP_RECORD;
                break;
            }
            __builtin_prefetch(place.cursor + STREAM_PREFETCH_WORDS);
            place.cursor++;
            count_block(core, block);
            time_branch(core, reader, &place, block);
            note_time(core, place.now);
            first_uop = 0;
            first_access = 0;
            is_fetched = fetch_quickly(core, block, reader->address_space);
            core->fetched_lines = 0;
        }
        if (UNLIKELY(!is_fetched)) {
            core->block = block;
            core->now = place.now;
            is_fetched = fetch_slowly(core, reader->address_space);
            place.now = core->now;
            if (!is_fetched) {
                core->done_uops = 0;
                core->done_accesses = 0;
                break;
            }
        }
        if (UNLIKELY(
                !time_block(core, reader, &place, block, first_uop, first_access, is_strict))) {
            break;
        }
    }
    core->block = block;
    core->now = place.now;
    reader->cursor = place.cursor;
    return stop;
}

#endif
