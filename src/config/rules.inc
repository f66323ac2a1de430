/*
 * The rules that tie several keys together. They are compiled into phasim (rules.c), and written
 * into the designer's page as a script (report/designer_rules.c). So an expression here must mean the
 * same in C and in JavaScript: no casts, no `/`, and no calls but min_u64(), max_u64(), divide_up()
 * and divide_down(). An includer defines the macros of the parts that it wants.
 *
 * `c` is the configuration, and KEY(member) stands for the key of one of its members.
 */

/* ---- The constants of enumerations that the rules use ---- */

#ifdef CONSTANT
CONSTANT(CONSISTENCY_PC)
CONSTANT(CONSISTENCY_SC)
CONSTANT(CONSISTENCY_TSO)
CONSTANT(CONSISTENCY_WC)
CONSTANT(CORE_OOO)
CONSTANT(CORE_SIMPLE)
CONSTANT(DIRECTORY_FULL)
CONSTANT(DIRECTORY_LIST)
CONSTANT(DIRECTORY_SNOOP)
CONSTANT(INCLUSION_EXCLUSIVE)
CONSTANT(INCLUSION_INCLUSIVE)
CONSTANT(INCLUSION_NONE)
CONSTANT(MEMORY_DRAM)
CONSTANT(MEMORY_FIXED)
CONSTANT(PREFETCHER_NONE)
CONSTANT(PREFETCH_TO_L2)
CONSTANT(PREFETCH_TO_SHARED)
CONSTANT(PROTOCOL_CLEAN)
CONSTANT(PROTOCOL_COMPETITIVE)
CONSTANT(PROTOCOL_SCI)
CONSTANT(PROTOCOL_UPDATE)
CONSTANT(TOPOLOGY_MESH)
CONSTANT(TOPOLOGY_RING)
CONSTANT(TOPOLOGY_TORUS)
CONSTANT(WRITE_THROUGH)
#endif

/* ---- TERM(name, value) ---- */

#ifdef TERM
TERM(line_bytes, c->cache.line_bytes)
TERM(is_l2_shared, c->l2_private == 0)
TERM(has_shared_cache, (is_l2_shared ? c->l2.size_bytes : c->l3.size_bytes) > 0)
TERM(has_blocks, c->l2_block_bytes > line_bytes)
TERM(topology, c->network.topology)
TERM(is_snooping, c->coherence.directory == DIRECTORY_SNOOP)
TERM(protocol, c->coherence.protocol)
TERM(updates_memory,
     protocol == PROTOCOL_UPDATE || protocol == PROTOCOL_COMPETITIVE || protocol == PROTOCOL_CLEAN)
TERM(consistency, c->core.consistency)
TERM(has_hubs, c->chip.cores_per_die != 0)
TERM(socket_cores, max_u64(divide_down(c->chip.cores, c->chip.sockets), 1))
TERM(die_cores, has_hubs ? min_u64(c->chip.cores_per_die, socket_cores) : socket_cores)
TERM(clusters_per_die, divide_up(die_cores, c->chip.cores_per_cluster))
TERM(dies, divide_up(socket_cores, die_cores) * c->chip.sockets)
TERM(has_dies, dies > 1)
TERM(dies_key, has_hubs ? KEY(chip.cores_per_die) : KEY(chip.sockets))
TERM(switches_bridge, c->bridge.roi != 0 || c->bridge.after_instructions > 0)
TERM(is_sliced, c->slices.count != 1 || c->slices.representative != 0)
TERM(slices_key, c->slices.count != 1 ? KEY(slices.count) : KEY(slices.representative))
#endif

/*
 * ---- RULE(is broken, message, values...) ----
 * In a message, %k is a key with its value, %n a number, %b a size, and %r the ratio of two values.
 */

