#include "config/conflicts.h"

#include "base/bits.h"
#include "config/dram.h"
#include "config/layout.h"

struct conflict config_find_conflict(const struct phasim_config *config)
{
    const struct phasim_config *c = config;
    const char *own_network = "a snooping machine has its own bus and crossbar";
    const char *one_region = "only one thing can say where the region is";
    const char *no_shared_cache = "there is no shared cache";
    bool has_shared_cache = config_last_level(c).slice->size_bytes > 0;
    uint64_t topology = c->network.topology;
    bool is_snooping = c->coherence.directory == DIRECTORY_SNOOP;
    bool is_l2_shared = c->l2_private == 0;
    uint64_t protocol = c->coherence.protocol;
    bool updates_memory = protocol == PROTOCOL_UPDATE || protocol == PROTOCOL_COMPETITIVE ||
                          protocol == PROTOCOL_CLEAN;
    uint64_t consistency = c->core.consistency;
    bool has_blocks = c->l2_block_bytes > c->cache.line_bytes;
    const struct layout layout = layout_of(c);
    bool has_dies = layout.dies > 1;
    const uint64_t *dies = layout.has_hubs ? &c->chip.cores_per_die : &c->chip.sockets;
    bool is_sliced = config_is_sliced(c);
    const uint64_t *slices = c->slices.count != 1 ? &c->slices.count : &c->slices.representative;
    const struct {
        bool holds;
        struct conflict conflict;
    } rules[] = {
        {c->write_cache.lines > 0 &&
             (consistency == CONSISTENCY_SC || consistency == CONSISTENCY_PC),
         {&c->write_cache.lines, &c->core.consistency, "writes may not be merged"}},
        {consistency > CONSISTENCY_TSO && c->core.model == CORE_OOO,
         {&c->core.consistency, &c->core.model, "that core writes in order, under sc or tso"}},
        {consistency > CONSISTENCY_SC && c->core.model == CORE_SIMPLE &&
             c->store_buffer.entries == 0,
         {&c->core.consistency, &c->core.model,
          "without a store buffer, that core waits for every store"}},
        {config_merges_writes(c) && c->cache.line_bytes > 512,
         {&c->write_cache.lines, &c->cache.line_bytes, "it merges at most 64 words"}},
        {protocol == PROTOCOL_SCI && c->coherence.directory != DIRECTORY_LIST,
         {&c->coherence.protocol, &c->coherence.directory, "sci keeps its sharers in a list"}},
        {c->coherence.migratory != 0 && updates_memory,
         {&c->coherence.migratory, &c->coherence.protocol, "it needs writers that take ownership"}},
        {c->chip.cores % c->chip.sockets != 0,
         {&c->chip.sockets, &c->chip.cores, "each socket has the same number of cores"}},
        {layout.dies > MAX_DIES, {dies, &c->chip.cores, "a machine has at most 32 dies"}},
        {layout_is_packaged(layout) && is_snooping,
         {dies, &c->coherence.directory, "a snooping bus stays on one die"}},
        {has_dies && is_l2_shared,
         {dies, &c->l2_private, "each die has an L3, behind private L2s"}},
        {has_dies && c->coherence.directory != DIRECTORY_FULL,
         {dies, &c->coherence.directory, "between dies, only a full directory is modelled"}},
        {has_dies && updates_memory,
         {dies, &c->coherence.protocol, "between dies, writers take ownership"}},
        {has_dies && c->coherence.migratory != 0,
         {dies, &c->coherence.migratory, "lines do not migrate between dies"}},
        {has_dies && c->cache.inclusion == INCLUSION_INCLUSIVE,
         {dies, &c->cache.inclusion, "the L3 of a die is exclusive or non_inclusive"}},
        {c->memory.model == MEMORY_FIXED && !layout.has_hubs &&
             c->memory.controllers > layout.clusters_per_die,
         {&c->memory.controllers, &c->chip.cores, "each needs a cluster of its own to sit with"}},
        {c->memory.model == MEMORY_DRAM && c->chip.frequency_mhz < MIN_DRAM_CHIP_MHZ,
         {&c->memory.model, &c->chip.frequency_mhz,
          "DRAM is timed in the chip's cycles, which are too coarse below 500 MHz"}},
        {c->l1d_write == WRITE_THROUGH && is_l2_shared,
         {&c->l1d_write, &c->l2_private, "it writes through to a private L2"}},
        {c->prefetch.cache_lines > 0 && is_l2_shared,
         {&c->prefetch.cache_lines, &c->l2_private,
          "a private L2 keeps the prefetch cache coherent"}},
        {c->prefetch.level == PREFETCH_TO_L2 && is_l2_shared,
         {&c->prefetch.level, &c->l2_private, "that is for a private L2; use shared"}},
        {c->write_cache.lines > 0 && c->store_buffer.entries == 0,
         {&c->write_cache.lines, &c->store_buffer.entries, "a store buffer feeds the write cache"}},
        {has_blocks && is_l2_shared,
         {&c->l2_block_bytes, &c->l2_private, "only a private L2 has sub-blocks"}},
        {c->l2_block_bytes != 0 && c->l2_block_bytes < c->cache.line_bytes,
         {&c->l2_block_bytes, &c->cache.line_bytes, "a block is at least one line"}},
        {has_blocks && c->l2.size_bytes % (c->l2_block_bytes * c->l2.ways) != 0,
         {&c->l2_block_bytes, &c->l2.size_bytes, "each way must hold a block, or several"}},
        {c->prefetch.level == PREFETCH_TO_SHARED && !has_shared_cache,
         {&c->prefetch.level, &c->l3.size_bytes, no_shared_cache}},
        {c->l3_prefetcher != PREFETCHER_NONE && (is_l2_shared || !has_shared_cache),
         {&c->l3_prefetcher, is_l2_shared ? &c->l2_private : &c->l3.size_bytes, "there is no L3"}},
        {c->cache.inclusion != INCLUSION_NONE && !has_shared_cache,
         {&c->cache.inclusion, &c->l3.size_bytes, no_shared_cache}},
        {c->cache.inclusion == INCLUSION_EXCLUSIVE && updates_memory,
         {&c->cache.inclusion, &c->coherence.protocol,
          "its writes update the shared cache's copy"}},
        {c->memory.fault_occupancy_cycles > c->memory.fault_cycles,
         {&c->memory.fault_occupancy_cycles, &c->memory.fault_cycles, "it is a part of that time"}},
        {c->network.dimensions != 0 && topology != TOPOLOGY_MESH && topology != TOPOLOGY_TORUS,
         {&c->network.dimensions, &c->network.topology, "only a mesh or a torus has a choice"}},
        {c->network.one_way != 0 && topology != TOPOLOGY_RING && topology != TOPOLOGY_TORUS,
         {&c->network.one_way, &c->network.topology, "only a ring or a torus leads back round"}},
        {is_snooping && topology != TOPOLOGY_MESH,
         {&c->network.topology, &c->coherence.directory, own_network}},
        {is_snooping && c->network.dimensions != 0,
         {&c->network.dimensions, &c->coherence.directory, own_network}},
        {is_snooping && c->network.local_bus_cycles != 0,
         {&c->network.local_bus_cycles, &c->coherence.directory, own_network}},
        {config_switches_bridge(c) && c->bridge.outside == c->bridge.kind,
         {&c->bridge.outside, &c->bridge.kind, "there is nothing to switch between"}},
        {c->region.function.length > 0 && c->region.roi != 0,
         {&c->region.function.length, &c->region.roi, one_region}},
        {c->region.parallel != 0 && (c->region.roi != 0 || c->region.function.length > 0),
         {&c->region.parallel, c->region.roi != 0 ? &c->region.roi : &c->region.function.length,
          one_region}},
        {c->region.parallel != 0 && (c->sample.enabled != 0 || c->profile.enabled != 0),
         {&c->region.parallel, c->sample.enabled != 0 ? &c->sample.enabled : &c->profile.enabled,
          "the region's end is known only afterwards, so name its function with region.function"}},
        {c->region.limit_each_instructions > 0 && c->region.limit_instructions > 0,
         {&c->region.limit_each_instructions, &c->region.limit_instructions,
          "a program either stops at its limit or runs on"}},
        {c->sample.enabled != 0 && c->profile.enabled != 0,
         {&c->sample.enabled, &c->profile.enabled, "a profile would cover only the windows"}},
        {c->sample.enabled != 0 && config_switches_bridge(c),
         {&c->sample.enabled, c->bridge.roi != 0 ? &c->bridge.roi : &c->bridge.after_instructions,
          "the rates of one bridge do not hold on another"}},
        {is_sliced && c->sample.enabled != 0,
         {slices, &c->sample.enabled, "to estimate from a few slices, use slices.representative"}},
        {is_sliced && config_switches_bridge(c),
         {slices, c->bridge.roi != 0 ? &c->bridge.roi : &c->bridge.after_instructions,
          "a slice is warmed for one bridge"}},
        {is_sliced && c->region.limit_each_instructions > 0,
         {slices, &c->region.limit_each_instructions,
          "a mix has no cuts that hold on any machine"}},
        {is_sliced && c->profile.diagram_cycle != 0,
         {slices, &c->profile.diagram_cycle, "a slice does not know in which cycle it starts"}},
        {c->slices.representative != 0 && c->profile.enabled != 0,
         {&c->slices.representative, &c->profile.enabled,
          "a profile would cover only the slices that are simulated"}},
    };
    for (size_t i = 0; i < COUNT_OF(rules); i++) {
        if (rules[i].holds) {
            return rules[i].conflict;
        }
    }
    return (struct conflict){0};
}
