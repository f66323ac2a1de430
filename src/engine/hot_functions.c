/* A profile's list of the costliest functions. */
#include <stdlib.h>

#include "engine/hotspots.h"

/* A block of no known function stands for itself. */
static bool add_block(struct map *functions, const struct naming *naming,
                      const struct block_cost *block)
{
    struct site site = site_of(naming, block->pc);
    uint64_t start = block->pc - (site.symbol.name != NULL ? site.offset - site.symbol.address : 0);
    struct block_cost *sum = map_obtain(functions, start, sizeof *sum);
    if (sum == NULL) {
        return false;
    }
    sum->pc = start;
    block_cost_add(sum, block);
    return true;
}

static json_t *function_json(const struct naming *naming, const struct hotspot *spot)
{
    const struct block_cost *cost = spot->details;
    struct site site = site_of(naming, cost->pc);
    json_t *object = json_object();
    bool ok = json_put(object, "name", function_name(site)) &&
              json_put(object, "module", json_text(site.symbol.module)) &&
              json_put(object, "program", json_count(site.program)) &&
              json_put(object, "address", address_json(cost->pc)) &&
              json_put(object, "instructions", json_count(cost->instructions)) &&
              json_put(object, "cycles", json_count(cost->ticks >> TICK_BITS)) &&
              json_put(object, "stall_cycles", json_count(spot->costs[COST_CYCLES])) &&
              json_put(object, "memory_cycles", json_count(cost->memory_ticks >> TICK_BITS)) &&
              json_put(object, "l1d_misses", json_count(cost->l1d_misses)) &&
              put_sharing(object, cost->sharing);
    return json_keep_if(object, ok);
}

json_t *hot_functions_json(const struct naming *naming)
{
    struct map functions = {0};
    bool ok = true;
    for (uint32_t core = 0; ok && core < naming->profile->core_count; core++) {
        const struct map *blocks = &naming->profile->cores[core].blocks;
        for (size_t i = 0; ok && i < blocks->capacity; i++) {
            ok = blocks->entries[i].value == NULL ||
                 add_block(&functions, naming, blocks->entries[i].value);
        }
    }
    struct ranking ranking = {0};
    for (size_t i = 0; ok && i < functions.capacity; i++) {
        const struct block_cost *cost = functions.entries[i].value;
        if (cost != NULL) {
            ranking_offer(&ranking,
                          (struct hotspot){
                              cost->pc,
                              {(cost->ticks - min_u64(cost->ticks, cost->issue_ticks)) >> TICK_BITS,
                               cost->sharing.true_count + cost->sharing.false_count},
                              cost});
        }
    }
    json_t *array = ok ? ranking_json(&ranking, naming, function_json) : NULL;
    map_clear(&functions, free);
    return array;
}
