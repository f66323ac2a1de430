/*
 * A set is its tag words in order of use, most recent first, so eight ways fill one host line.
 * The set's lock is a bit of the first word, and orders all access to the others.
 */
#include "mem/shared_cache.h"

#include "base/pages.h"
#include "par/wait.h"

#define LOCKED UINT64_C(1)
#define DIRTY UINT64_C(2)
#define FLAG_BITS 2

static size_t tag_bytes(const struct shared_cache *cache)
{
    return (cache->associativity << cache->set_bits) * cache->slice_count * sizeof *cache->tags;
}

bool shared_cache_init(struct shared_cache *cache, const struct cache_config *slice,
                       uint64_t line_bytes, uint32_t slice_count)
{
    *cache = (struct shared_cache){
        .associativity = slice->ways,
        .set_bits = log2_up(slice->size_bytes / line_bytes / slice->ways),
        .slice_count = slice_count,
    };
    cache->tags = pages_allocate(tag_bytes(cache));
    return cache->tags != NULL;
}

void shared_cache_destroy(struct shared_cache *cache)
{
    pages_free(cache->tags, tag_bytes(cache));
}

/* Returns the first tag. */
static uint64_t lock_set(_Atomic uint64_t *set)
{
    uint32_t round = 0;
    while ((atomic_fetch_or_explicit(set, LOCKED, memory_order_acquire) & LOCKED) != 0) {
        spin_back_off(round++);
    }
    return atomic_load_explicit(set, memory_order_relaxed) & ~LOCKED;
}

struct shared_outcome shared_cache_access(const struct shared_cache *cache, struct home home,
                                          bool is_write)
{
    _Atomic uint64_t *set = shared_cache_set(cache, home);
    uint64_t wanted = (home.index + 1) << FLAG_BITS; /* zero is an empty way */

    /* Move each tag back one way, until the one in hand is the line's or falls off the end. */
    uint64_t in_hand = lock_set(set);
    for (uint64_t way = 1; way < cache->associativity && (in_hand & ~DIRTY) != wanted; way++) {
        uint64_t next = atomic_load_explicit(&set[way], memory_order_relaxed);
        atomic_store_explicit(&set[way], in_hand, memory_order_relaxed);
        in_hand = next;
    }
    bool hit = (in_hand & ~DIRTY) == wanted;
    bool was_dirty = (in_hand & DIRTY) != 0;
    /* This store also unlocks. */
    atomic_store_explicit(set, wanted | (is_write || (hit && was_dirty) ? DIRTY : 0),
                          memory_order_release);
    return (struct shared_outcome){.hit = hit, .evicted_dirty = !hit && was_dirty};
}
