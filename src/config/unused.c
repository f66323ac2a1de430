#include "config/unused.h"

#include "base/bits.h"
#include "config/layout.h"
#include "config/vocabulary.h"

const char *config_unmet_need(const struct phasim_config *config, const struct parameter *parameter)
{
    const struct phasim_config *c = config;
    bool has_tlbs = c->tlb.data_entries + c->tlb.code_entries > 0;
    bool has_l3 = config_has_l3(c);
    bool predicts = config_predicts(c);
    const char *needs_l3 = "an L3, which l2.private gives";
    const char *needs_predictor = "a core.model other than simple, or branch.on_simple";
    const struct {
        const char *start; /* of the keys; the first row that fits decides */
        bool is_met;
        const char *need;
    } rows[] = {
        {"ooo.", c->core.model == CORE_OOO, "core.model = ooo"},
        {"core.memory_width", c->core.model == CORE_INORDER, "core.model = inorder"},
        {"branch.penalty", predicts && c->core.model != CORE_OOO,
         predicts ? "a core.model other than ooo, which uses ooo.depth" : needs_predictor},
        {"branch.history", predicts && config_policy_reads(c, "branch.history"),
         predicts ? "branch.predictor = gshare or tournament" : needs_predictor},
        {"branch.", predicts, needs_predictor},
        {"coherence.threshold", c->coherence.protocol == PROTOCOL_COMPETITIVE,
         "coherence.protocol = competitive"},
        {"coherence.pointers", c->coherence.directory == DIRECTORY_LIMITED,
         "coherence.directory = limited"},
        {"coherence.overflow", c->coherence.directory == DIRECTORY_LIMITED,
         "coherence.directory = limited"},
        {"bus.", c->coherence.directory == DIRECTORY_SNOOP, "coherence.directory = snoop"},
        {"store_buffer.entries", c->core.consistency != CONSISTENCY_SC,
         "a core.consistency other than sc"},
        {"store_buffer.", c->store_buffer.entries > 0, "store_buffer.entries"},
        {"write_cache.", c->write_cache.lines > 0, "write_cache.lines"},
        {"prefetch.level", c->prefetch.hardware != PREFETCHER_NONE, "prefetch.hardware"},
        {"prefetch.degree", config_policy_reads(c, "prefetch.degree"),
         "prefetch.hardware = next_line or stride"},
        {"prefetch.distance", config_policy_reads(c, "prefetch.distance"),
         "prefetch.hardware = stride"},
        {"l3.size", c->l2_private != 0, needs_l3},
        {"l3.", has_l3, needs_l3},
        {"prefetch.cache", c->prefetch.software != 0, "prefetch.software"},
        {"l2.mshrs", c->l2_private != 0, "l2.private"},
        {"l2.bandwidth", c->l2_private != 0, "l2.private"},
        {"coherence.snoop_latency", c->coherence.directory != DIRECTORY_SNOOP,
         "a directory; on a bus, use bus.copyback_latency"},
        {"die.hub_bandwidth", c->chip.cores_per_die != 0 && c->memory.model == MEMORY_DRAM,
         "chip.cores_per_die and memory.model = dram"},
        {"die.", c->chip.cores_per_die != 0, "chip.cores_per_die"},
        {"socket.", c->chip.sockets > 1, "chip.sockets"},
        {"memory.latency", c->memory.model == MEMORY_FIXED, "memory.model = fixed"},
        {"memory.bandwidth", c->memory.model == MEMORY_FIXED, "memory.model = fixed"},
        {"memory.clusters", c->memory.controllers == 0, "memory.controllers = auto"},
        {"memory.placement", c->chip.sockets > 1 || !config_nodes_are_sockets(c), "chip.sockets"},
        {"energy.l3_", has_l3, needs_l3},
        {"energy.die_link", c->chip.cores_per_die != 0, "chip.cores_per_die"},
        {"energy.socket_link", c->chip.sockets > 1, "chip.sockets"},
        {"dram.", c->memory.model == MEMORY_DRAM, "memory.model = dram"},
        {"tlb.ways", has_tlbs, "tlb.data_entries or tlb.code_entries"},
        {"tlb.l2_entries", has_tlbs, "tlb.data_entries or tlb.code_entries"},
        {"tlb.l2_", c->tlb.l2_entries > 0, "tlb.l2_entries"},
        {"tlb.walk_cache", c->tlb.walk == WALK_CACHES, "tlb.walk = caches"},
        {"tlb.walk_latency", c->tlb.walk == WALK_FIXED, "tlb.walk = fixed"},
        {"tlb.walk", has_tlbs, "tlb.data_entries or tlb.code_entries"},
        {"sync.awake_latency", c->sync.awake_for_cycles > 0, "sync.awake_for"},
        {"sync.lead", c->sync.feedback != 0, "sync.feedback"},
        {"bridge.outside", config_switches_bridge(c), "bridge.roi or bridge.after"},
        {"region.warm", config_has_markers(c) || c->region.skip_instructions > 0,
         "region.roi or region.skip"},
        {"slices.samples", c->slices.representative != 0, "slices.representative"},
        {"slices.tolerance", config_is_sliced(c), "slices.count"},
        {"sample.seed", c->sample.enabled != 0 || c->slices.representative != 0,
         "sample.enabled or slices.representative"},
        {"sample.", c->sample.enabled != 0, "sample.enabled"},
    };
    for (size_t i = 0; parameter_get(parameter, c) != parameter->initial && i < COUNT_OF(rows);
         i++) {
        if (strncmp(parameter->key, rows[i].start, strlen(rows[i].start)) == 0) {
            return rows[i].is_met ? NULL : rows[i].need;
        }
    }
    return NULL;
}
