/* How every core model reads its stream and uses its first-level caches. */
#ifndef PHASIM_CORE_ACCESS_H
#define PHASIM_CORE_ACCESS_H

#include "core/core.h"

/* Returns the later of two ticks, and counts the difference. */
static ALWAYS_INLINE uint64_t stall(struct core *core, uint64_t now, uint64_t until,
                                    enum counter reason)
{
    until = max_u64(now, until);
    core->counters.of[reason] += until - now;
    return until;
}

/* The block that the next record names; NULL if the engine must look at the record. */
static ALWAYS_INLINE const struct block *next_block(const uint32_t *cursor, const uint32_t *end,
                                                    struct block_index index)
{
    return LIKELY(cursor < end && *cursor < index.count) ? index.blocks[*cursor] : NULL;
}

static ALWAYS_INLINE void count_block(struct core *core, const struct block *block)
{
    core->counters.of[COUNT_INSTRUCTIONS] += block->instruction_count;
    core->counters.of[COUNT_UOPS] += block->uop_count;
    core->counters.of[COUNT_UNKNOWN_INSTRUCTIONS] += block->unknown_count;
}

static ALWAYS_INLINE enum request request_of(uint32_t kind)
{
    return kind == UOP_STORE ? REQUEST_WRITE : kind == UOP_ATOMIC ? REQUEST_ATOMIC : REQUEST_READ;
}

static ALWAYS_INLINE void count_access(struct core *core, uint32_t kind)
{
    _Static_assert(COUNT_ATOMICS - COUNT_LOADS == UOP_ATOMIC - UOP_LOAD, "in the same order");
    core->counters.of[COUNT_LOADS + kind - UOP_LOAD] += kind != UOP_PREFETCH;
}

/* The common case: one line, where the hint says, and already Modified if it is written. */
static ALWAYS_INLINE struct way *access_quickly(struct core *core, uint64_t address, uint32_t size,
                                                bool is_write)
{
    uint64_t line = address >> core->line_bits;
    struct way *way = private_cache_guess(&core->client.l1d, line);
    /* Comparing with the last byte's line also turns away an access that spans two. */
    uint64_t last_line = (address + size - 1) >> core->line_bits;
    uint64_t difference = way_tag(way) ^ tag_of(line, STATE_MODIFIED);
    difference &= is_write ? UINT64_MAX : ~TAG_STATE_MASK;
    if (UNLIKELY((difference | (line ^ last_line)) != 0)) {
        return NULL;
    }
    way->last_use = ++core->uses;
    return way;
}

struct completion {
    uint64_t issue_cycle; /* later than was asked for, if every MSHR was busy */
    uint64_t done_cycle;  /* NEVER if the core must stop: wanted_cycle is then set */
};

/* Any access. After a stop it is simply made again. */
struct completion access_slowly(struct core *core, uint64_t address, uint32_t size,
                                enum request request, uint64_t cycle);

/* Fetches the rest of core->block, stalling core->now. False if the core must stop. */
bool fetch_slowly(struct core *core, uint64_t address_space);

/* The common case: the block lies in one or two lines, where the hints say. */
static ALWAYS_INLINE bool fetch_quickly(struct core *core, const struct block *block,
                                        uint64_t address_space)
{
    const struct private_cache *l1i = &core->client.l1i;
    uint64_t pc = block->pc ^ address_space;
    uint64_t first = pc >> core->line_bits;
    uint64_t last = (pc + block->code_bytes - 1) >> core->line_bits;
    if (UNLIKELY(block->code_bytes == 0)) {
        return true;
    }
    struct way *first_way = private_cache_guess(l1i, first);
    struct way *last_way = private_cache_guess(l1i, last);
    if (UNLIKELY(((way_tag(first_way) ^ tag_of(first, STATE_SHARED)) |
                  (way_tag(last_way) ^ tag_of(last, STATE_SHARED)) | (last - first) >> 1) != 0)) {
        return false;
    }
    first_way->last_use = core->uses + 1;
    last_way->last_use = core->uses += 2;
    core->counters.of[COUNT_L1I_ACCESSES] += last - first + 1;
    return true;
}

#endif
