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

struct way *private_cache_victim(const struct private_cache *cache, uint64_t line)
{
    struct way *set = set_of(cache, line);
    uint64_t oldest = UINT64_MAX; /* a time of use, with the way in its low bits */
    for (uint64_t i = 0; i < cache->associativity; i++) {
        uint64_t use = set[i].last_use & -(uint64_t)(way_tag(&set[i]) != TAG_EMPTY);
        oldest = min_u64(oldest, use << 8 | i);
    }
    return &set[oldest & UINT8_MAX];
}

bool private_cache_try_write(struct way *way, const struct protocol *protocol)
{
    /* A compare-and-swap, since another worker may be taking the line away. */
    uint64_t tag = way_tag(way);
    return tag_state(tag) == STATE_MODIFIED ||
           (protocol->states[tag_state(tag)].is_writable &&
            atomic_compare_exchange_strong_explicit(&way->tag, &tag,
                                                    (tag & ~TAG_STATE_MASK) | STATE_MODIFIED,
                                                    memory_order_relaxed, memory_order_relaxed));
}

enum line_state private_cache_invalidate(const struct private_cache *cache, uint64_t line)
{
    struct way *way = private_cache_find(cache, line);
    return way == NULL
               ? STATE_INVALID
               : tag_state(atomic_exchange_explicit(&way->tag, TAG_EMPTY, memory_order_relaxed));
}

enum line_state private_cache_share(const struct private_cache *cache, uint64_t line,
                                    const struct protocol *protocol)
{
    struct way *way = private_cache_find(cache, line);
    if (way == NULL) {
        return STATE_INVALID;
    }
    /* The owner may be making the line Modified. */
    uint64_t tag = way_tag(way);
    for (;;) {
        uint64_t next = tag_of(line, protocol->states[tag_state(tag)].after_remote_read);
        if (next == tag || atomic_compare_exchange_weak_explicit(
                               &way->tag, &tag, next, memory_order_relaxed, memory_order_relaxed)) {
            return tag_state(tag);
        }
    }
}