#ifdef RULE
/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names of members */
#define SET_BYTES(cache) (c->cache.ways * line_bytes)
#define SETS(cache) divide_down(c->cache.size_bytes, SET_BYTES(cache))
#define WHOLE_SETS(exists, cache)                                                                  \
    RULE((exists) && SETS(cache) == 0,                                                             \
         "%k, %k and %k give less than one set; the size must be at least %b",                     \
         KEY(cache.size_bytes), KEY(cache.ways), LINE_KEY, SET_BYTES(cache))                       \
    RULE((exists) && SETS(cache) > 0 && c->cache.size_bytes % SET_BYTES(cache) != 0,               \
         "%k, %k and %k give %r sets, which is not a whole number; the nearest sizes are %b and "  \
         "%b",                                                                                     \
         KEY(cache.size_bytes), KEY(cache.ways), LINE_KEY, c->cache.size_bytes, SET_BYTES(cache),  \
         SETS(cache) * SET_BYTES(cache), (SETS(cache) + 1) * SET_BYTES(cache))
#define FEW_LINES(exists, cache, most)                                                             \
    RULE((exists) && divide_down(c->cache.size_bytes, line_bytes) > (most),                        \
         "%k and %k give %n lines; a private cache has at most %n", KEY(cache.size_bytes),         \
         LINE_KEY, divide_down(c->cache.size_bytes, line_bytes), most)
#define WHOLE_TABLE(entries, ways)                                                                 \
    RULE(c->entries % c->ways != 0, "%k and %k do not give a whole number of sets", KEY(entries),  \
         KEY(ways))
#define LINE_KEY KEY(cache.line_bytes)
/* NOLINTEND(bugprone-macro-parentheses) */
FEW_LINES(true, l1d, 65536)
WHOLE_SETS(true, l1d)
FEW_LINES(true, l1i, 65536)
WHOLE_SETS(true, l1i)
FEW_LINES(!is_l2_shared, l2, 1048576)
WHOLE_SETS(!is_l2_shared || has_shared_cache, l2)
WHOLE_SETS(!is_l2_shared && has_shared_cache, l3)
WHOLE_TABLE(tlb.data_entries, tlb.ways)
WHOLE_TABLE(tlb.code_entries, tlb.ways)
WHOLE_TABLE(tlb.l2_entries, tlb.l2_ways)
WHOLE_TABLE(write_cache.lines, write_cache.ways)
RULE(c->chip.cores * c->core.threads > MAX_CORES,
     "%k conflicts with %k: a chip has at most %n hardware threads", KEY(core.threads),
     KEY(chip.cores), MAX_CORES)
#endif

/*
 * ---- CONFLICT(is broken, first key, second key, cause) ----
 * The first depends on the second, and goes with any value of it once it has its default.
 */

#ifdef CONFLICT
CONFLICT(c->write_cache.lines > 0 &&
             (consistency == CONSISTENCY_SC || consistency == CONSISTENCY_PC),
         KEY(write_cache.lines), KEY(core.consistency),
         "a write cache merges stores, which sc and pc forbid")
CONFLICT(consistency > CONSISTENCY_TSO && c->core.model == CORE_OOO,
         KEY(core.consistency), KEY(core.model),
         "that core writes in order, so it takes only sc or tso")
CONFLICT(consistency > CONSISTENCY_SC && c->core.model == CORE_SIMPLE &&
             c->store_buffer.entries == 0,
         KEY(core.consistency), KEY(core.model),
         "without a store buffer, that core waits for every store")
CONFLICT(c->write_cache.lines > 0 && consistency >= CONSISTENCY_WC && c->cache.line_bytes > 512,
         KEY(write_cache.lines), KEY(cache.line_bytes),
         "a write cache merges lines of at most 512 bytes")
CONFLICT(protocol == PROTOCOL_SCI && c->coherence.directory != DIRECTORY_LIST,
         KEY(coherence.protocol), KEY(coherence.directory),
         "sci keeps its sharers in a list, so the directory must be list")
CONFLICT(c->coherence.migratory != 0 && updates_memory,
         KEY(coherence.migratory), KEY(coherence.protocol),
         "lines migrate only under msi, mesi, moesi or sci")
CONFLICT(c->chip.cores % c->chip.sockets != 0,
         KEY(chip.sockets), KEY(chip.cores), "the cores must divide evenly between the sockets")
CONFLICT(dies > MAX_DIES, dies_key, KEY(chip.cores), "a machine has at most 32 dies")
CONFLICT((has_hubs || c->chip.sockets > 1) && is_snooping,
         dies_key, KEY(coherence.directory), "a snooping bus stays on one die")
CONFLICT(has_dies && is_l2_shared,
         dies_key, KEY(l2_private), "several dies need a private L2 for each core")
