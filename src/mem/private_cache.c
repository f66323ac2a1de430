#include "mem/private_cache.h"

#include <stdlib.h>

#include "base/pages.h"

#define HINTS_PER_LINE 4

bool private_cache_init(struct private_cache *cache, const struct cache_config *config,
                        uint64_t line_bytes)
{
    uint64_t lines = config->size_bytes / line_bytes;
    uint64_t hints = UINT64_C(1) << log2_up(HINTS_PER_LINE * lines);
    *cache = (struct private_cache){
        .ways = lines_allocate(lines * sizeof *cache->ways),
        .hints = lines_allocate(hints * sizeof *cache->hints),
        .hint_mask = hints - 1,
        .set_mask = lines / config->ways - 1,
        .associativity = config->ways,
        .latency_cycles = config->latency_cycles,
        .replacement = (enum replacement)config->replacement,
    };
    for (uint64_t i = 0; cache->ways != NULL && i < lines; i++) {
        atomic_init(&cache->ways[i].tag, TAG_EMPTY);
    }
    return cache->ways != NULL && cache->hints != NULL;
}

void private_cache_destroy(struct private_cache *cache)
{
    free(cache->ways);
    free(cache->hints);
}

static struct way *set_of(const struct private_cache *cache, uint64_t line)
{
    return &cache->ways[(line & cache->set_mask) * cache->associativity];
}

struct way *private_cache_find(const struct private_cache *cache, uint64_t line)
{
    struct way *set = set_of(cache, line);
    struct way *found = NULL;
    for (uint64_t i = 0; i < cache->associativity; i++) {
        found = way_tag(&set[i]) >> TAG_STATE_BITS == line ? &set[i] : found;
    }
    return found;
}

struct way *private_cache_oldest(const struct private_cache *cache, uint64_t line)
{
    struct way *set = set_of(cache, line);
    uint64_t oldest = UINT64_MAX; /* a time of use, with the way in its low bits */
    for (uint64_t i = 0; i < cache->associativity; i++) {
        uint64_t use = way_last_use(&set[i]) & -(uint64_t)(way_tag(&set[i]) != TAG_EMPTY);
        oldest = min_u64(oldest, use << 8 | i);
    }
    return &set[oldest & UINT8_MAX];
}

static uint64_t rrip_of(const struct way *way)
{
    return way_last_use(way) >= FIRST_USE ? 0 : way_last_use(way);
}

struct way *private_cache_victim(const struct private_cache *cache, uint64_t line, uint64_t use)
{
    struct way *victim = private_cache_oldest(cache, line);
    if (cache->replacement == REPLACEMENT_LRU || way_tag(victim) == TAG_EMPTY) {
        return victim;
    }
    struct way *set = set_of(cache, line);
    if (cache->replacement == REPLACEMENT_RANDOM) {
        return &set[random_way(line, use, cache->associativity)];
    }
    victim = set;
    for (uint64_t i = 1; i < cache->associativity; i++) {
        victim = rrip_of(&set[i]) > rrip_of(victim) ? &set[i] : victim;
    }
    uint64_t ageing = RRIP_DISTANT - rrip_of(victim);
    for (uint64_t i = 0; ageing > 0 && i < cache->associativity; i++) {
        way_use(&set[i], rrip_of(&set[i]) + ageing);
    }
    return victim;
}
