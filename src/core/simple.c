/*
 * The simple core: one cycle an instruction, and a stall for whatever a miss adds to a hit. A
 * block's accesses are made first, and its instructions counted after them.
 */
#include "core/loop.h"
#include "core/models.h"

static ALWAYS_INLINE void time_branch(struct core *core, struct reader *reader, struct place *place,
                                      const struct prepared *next)
{
    if (UNLIKELY(core->predicts)) {
        stall_for_branch(core, place, follow_branch(core, reader, next), TICKS_PER_CYCLE);
    }
}

static ALWAYS_INLINE bool take_shortcut(struct core *core, struct reader *reader,
                                        struct place *place, const struct prepared *prepared,
                                        uint32_t *hits)
{
    *hits = make_hits(core, reader, place, prepared, false);
    if (UNLIKELY(*hits < prepared->access_count)) {
        return false;
    }
    place->now += prepared->issue_ticks;
    return true;
}

/* False to stop. */
static ALWAYS_INLINE bool time_access(struct core *core, const struct uop *uop, uint64_t address)
{
    uint64_t cycle = core->now >> TICK_BITS;
    enum request request = request_of(uop->kind);
    if (must_take_turn(core, cycle)) {
        return false;
    }
    if (access_quickly(core, address, uop->size_bytes, request != REQUEST_READ) == NULL) {
        uint64_t done = access_slowly(core, address, uop->size_bytes, request, cycle).done_cycle;
        if (done == NEVER) {
            return false;
        }
        core->now = stall(core, core->now, (done - core->client.l1d.latency_cycles) << TICK_BITS,
                          COUNT_MEMORY_CYCLES);
    }
    core->counters.of[COUNT_ATOMICS] += uop->kind == UOP_ATOMIC;
    return true;
}

HOT static bool visit(struct core *core, struct reader *reader)
{
    const struct block *block = core->block->block;
    const struct uop *accesses = block->uops + block->uop_count;
    for (uint32_t i = (uint32_t)max_u64(core->done_accesses, core->made_hits);
         i < block->access_count; i++) {
        uint64_t *history = history_of(reader, block, i);
        uint64_t address = *history;
        const uint32_t *next = reader->cursor;
        if (UNLIKELY(!read_address(reader, &next, &address))) {
            uncount_access(core, accesses[i].kind);
        } else if (!time_access(core, &accesses[i], address)) {
            return stop_before(core, 0, i);
        }
        *history = address;
        reader->cursor = next;
    }
    core->now += core->block->issue_ticks;
    return true;
}

HOT enum core_stop simple_run(struct core *core, struct reader *reader, struct block_index index)
{
    return run_blocks(core, reader, index, time_branch, take_shortcut, visit);
}

enum core_stop simple_run_in_full(struct core *core, struct reader *reader,
                                  struct block_index index)
{
    return run_blocks(core, reader, index, time_branch, NULL, visit);
}
