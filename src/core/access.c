#include "core/access.h"

static struct way *look_up(const struct private_cache *cache, uint64_t line)
{
    struct way *way = private_cache_guess(cache, line);
    return way_tag(way) >> TAG_STATE_BITS == line ? way : private_cache_find(cache, line);
}

static void touch(struct core *core, const struct private_cache *cache, uint64_t line,
                  struct way *way)
{
    private_cache_hint(cache, line, way);
    way->last_use = ++core->uses;
}

static uint64_t *first_free_mshr(struct core *core)
{
    uint64_t first = UINT64_MAX; /* a cycle, with the MSHR in its low bits */
    for (uint32_t i = 0; i < core->mshr_count; i++) {
        first = min_u64(first, core->mshr_free_cycles[i] << 8 | i);
    }
    return &core->mshr_free_cycles[first & UINT8_MAX];
}

struct completion access_slowly(struct core *core, uint64_t address, uint32_t size,
                                enum request request, uint64_t cycle)
{
    const struct private_cache *l1d = &core->client.l1d;
    struct completion completion = {cycle, cycle + l1d->latency_cycles};
    uint64_t last = (address + size - 1) >> core->line_bits;
    bool may_stop = true;
    for (uint64_t line = address >> core->line_bits; line <= last; line++) {
        struct way *way = look_up(l1d, line);
        if (way == NULL ||
            (request != REQUEST_READ && !private_cache_try_write(way, core->memory->protocol))) {
            uint64_t *mshr = first_free_mshr(core);
            completion.issue_cycle = max_u64(completion.issue_cycle, *mshr);
            if (may_stop && completion.issue_cycle >= core->limits.shared_before) {
                memory_expect_miss(core->memory, &core->client, line);
                core->wanted_cycle = completion.issue_cycle;
                return (struct completion){.done_cycle = NEVER};
            }
            may_stop = false;
            way = memory_miss(core->memory, &core->client, core->user, line, request,
                              completion.issue_cycle);
            *mshr = way->ready_cycle;
            core->drained_cycle = max_u64(core->drained_cycle, way->ready_cycle);
        }
        touch(core, l1d, line, way);
        completion.done_cycle = max_u64(completion.done_cycle, way->ready_cycle);
    }
    return completion;
}

bool fetch_slowly(struct core *core, uint64_t address_space)
{
    const struct private_cache *l1i = &core->client.l1i;
    uint64_t pc = core->block->pc ^ address_space;
    uint64_t first = pc >> core->line_bits;
    uint64_t last = (pc + core->block->code_bytes - 1) >> core->line_bits;
    for (uint64_t line = first + core->fetched_lines; line <= last; line++) {
        struct way *way = look_up(l1i, line);
        if (way == NULL) {
            uint64_t cycle = core->now >> TICK_BITS;
            if (cycle >= core->limits.shared_before) {
                core->wanted_cycle = cycle;
                core->fetched_lines = (uint32_t)(line - first);
                return false;
            }
            way = memory_fetch_miss(core->memory, &core->client, core->user, line, cycle);
            core_wait(core, way->ready_cycle - l1i->latency_cycles, COUNT_FETCH_CYCLES);
        }
        touch(core, l1i, line, way);
        core->counters.of[COUNT_L1I_ACCESSES]++;
    }
    core->fetched_lines = FETCHED;
    return true;
}
