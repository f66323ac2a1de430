/*
 * The in-order core. Micro-ops issue in program order, up to the issue width each cycle, once
 * the scoreboard says that their operands are ready. A miss stalls the first micro-op that uses
 * its result, or the next miss if every MSHR is busy.
 *
 * The scoreboard holds whole cycles in ticks. The lowest bit marks a value that a miss delivers,
 * so that a stall on it can be told from a stall on a functional unit.
 */
#include "core/loop.h"
#include "core/models.h"

static ALWAYS_INLINE void time_branch(struct core *core, struct reader *reader, struct place *place,
                                      const struct block *next)
{
    stall_for_branch(core, place, follow_branch(core, reader, next), core->issue_step);
}

static ALWAYS_INLINE uint64_t await_operands(struct core *core, const struct uop *uop, uint64_t now)
{
    uint64_t issue = max_u64(now, operands_tick(core, uop));
    if (UNLIKELY((issue & FROM_MISS) != 0)) {
        issue -= FROM_MISS;
        core->counters.of[COUNT_MEMORY_CYCLES] += issue - now;
    }
    return issue;
}

static ALWAYS_INLINE uint64_t await_misses(struct core *core, uint64_t now)
{
    return stall(core, now, core->drained_cycle << TICK_BITS, COUNT_MEMORY_CYCLES);
}

/* Returns when the access is done, or NEVER to stop. Moves *issue to when it could start. */
static ALWAYS_INLINE uint64_t time_access(struct core *core, const struct uop *uop,
                                          uint64_t address, enum request request, uint64_t *issue,
                                          bool is_strict)
{
    uint64_t cycle = *issue >> TICK_BITS;
    if (must_take_turn(core, cycle, is_strict)) {
        return NEVER;
    }
    const struct way *way = access_quickly(core, address, uop->size_bytes, request != REQUEST_READ);
    if (LIKELY(way != NULL)) {
        return way->ready_cycle;
    }
    struct completion completion = access_slowly(core, address, uop->size_bytes, request, cycle);
    *issue = stall(core, *issue, completion.issue_cycle << TICK_BITS, COUNT_MEMORY_CYCLES);
    return completion.done_cycle;
}

/* Returns false to stop. Moves *issue to the last tick that the micro-op holds up others. */
static ALWAYS_INLINE bool time_memory_uop(struct core *core, const struct uop *uop,
                                          uint64_t address, uint64_t *issue, bool is_strict)
{
    uint64_t hit_ticks = core->latencies[UOP_LOAD];
    if (uop->kind == UOP_STORE) {
        if (time_access(core, uop, address, REQUEST_WRITE, issue, is_strict) == NEVER) {
            return false;
        }
        core->counters.of[COUNT_STORES]++;
    } else if (LIKELY(uop->kind != UOP_ATOMIC)) {
        uint64_t filled = time_access(core, uop, address, REQUEST_READ, issue, is_strict);
        if (filled == NEVER) {
            return false;
        }
        uint64_t hit = cycle_start(*issue) + hit_ticks;
        core->ready[uop->destinations[0]] =
            filled << TICK_BITS > hit ? filled << TICK_BITS | FROM_MISS : hit;
        core->counters.of[COUNT_LOADS] += uop->kind == UOP_LOAD;
    } else {
        /* An atomic is a fence, and holds the pipeline while it reads and then writes. */
        *issue = await_misses(core, *issue);
        uint64_t filled = time_access(core, uop, address, REQUEST_ATOMIC, issue, is_strict);
        if (filled == NEVER) {
            return false;
        }
        uint64_t done = max_u64(cycle_start(*issue) + hit_ticks, filled << TICK_BITS) + hit_ticks;
        core->ready[uop->destinations[0]] = done;
        *issue = stall(core, *issue, done - core->issue_step, COUNT_MEMORY_CYCLES);
        core->counters.of[COUNT_ATOMICS]++;
    }
    return true;
}

static ALWAYS_INLINE bool time_block(struct core *core, struct reader *reader, struct place *place,
                                     const struct block *block, uint32_t first_uop, uint32_t access,
                                     bool is_strict)
{
    uint64_t step = core->issue_step;
    uint64_t memory_step = core->memory_step;
    if (UNLIKELY(block->is_string_step)) {
        step =
            (block->uops[0].size_bytes * TICKS_PER_CYCLE >> core->string_bits) / block->uop_count &
            ~FROM_MISS;
        memory_step = step;
    }
    const struct uop *end = block->uops + block->uop_count;
    for (const struct uop *uop = block->uops + first_uop; uop < end; uop++) {
        uint64_t issue = await_operands(core, uop, place->now);
        if (LIKELY(uop->kind < UOP_UNKNOWN)) {
            uint64_t done = cycle_start(issue) + core->latencies[uop->kind];
            core->ready[uop->destinations[0]] = done;
            core->ready[uop->destinations[1]] = done;
        } else if (LIKELY(uop->kind >= UOP_LOAD)) {
            uint64_t *history = history_of(reader, block, access);
            uint64_t address = *history;
            const uint32_t *next = place->cursor;
            issue = max_u64(issue, cycle_start(core->memory_free));
            if (LIKELY(address_decode(&next, &address)) &&
                UNLIKELY(!time_memory_uop(core, uop, address ^ reader->address_space, &issue,
                                          is_strict))) {
                place->now = issue;
                return stop_before(core, (uint32_t)(uop - block->uops), access);
            }
            core->memory_free = max_u64(core->memory_free, cycle_start(issue)) + memory_step;
            *history = address;
            place->cursor = next;
            access++;
        } else if (uop->kind == UOP_UNKNOWN) {
            /* What it writes may be unknown too, so everything after it waits. */
            issue = max_u64(issue, cycle_start(issue) + core->latencies[UOP_UNKNOWN] - step);
        } else {
            issue = await_misses(core, issue);
            issue = stall(core, issue, issue + core->latencies[uop->kind], COUNT_SYSTEM_CYCLES);
        }
        place->now = issue + step;
    }
    core->counters.of[COUNT_ISSUE_CYCLES] += step * block->uop_count;
    return true;
}

enum core_stop inorder_run(struct core *core, struct reader *reader, struct block_index index)
{
    return run_blocks(core, reader, index, time_branch, time_block, false);
}

enum core_stop inorder_run_strictly(struct core *core, struct reader *reader,
                                    struct block_index index)
{
    return run_blocks(core, reader, index, time_branch, time_block, true);
}