CONFLICT(has_dies && c->coherence.directory != DIRECTORY_FULL,
         dies_key, KEY(coherence.directory), "between dies, only a full directory is modelled")
CONFLICT(has_dies && updates_memory,
         dies_key, KEY(coherence.protocol),
         "between dies, only protocols that invalidate are modelled")
CONFLICT(has_dies && c->coherence.migratory != 0,
         dies_key, KEY(coherence.migratory), "migratory lines are not modelled between dies")
CONFLICT(has_dies && c->cache.inclusion == INCLUSION_INCLUSIVE,
         dies_key, KEY(cache.inclusion),
         "with several dies, the L3 must be exclusive or non_inclusive")
CONFLICT(c->memory.model == MEMORY_FIXED && !has_hubs && c->memory.controllers > clusters_per_die,
         KEY(memory.controllers), KEY(chip.cores),
         "a die cannot have more controllers than clusters")
CONFLICT(c->memory.model == MEMORY_DRAM && c->chip.frequency_mhz < MIN_DRAM_CHIP_MHZ,
         KEY(memory.model), KEY(chip.frequency_mhz),
         "DRAM is timed in the chip's cycles, which are too coarse below 500 MHz")
CONFLICT(c->l1d_write == WRITE_THROUGH && is_l2_shared,
         KEY(l1d_write), KEY(l2_private), "a write-through L1D needs a private L2 to write to")
CONFLICT(c->prefetch.cache_lines > 0 && is_l2_shared,
         KEY(prefetch.cache_lines), KEY(l2_private),
         "a prefetch cache needs a private L2 to keep it coherent")
CONFLICT(c->prefetch.level == PREFETCH_TO_L2 && is_l2_shared,
         KEY(prefetch.level), KEY(l2_private),
         "l2 means a private L2; for the shared cache, use shared")
CONFLICT(c->write_cache.lines > 0 && c->store_buffer.entries == 0,
         KEY(write_cache.lines), KEY(store_buffer.entries),
         "a write cache needs a store buffer to feed it")
CONFLICT(has_blocks && is_l2_shared,
         KEY(l2_block_bytes), KEY(l2_private), "only a private L2 has sub-blocks")
CONFLICT(c->l2_block_bytes != 0 && c->l2_block_bytes < c->cache.line_bytes,
         KEY(l2_block_bytes), KEY(cache.line_bytes), "a block is at least one line")
CONFLICT(has_blocks && c->l2.size_bytes % (c->l2_block_bytes * c->l2.ways) != 0,
         KEY(l2_block_bytes), KEY(l2.size_bytes), "each way must hold a whole number of blocks")
CONFLICT(c->prefetch.level == PREFETCH_TO_SHARED && !has_shared_cache,
         KEY(prefetch.level), KEY(l3.size_bytes), "there is no shared cache")
CONFLICT(c->l3_prefetcher != PREFETCHER_NONE && (is_l2_shared || !has_shared_cache),
         KEY(l3_prefetcher), is_l2_shared ? KEY(l2_private) : KEY(l3.size_bytes),
         "there is no L3")
CONFLICT(c->cache.inclusion != INCLUSION_NONE && !has_shared_cache,
         KEY(cache.inclusion), KEY(l3.size_bytes), "there is no shared cache")
CONFLICT(c->cache.inclusion == INCLUSION_EXCLUSIVE && updates_memory,
         KEY(cache.inclusion), KEY(coherence.protocol),
         "that protocol updates the shared cache's copy, which an exclusive cache does not have")
CONFLICT(c->memory.fault_occupancy_cycles > c->memory.fault_cycles,
         KEY(memory.fault_occupancy_cycles), KEY(memory.fault_cycles),
         "a fault's occupancy cannot be longer than its latency")
CONFLICT(c->network.dimensions != 0 && topology != TOPOLOGY_MESH && topology != TOPOLOGY_TORUS,
         KEY(network.dimensions), KEY(network.topology),
         "only a mesh or a torus has a choice of dimensions")
CONFLICT(c->network.one_way != 0 && topology != TOPOLOGY_RING && topology != TOPOLOGY_TORUS,
         KEY(network.one_way), KEY(network.topology), "only a ring or a torus can be one-way")
