/* Passes over code outside the region of interest: one cycle an instruction, and no accesses. */
#include "core/loop.h"
#include "core/models.h"

static void skip_accesses(struct reader *reader, const struct block *block, uint32_t first)
{
    for (uint32_t i = first; i < block->access_count; i++) {
        address_decode(&reader->cursor, history_of(reader, block, i));
    }
}

enum core_stop skip_run(struct core *core, struct reader *reader, struct block_index index)
{
    if (core->block != NULL) {
        skip_accesses(reader, core->block, core->done_accesses);
        core->block = NULL;
    }
    reader->branching = NULL;
    while (core->now >> TICK_BITS < core->limits.horizon_cycle) {
        const struct block *block = next_block(reader->cursor, reader->end, index);
        if (block == NULL) {
            return STOP_RECORD;
        }
        reader->cursor++;
        skip_accesses(reader, block, 0);
        core->counters.of[COUNT_INSTRUCTIONS] += block->instruction_count;
        core_wait(core, core_cycle(core) + block->instruction_count, COUNT_ISSUE_CYCLES);
    }
    return STOP_HORIZON;
}
