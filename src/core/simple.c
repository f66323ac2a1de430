/* The simple core: one cycle an instruction, and a stall for whatever a miss adds to a hit. */
#include "core/loop.h"
#include "core/models.h"

static ALWAYS_INLINE void time_branch(struct core *core, struct reader *reader, struct place *place,
                                      const struct block *next)
{
    if (UNLIKELY(core->predicts)) {
        stall_for_branch(core, place, follow_branch(core, reader, next), TICKS_PER_CYCLE);
    }
}

/* A block's accesses are made first, and its instructions counted after them. */
static ALWAYS_INLINE bool time_block(struct core *core, struct reader *reader, struct place *place,
                                     const struct block *block, uint32_t first_uop,
                                     uint32_t first_access, bool is_strict)
{
    (void)first_uop;
    const struct uop *accesses = block->uops + block->uop_count;
    for (uint32_t i = first_access; i < block->access_count; i++) {
        uint64_t *history = history_of(reader, block, i);
        uint64_t address = *history;
        const uint32_t *next = place->cursor;
        if (LIKELY(address_decode(&next, &address))) {
            struct uop uop = accesses[i];
            uint64_t cycle = place->now >> TICK_BITS;
            uint64_t physical = address ^ reader->address_space;
            if (must_take_turn(core, cycle, is_strict)) {
                return stop_before(core, 0, i);
            }
            bool is_write = uop.kind == UOP_STORE || uop.kind == UOP_ATOMIC;
            if (UNLIKELY(access_quickly(core, physical, uop.size_bytes, is_write) == NULL)) {
                uint64_t done =
                    access_slowly(core, physical, uop.size_bytes, request_of(uop.kind), cycle)
                        .done_cycle;
                if (done == NEVER) {
                    return stop_before(core, 0, i);
                }
                place->now =
                    stall(core, place->now, (done - core->client.l1d.latency_cycles) << TICK_BITS,
                          COUNT_MEMORY_CYCLES);
            }
            count_access(core, uop.kind);
            *history = address;
        }
        place->cursor = next;
    }
    uint64_t ticks = (uint64_t)block->instruction_count << TICK_BITS;
    core->counters.of[COUNT_ISSUE_CYCLES] += ticks;
    place->now += ticks;
    return true;
}

enum core_stop simple_run(struct core *core, struct reader *reader, struct block_index index)
{
    return run_blocks(core, reader, index, time_branch, time_block, false);
}

enum core_stop simple_run_strictly(struct core *core, struct reader *reader,
                                   struct block_index index)
{
    return run_blocks(core, reader, index, time_branch, time_block, true);
}