CONFLICT(is_snooping && topology != TOPOLOGY_MESH,
         KEY(network.topology), KEY(coherence.directory),
         "a snooping machine has its own bus and crossbar")
CONFLICT(is_snooping && c->network.dimensions != 0,
         KEY(network.dimensions), KEY(coherence.directory),
         "a snooping machine has its own bus and crossbar")
CONFLICT(is_snooping && c->network.local_bus_cycles != 0,
         KEY(network.local_bus_cycles), KEY(coherence.directory),
         "a snooping machine has its own bus and crossbar")
CONFLICT(switches_bridge && c->bridge.outside == c->bridge.kind,
         KEY(bridge.outside), KEY(bridge.kind),
         "both name the same bridge, so there is nothing to switch between")
CONFLICT(c->region.function.length > 0 && c->region.roi != 0,
         KEY(region.function), KEY(region.roi), "only one thing can say where the region is")
CONFLICT(c->region.parallel != 0 && (c->region.roi != 0 || c->region.function.length > 0),
         KEY(region.parallel), c->region.roi != 0 ? KEY(region.roi) : KEY(region.function),
         "only one thing can say where the region is")
CONFLICT(c->region.parallel != 0 && (c->sample.enabled != 0 || c->profile.enabled != 0),
         KEY(region.parallel), c->sample.enabled != 0 ? KEY(sample.enabled) : KEY(profile.enabled),
         "the region's end is known only afterwards, so name its function with region.function")
CONFLICT(c->region.limit_each_instructions > 0 && c->region.limit_instructions > 0,
         KEY(region.limit_each_instructions), KEY(region.limit_instructions),
         "the first lets a program run on past its limit, and the second stops it")
CONFLICT(c->sample.enabled != 0 && c->profile.enabled != 0,
         KEY(sample.enabled), KEY(profile.enabled), "a profile would cover only the windows")
CONFLICT(c->sample.enabled != 0 && switches_bridge,
         KEY(sample.enabled), c->bridge.roi != 0 ? KEY(bridge.roi) : KEY(bridge.after_instructions),
         "sampling measures speeds on one bridge, which do not hold after a switch")
CONFLICT(is_sliced && c->sample.enabled != 0,
         slices_key, KEY(sample.enabled),
         "to estimate from a few slices, use slices.representative")
CONFLICT(is_sliced && switches_bridge,
         slices_key, c->bridge.roi != 0 ? KEY(bridge.roi) : KEY(bridge.after_instructions),
         "a replay in slices cannot switch bridges")
CONFLICT(is_sliced && c->region.limit_each_instructions > 0,
         slices_key, KEY(region.limit_each_instructions),
         "a mix cannot be replayed in slices")
CONFLICT(is_sliced && c->profile.diagram_cycle != 0,
         slices_key, KEY(profile.diagram_cycle),
         "a slice does not know in which cycle it starts, so it cannot find that one")
CONFLICT(c->slices.representative != 0 && c->profile.enabled != 0,
         KEY(slices.representative), KEY(profile.enabled),
         "a profile would cover only the slices that are simulated")
#endif

/*
 * ---- KIND_RULE(is broken, message, values...) ----
 * `own` is the machine as a kind of core sees it, and %s that kind's name. `named_cores` are those of
 * this kind and the ones before it.
 */

#ifdef KIND_RULE
KIND_RULE(named_cores > c->chip.cores, "kind.%s.cores brings the named kinds to %n cores, but %k",
          named_cores, KEY(chip.cores))
KIND_RULE(c->l2_private == 0 &&
              (own->l2.size_bytes != c->l2.size_bytes || own->l2.ways != c->l2.ways ||
               own->l2.latency_cycles != c->l2.latency_cycles ||
               own->l2.replacement != c->l2.replacement || own->l2_prefetcher != c->l2_prefetcher),
          "kind.%s: its l2 keys need l2.private = on, since all cores share this L2",
          KEY(l2_private))
KIND_RULE(own->prefetch.hardware != c->prefetch.hardware &&
              own->prefetch.level == PREFETCH_TO_SHARED,
          "kind.%s: prefetch.hardware fills the shared cache, so it is the same for all cores",
          KEY(prefetch.level))
#endif
