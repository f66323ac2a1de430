#include "config/parameters.h"

#include "base/bits.h"
#include "base/units.h"

static const char *const core_models[] = {
    [CORE_SIMPLE] = "simple", [CORE_INORDER] = "inorder", [CORE_OOO] = "ooo"};
static const char *const clock_modes[] = {[CLOCKS_STRICT] = "strict",
                                          [CLOCKS_BARRIER] = "barrier",
                                          [CLOCKS_PHASER] = "phaser",
                                          [CLOCKS_ADAPTIVE] = "adaptive"};
static const char *const sync_modes[] = {
    [SYNC_TIMED] = "timed", [SYNC_RECORDED] = "recorded", [SYNC_NONE] = "none"};
static const char *const port_kinds[] = {
    [PORT_LOCKFREE] = "lockfree", [PORT_WAITFREE] = "waitfree", [PORT_LOCKED] = "locked"};
static const char *const producer_kinds[] = {
    [PRODUCER_AUTO] = "auto", [PRODUCER_QEMU] = "qemu", [PRODUCER_VALGRIND] = "valgrind"};
static const char *const inclusions[] = {[INCLUSION_NONE] = "non_inclusive",
                                         [INCLUSION_INCLUSIVE] = "inclusive",
                                         [INCLUSION_EXCLUSIVE] = "exclusive"};
static const char *const protocol_names[] = {[PROTOCOL_MSI] = "msi",
                                             [PROTOCOL_MESI] = "mesi",
                                             [PROTOCOL_MOESI] = "moesi",
                                             [PROTOCOL_UPDATE] = "update",
                                             [PROTOCOL_COMPETITIVE] = "competitive",
                                             [PROTOCOL_CLEAN] = "clean",
                                             [PROTOCOL_SCI] = "sci"};
static const char *const consistencies[] = {
    [CONSISTENCY_AUTO] = "auto", [CONSISTENCY_SC] = "sc", [CONSISTENCY_TSO] = "tso",
    [CONSISTENCY_PC] = "pc",     [CONSISTENCY_WC] = "wc", [CONSISTENCY_RC] = "rc",
    [CONSISTENCY_PSC] = "psc"};
static const char *const overflows[] = {
    [OVERFLOW_BROADCAST] = "broadcast", [OVERFLOW_EVICT] = "evict"};
static const char *const walk_models[] = {[WALK_FIXED] = "fixed", [WALK_CACHES] = "caches"};
static const char *const huge_page_modes[] = {
    [HUGE_NEVER] = "never", [HUGE_ADVISED] = "madvise", [HUGE_ALWAYS] = "always"};
static const char *const memory_models[] = {[MEMORY_FIXED] = "fixed", [MEMORY_DRAM] = "dram"};
static const char *const placements[] = {[PLACEMENT_LINES] = "lines",
                                         [PLACEMENT_ROUND_ROBIN] = "round_robin",
                                         [PLACEMENT_FIRST_TOUCH] = "first_touch"};
static const char *const directory_kinds[] = {[DIRECTORY_FULL] = "full",
                                              [DIRECTORY_LIMITED] = "limited",
                                              [DIRECTORY_LIST] = "list",
                                              [DIRECTORY_SNOOP] = "snoop"};
static const char *const bridges[] = {[BRIDGE_IDEAL] = "ideal",
                                      [BRIDGE_FIXED] = "fixed",
                                      [BRIDGE_DETAILED] = "detailed",
                                      [BRIDGE_RECORD] = "record"};
static const char *const write_policies[] = {[WRITE_BACK] = "back", [WRITE_THROUGH] = "through"};
static const char *const forwardings[] = {
    [FORWARD_NONE] = "none", [FORWARD_EXACT] = "exact", [FORWARD_CONTAINED] = "contained"};
static const char *const prefetch_levels[] = {
    [PREFETCH_TO_L1D] = "l1d", [PREFETCH_TO_L2] = "l2", [PREFETCH_TO_SHARED] = "shared"};
static const char *const topologies[] = {
    [TOPOLOGY_MESH] = "mesh", [TOPOLOGY_TORUS] = "torus",
    [TOPOLOGY_RING] = "ring", [TOPOLOGY_HYPERCUBE] = "hypercube",
    [TOPOLOGY_BUS] = "bus",   [TOPOLOGY_CROSSBAR] = "crossbar"};

#define KEY(text, name)                                                                            \
    .key = (text), .member = #name, .offset = offsetof(struct phasim_config, name)

/* Each takes the default first, then the least and the greatest value. */
#define RANGE(type, unit_name, value, least, greatest)                                             \
    .kind = (type), .unit = (unit_name), .initial = (value), .min = (least), .max = (greatest)
#define NUMBER(value, least, greatest) RANGE(PARAMETER_COUNT, "", value, least, greatest)
#define CYCLES(value, least, greatest) RANGE(PARAMETER_COUNT, "cycles", value, least, greatest)
#define PERCENT(value, least, greatest) RANGE(PARAMETER_COUNT, "%", value, least, greatest)
#define BYTES(value, least, greatest) RANGE(PARAMETER_BYTES, "bytes", value, least, greatest)
#define MHZ(value, least, greatest) RANGE(PARAMETER_MHZ, "MHz", value, least, greatest)
#define RATE(value) RANGE(PARAMETER_RATE, "bytes a cycle", (value)*MILLI, MILLI / 100, KIB * MILLI)
#define AUTO_OR(least, greatest) NUMBER(0, least, greatest), .automatic = true
#define SWITCH(value) RANGE(PARAMETER_SWITCH, "", value, 0, 1)
#define TEXT RANGE(PARAMETER_TEXT, "", 0, 0, CONFIG_TEXT_BYTES - 1)
#define CHOICE(value, names)                                                                       \
    RANGE(PARAMETER_CHOICE, "", value, 0, COUNT_OF(names) - 1), .choices = (names)

const struct parameter parameter_table[] = {
    {KEY("chip.cores", chip.cores), NUMBER(64, 1, MAX_CORES),
     .help = "Simulated cores; the mesh and the L2 slices follow"},
    {KEY("chip.cores_per_cluster", chip.cores_per_cluster), NUMBER(4, 1, 64),
     .help = "Cores that share a router and its L2 slice"},
    {KEY("chip.frequency", chip.frequency_mhz), MHZ(3600, 10, 100000),
     .help = "Clock frequency, which turns cycles into seconds"},
    {KEY("chip.sockets", chip.sockets), NUMBER(1, 1, MAX_SOCKETS),
     .help = "Sockets, which divide the cores equally; each has memory of its own"},
    {KEY("chip.cores_per_die", chip.cores_per_die), AUTO_OR(1, MAX_CORES),
     .help = "Cores that share a network and an L3, with a hub between the dies; auto is one die a "
             "socket"},

    {KEY("core.model", core.model), CHOICE(CORE_INORDER, core_models),
     .help = "Core model; simple takes one cycle an instruction plus memory stalls"},
    {KEY("core.consistency", core.consistency), CHOICE(CONSISTENCY_AUTO, consistencies),
     .help = "Memory model; auto is tso on ooo or with a store buffer, else wc, or sc on simple"},
    {KEY("core.threads", core.threads), NUMBER(1, 1, 16),
     .help = "Hardware threads, which share the core's issue slots and caches"},
    {KEY("core.issue_width", core.issue_width), NUMBER(4, 1, 16),
     .help =
         "Micro-ops that inorder and ooo issue in a cycle; on simple, hardware threads that can"},
    {KEY("core.memory_width", core.memory_width), NUMBER(2, 1, 16),
     .help = "Loads and stores that inorder issues in a cycle"},
    {KEY("core.string", core.string_bytes), BYTES(32, 1, 64), .power_of_two = true,
     .help = "Data moved in a cycle by rep movs and rep stos; on ooo, by each of their accesses"},

    {KEY("ooo.fetch_width", ooo.fetch_width), NUMBER(4, 1, 16),
     .help = "Instructions fetched in a cycle, up to a taken branch"},
    {KEY("ooo.decode_width", ooo.decode_width), NUMBER(4, 1, 16),
     .help = "Instructions decoded in a cycle"},
    {KEY("ooo.rename_width", ooo.rename_width), NUMBER(4, 1, 16),
     .help = "Micro-ops renamed and dispatched in a cycle"},
    {KEY("ooo.retire_width", ooo.retire_width), NUMBER(4, 1, 16),
     .help = "Micro-ops retired in a cycle"},
    {KEY("ooo.depth", ooo.depth_cycles), CYCLES(12, 1, 1000),
     .help = "Pipeline stages: the time from a mispredicted branch's issue to the next dispatch"},
    {KEY("ooo.rob", ooo.rob), NUMBER(128, 1, 4096), .help = "Reorder buffer entries"},
    {KEY("ooo.window", ooo.window), NUMBER(64, 1, 4096),
     .help = "Issue window entries, each held from dispatch to issue"},
    {KEY("ooo.int_registers", ooo.int_registers), NUMBER(168, 17, 8192),
     .help = "Physical integer registers, with the 16 architectural ones"},
    {KEY("ooo.fp_registers", ooo.fp_registers), NUMBER(168, 17, 8192),
     .help = "Physical vector and floating-point registers, with the 16 architectural ones"},
    {KEY("ooo.load_queue", ooo.load_queue), NUMBER(64, 1, 4096),
     .help = "Loads between dispatch and retirement"},
    {KEY("ooo.store_queue", ooo.store_queue), NUMBER(36, 1, 4096),
     .help = "Stores between dispatch and the cache"},
    {KEY("ooo.alu_ports", ooo.alu_ports), NUMBER(4, 1, 16),
     .help = "Execution ports for integer operations and branches"},
    {KEY("ooo.mul_ports", ooo.mul_ports), NUMBER(1, 1, 16),
     .help = "Execution ports for integer multiplication and division"},
    {KEY("ooo.fp_ports", ooo.fp_ports), NUMBER(2, 1, 16),
     .help = "Execution ports for vector and floating-point operations"},
    {KEY("ooo.load_ports", ooo.load_ports), NUMBER(2, 1, 16), .help = "Execution ports for loads"},
    {KEY("ooo.store_ports", ooo.store_ports), NUMBER(1, 1, 16),
     .help = "Execution ports for stores"},
    {KEY("ooo.bypass", ooo.bypass_cycles), CYCLES(0, 0, 100),
     .help = "Time from a result to its use; 0 is a full bypass network"},
    {KEY("ooo.forward_latency", ooo.forward_cycles), CYCLES(2, 1, 1000),
     .help = "Time for a load to take its data from an earlier store"},
    {KEY("ooo.load_speculation", ooo.load_speculation), SWITCH(1),
     .help = "Wake a load's users as if it will hit, and replay them if it misses"},
    {KEY("ooo.replay_latency", ooo.replay_cycles), CYCLES(3, 0, 1000),
     .help = "Time to issue a load's users once its outcome is known"},
    {KEY("ooo.alias_wait", ooo.alias_wait), NUMBER(0, 0, 255),
     .help =
         "Times that a load waits for all earlier stores' addresses, after it has read what one "
         "wrote; 0 is a perfect predictor"},
    {KEY("ooo.div_interval", ooo.div_interval_cycles), CYCLES(0, 1, 1000), .automatic = true,
     .help = "Time between the starts of integer divisions; auto is their whole latency"},
    {KEY("ooo.fp_div_interval", ooo.fp_div_interval_cycles), CYCLES(0, 1, 1000), .automatic = true,
     .help = "The same for floating-point divisions"},

    {KEY("latency.alu", latency.alu), CYCLES(1, 1, 1000),
     .help = "Integer addition, logic and moves"},
    {KEY("latency.mul", latency.mul), CYCLES(3, 1, 1000), .help = "Integer multiplication"},
    {KEY("latency.div", latency.div), CYCLES(21, 1, 1000), .help = "Integer division"},
    {KEY("latency.vector", latency.vector), CYCLES(1, 1, 1000), .help = "Simple vector operations"},
    {KEY("latency.fp_add", latency.fp_add), CYCLES(3, 1, 1000), .help = "Floating-point addition"},
    {KEY("latency.fp_mul", latency.fp_mul), CYCLES(5, 1, 1000),
     .help = "Floating-point multiplication"},
    {KEY("latency.fp_div", latency.fp_div), CYCLES(18, 1, 1000), .help = "Floating-point division"},
    {KEY("latency.convert", latency.convert), CYCLES(0, 1, 1000), .automatic = true,
     .help = "Conversion between a real and an integer register; auto is latency.fp_add"},
    {KEY("latency.complex", latency.complex), CYCLES(30, 1, 1000),
     .help = "Microcoded instructions"},
    {KEY("latency.unknown", latency.unknown), CYCLES(1, 1, 1000),
     .help = "Instructions that the decoder does not know"},
    {KEY("latency.syscall", latency.syscall), CYCLES(200, 0, 1000000),
     .help = "The whole cost of a system call"},
    {KEY("latency.atomic", latency.atomic), CYCLES(0, 1, 1000), .automatic = true,
     .help = "Time that an atomic takes once it has read its line; auto is l1d.latency"},

    {KEY("branch.predictor", branch.predictor), CHOICE(PREDICTOR_GSHARE, predictor_names),
     .help = "Direction predictor"},
    {KEY("branch.entries", branch.entries), NUMBER(4096, 16, 1 << 20), .power_of_two = true,
     .help = "Entries in each of its tables; those of tage that have tags are a quarter as large"},
    {KEY("branch.history", branch.history_bits), RANGE(PARAMETER_COUNT, "bits", 12, 0, 20),
     .help = "Length of the global history in gshare and tournament"},
    {KEY("branch.penalty", branch.penalty_cycles), CYCLES(8, 0, 1000),
     .help = "Time from a mispredicted branch to the next issue; ooo has ooo.depth instead"},
    {KEY("branch.btb_entries", branch.btb_entries), NUMBER(2048, 1, 1 << 20), .power_of_two = true,
     .help = "Entries in the direct-mapped branch target buffer"},
    {KEY("branch.btb_penalty", branch.btb_penalty_cycles), CYCLES(2, 0, 1000),
     .help = "Time lost when a taken direct branch is not in the target buffer"},
    {KEY("branch.return_stack", branch.return_stack), NUMBER(16, 1, 4096), .power_of_two = true,
     .help = "Entries in the return address stack"},
    {KEY("branch.on_simple", branch.on_simple), SWITCH(0),
     .help = "Predict branches, and stall for them, on the simple core too"},

    {KEY("tlb.data_entries", tlb.data_entries), NUMBER(0, 0, 65536),
     .help = "Each core's data TLB; 0 makes translation free"},
    {KEY("tlb.code_entries", tlb.code_entries), NUMBER(0, 0, 65536),
     .help = "Each core's instruction TLB; 0 makes translation free"},
    {KEY("tlb.ways", tlb.ways), NUMBER(4, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("tlb.page", tlb.page_bytes), BYTES(4 * KIB, KIB, 1024 * MIB), .power_of_two = true,
     .help = "Page size"},
    {KEY("tlb.walk_latency", tlb.walk_cycles), CYCLES(30, 1, 100000),
     .help = "Time that a walk of the page table takes, if tlb.walk is fixed"},
    {KEY("tlb.l2_entries", tlb.l2_entries), NUMBER(0, 0, 65536),
     .help = "Each core's second-level TLB, for code and data; 0 for none"},
    {KEY("tlb.l2_ways", tlb.l2_ways), NUMBER(8, 1, MAX_WAYS), .help = "Its associativity"},
    {KEY("tlb.l2_latency", tlb.l2_cycles), CYCLES(7, 0, 1000), .help = "Its access time"},
    {KEY("tlb.walk", tlb.walk), CHOICE(WALK_FIXED, walk_models),
     .help =
         "Whether a walk takes a fixed time, or reads four levels of page table through the L2"},
    {KEY("tlb.walk_cache", tlb.walk_cache_entries), NUMBER(32, 0, MAX_WAYS),
     .help = "Entries of the upper levels that such walks keep"},
    {KEY("tlb.huge_pages", tlb.huge_pages), CHOICE(HUGE_NEVER, huge_page_modes),
     .help =
         "Which data is on pages of 512 times tlb.page: none, what the program asks for, or all"},

    {KEY("cache.line", cache.line_bytes), BYTES(64, 16, 1024), .power_of_two = true,
     .help = "Line size of every cache"},
    {KEY("cache.inclusion", cache.inclusion), CHOICE(INCLUSION_NONE, inclusions),
     .help = "Whether the shared cache must hold all lines of the private ones, or holds none"},

    {KEY("l1i.size", l1i.size_bytes), BYTES(16 * KIB, 16, 64 * MIB),
     .help = "Each core's instruction cache"},
    {KEY("l1i.ways", l1i.ways), NUMBER(8, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("l1i.latency", l1i.latency_cycles), CYCLES(2, 1, 1000),
     .help = "Access time; the pipeline hides it on a hit"},
    {KEY("l1i.replacement", l1i.replacement), CHOICE(REPLACEMENT_LRU, replacement_names),
     .help = "Replacement policy"},

    {KEY("l1d.size", l1d.size_bytes), BYTES(16 * KIB, 16, 64 * MIB),
     .help = "Each core's data cache"},
    {KEY("l1d.ways", l1d.ways), NUMBER(8, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("l1d.latency", l1d.latency_cycles), CYCLES(2, 1, 1000), .help = "Access time"},
    {KEY("l1d.replacement", l1d.replacement), CHOICE(REPLACEMENT_LRU, replacement_names),
     .help = "Replacement policy"},
    {KEY("l1d.mshrs", l1d_mshrs), NUMBER(8, 1, MAX_MSHRS), .help = "Misses in flight"},
    {KEY("l1d.mshr_tracking", l1d_mshr_tracking), SWITCH(0),
     .help = "Count the accesses that join a miss in flight, and stall a write behind a read"},
    {KEY("l1d.blocking", l1d_blocking), SWITCH(0),
     .help = "Hold up all later accesses, and on inorder everything, while a load misses"},
    {KEY("l1d.write", l1d_write), CHOICE(WRITE_BACK, write_policies),
     .help = "Write policy; through takes in no line for a write, and needs l2.private"},

    {KEY("store_buffer.entries", store_buffer.entries), NUMBER(0, 0, 256),
     .help = "Stores on their way to the cache; 0 for no buffer"},
    {KEY("store_buffer.drain", store_buffer.drain_cycles), CYCLES(1, 1, 1000),
     .help = "Time from one store leaving the buffer to the next"},
    {KEY("store_buffer.latency", store_buffer.latency_cycles), CYCLES(4, 1, 1000),
     .help = "Least time that a store stays in the buffer"},
    {KEY("store_buffer.forward", store_buffer.forward), CHOICE(FORWARD_CONTAINED, forwardings),
     .help = "Which loads take their data from a buffered store; others wait for it to leave"},
    {KEY("store_buffer.miss_penalty", store_buffer.miss_penalty_cycles), CYCLES(0, 0, 1000),
     .help = "Added to a forwarded load if the store's line was in no private cache"},
    {KEY("store_buffer.overlap_penalty", store_buffer.overlap_penalty_cycles), CYCLES(0, 0, 1000),
     .help = "Added to a load that waited for a store which it overlaps"},
    {KEY("store_buffer.line_penalty", store_buffer.line_penalty_cycles), CYCLES(0, 0, 1000),
     .help = "If not 0, an L1D miss waits for stores to other bytes of its line, and this long"},
    {KEY("store_buffer.past_penalty", store_buffer.past_penalty_cycles), CYCLES(0, 0, 1000),
     .help = "If not 0, a load of any but a line's last store waits for them all, and this long"},

    {KEY("write_cache.lines", write_cache.lines), NUMBER(0, 0, 4096),
     .help = "Lines in which stores merge behind the store buffer; 0 for no write cache"},
    {KEY("write_cache.ways", write_cache.ways), NUMBER(1, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("write_cache.latency", write_cache.latency_cycles), CYCLES(1, 1, 1000),
     .help = "Time to send out a line; they go one at a time"},

    {KEY("prefetch.software", prefetch.software), SWITCH(1),
     .help = "Carry out the program's prefetch instructions"},
    {KEY("prefetch.cache", prefetch.cache_lines), NUMBER(0, 0, 4096), .power_of_two = true,
     .help =
         "Lines of a cache that takes software prefetches in the L1D's place; needs l2.private"},
    {KEY("prefetch.hardware", prefetch.hardware), CHOICE(PREFETCHER_NONE, prefetcher_names),
     .help = "Prefetcher that follows the L1D's requests"},
    {KEY("prefetch.level", prefetch.level), CHOICE(PREFETCH_TO_L1D, prefetch_levels),
     .help = "The cache that it fills; l2 needs l2.private"},
    {KEY("prefetch.degree", prefetch.degree), NUMBER(2, 1, 64),
     .help = "Most lines that next_line and stride ask for at a time"},
    {KEY("prefetch.distance", prefetch.distance), NUMBER(8, 1, 256),
     .help = "Strides by which the stride prefetcher gets ahead"},
    {KEY("prefetch.queue", prefetch.queue), NUMBER(16, 0, MAX_PREFETCH_QUEUE),
     .help = "Prefetches that can wait for an MSHR, or be bound for the shared cache; more are "
             "dropped"},

    {KEY("l2.size", l2.size_bytes), BYTES(2 * MIB, 16, 256 * MIB),
     .help = "Each cluster's slice, or each core's private L2"},
    {KEY("l2.ways", l2.ways), NUMBER(8, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("l2.latency", l2.latency_cycles), CYCLES(22, 1, 1000), .help = "Access time"},
    {KEY("l2.replacement", l2.replacement), CHOICE(REPLACEMENT_LRU, replacement_names),
     .help = "Replacement policy"},
    {KEY("l2.prefetcher", l2_prefetcher), CHOICE(PREFETCHER_NONE, prefetcher_names),
     .help = "Prefetcher that follows each thread's requests to this cache, and fills it"},
    {KEY("l2.ports", l2_ports), NUMBER(1, 1, 16),
     .help = "Accesses at once in a slice; its router has as many exits"},
    {KEY("l2.occupancy", l2_occupancy_cycles), CYCLES(2, 1, 1000),
     .help = "Time that an access holds a port"},
    {KEY("l2.private", l2_private), SWITCH(0),
     .help = "Give each core an L2 of its own, under a shared L3"},
    {KEY("l2.mshrs", l2_mshrs), AUTO_OR(1, MAX_L2_MSHRS),
     .help = "Misses in flight from a private L2; auto is twice l1d.mshrs"},
    {KEY("l2.bandwidth", l2_millibytes_per_cycle),
     RANGE(PARAMETER_RATE, "bytes a cycle", 0, MILLI, KIB *MILLI), .automatic = true,
     .help = "Data that a private L2 can fetch; auto leaves that to its MSHRs and the network"},
    {KEY("l2.block", l2_block_bytes), BYTES(0, 16, 16 * KIB), .automatic = true,
     .power_of_two = true,
     .help =
         "Data under one tag of a private L2, whose lines are its sub-blocks; auto is one line"},

    {KEY("l3.size", l3.size_bytes), BYTES(8 * MIB, 0, 256 * MIB),
     .help = "Each cluster's slice, if l2.private is on; 0 for none"},
    {KEY("l3.ways", l3.ways), NUMBER(16, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("l3.latency", l3.latency_cycles), CYCLES(30, 1, 1000), .help = "Access time"},
    {KEY("l3.replacement", l3.replacement), CHOICE(REPLACEMENT_LRU, replacement_names),
     .help = "Replacement policy"},
    {KEY("l3.prefetcher", l3_prefetcher), CHOICE(PREFETCHER_NONE, prefetcher_names),
     .help = "Prefetcher that follows each thread's requests to this cache, and fills it"},
    {KEY("l3.ports", l3_ports), NUMBER(1, 1, 16),
     .help = "Accesses at once in a slice; its router has as many exits"},
    {KEY("l3.occupancy", l3_occupancy_cycles), CYCLES(2, 1, 1000),
     .help = "Time that an access holds a port"},

    {KEY("coherence.protocol", coherence.protocol), CHOICE(PROTOCOL_MOESI, protocol_names),
     .help = "Coherence protocol"},
    {KEY("coherence.threshold", coherence.threshold), NUMBER(4, 1, 1000000),
     .help = "Under competitive: updates that an unused copy takes before the next invalidates it"},
    {KEY("coherence.migratory", coherence.migratory), SWITCH(0),
     .help = "Hand over whole a line that cores read and then write in turn"},
    {KEY("coherence.snoop_latency", coherence.snoop_cycles), CYCLES(0, 0, 1000),
     .help = "Time, beyond its cache's latency, that a core takes to share or give up a line"},
    {KEY("coherence.directory", coherence.directory), CHOICE(DIRECTORY_FULL, directory_kinds),
     .help = "How a directory entry records its sharers; snoop is a bus in place of the network"},
    {KEY("coherence.pointers", coherence.pointers), NUMBER(4, 1, MAX_CORES),
     .help = "Sharers that a limited entry can name"},
    {KEY("coherence.overflow", coherence.overflow), CHOICE(OVERFLOW_BROADCAST, overflows),
     .help = "What a limited entry does with one more: tells every core of writes, or evicts the "
             "oldest"},

    {KEY("directory.clusters", directory.clusters), NUMBER(4, 1, MAX_CORES),
     .help = "Clusters whose slices one directory serves"},
    {KEY("directory.coverage", directory.coverage_percent), PERCENT(400, 1, 6400),
     .help = "Entries against those clusters' private lines, rounded up to a power of two of sets"},
    {KEY("directory.ways", directory.ways), NUMBER(4, 1, MAX_WAYS), .help = "Associativity"},
    {KEY("directory.latency", directory.latency_cycles), CYCLES(4, 1, 1000), .help = "Access time"},
    {KEY("directory.ports", directory.ports), NUMBER(1, 1, 16),
     .help = "Accesses at once in a directory"},
    {KEY("directory.occupancy", directory.occupancy_cycles), CYCLES(1, 1, 1000),
     .help = "Time that an access holds a port"},

    {KEY("network.topology", network.topology), CHOICE(TOPOLOGY_MESH, topologies),
     .help = "How the routers are joined"},
    {KEY("network.dimensions", network.dimensions), AUTO_OR(1, 12),
     .help = "The n of a mesh or torus, whose k follows from the tiles; auto is 2"},
    {KEY("network.one_way", network.one_way), SWITCH(0),
     .help = "Links of a ring or torus lead only to the next tile up"},
    {KEY("network.local_bus", network.local_bus_cycles), CYCLES(0, 0, 1000),
     .help = "Time that each message holds the bus of the tiles where it starts and ends; 0 for no "
             "bus"},
    {KEY("network.router_latency", network.router_cycles), CYCLES(1, 1, 1000),
     .help = "Time through a router"},
    {KEY("network.link_latency", network.link_cycles), CYCLES(1, 0, 1000),
     .help = "Time along a link"},
    {KEY("network.link_width", network.link_millibytes), RATE(32),
     .help = "Data that a link carries; it starts at most one message in a cycle"},
    {KEY("network.header", network.header_bytes), BYTES(8, 1, 64),
     .help = "Header of every message; one with data adds a line"},

    {KEY("die.link_latency", die.link_cycles), CYCLES(60, 0, 100000),
     .help = "Time between a die and its socket's hub"},
    {KEY("die.read_bandwidth", die.read_millibytes), RATE(16),
     .help = "Data that a die's link carries to it, with the headers"},
    {KEY("die.write_bandwidth", die.write_millibytes), RATE(16),
     .help = "Data that a die's link carries from it, with the headers"},
    {KEY("die.hub_bandwidth", die.hub_millibytes),
     RANGE(PARAMETER_RATE, "bytes a cycle", 0, 0, KIB *MILLI),
     .help = "Lines that a hub passes to and from each controller of DRAM; 0 for no limit"},

    {KEY("socket.links", socket.links), NUMBER(2, 1, 16), .help = "Links between each two sockets"},
    {KEY("socket.link_latency", socket.link_cycles), CYCLES(100, 0, 100000),
     .help = "Time along one of those"},
    {KEY("socket.link_bandwidth", socket.link_millibytes), RATE(16),
     .help = "Data that each carries each way, with the headers"},

    {KEY("memory.model", memory.model), CHOICE(MEMORY_FIXED, memory_models),
     .help = "What is behind each controller: a fixed latency and bandwidth, or banks of DRAM"},
    {KEY("memory.controllers", memory.controllers), AUTO_OR(1, 64),
     .help = "Controllers in each socket, which take lines in turn; auto follows memory.clusters"},
    {KEY("memory.clusters", memory.clusters), NUMBER(1, 1, MAX_CORES),
     .help = "Clusters whose slices one controller serves"},
    {KEY("memory.latency", memory.latency_cycles), CYCLES(200, 1, 100000), .help = "Access time"},
    {KEY("memory.bandwidth", memory.millibytes_per_cycle), RATE(8),
     .help = "Data that each controller moves"},
    {KEY("memory.placement", memory.placement), CHOICE(PLACEMENT_LINES, placements),
     .help =
         "Successive lines or pages on successive memory nodes, or each page with its first user"},
    {KEY("memory.fault_latency", memory.fault_cycles), CYCLES(0, 0, 10000000),
     .help = "Time that the first access to each tlb.page holds up its core"},
    {KEY("memory.fault_occupancy", memory.fault_occupancy_cycles), CYCLES(0, 0, 10000000),
     .help = "The part of that time in which no other core can start a fault"},

#include "config/dram_keys.inc"

#include "config/energy_keys.inc"

    {KEY("bus.cycle", bus.cycles), CYCLES(4, 1, 1000),
     .help = "Under snoop: time that a request holds the bus, and a flit the crossbar"},
    {KEY("bus.snoop_latency", bus.snoop_cycles), CYCLES(24, 1, 10000),
     .help = "Time from winning the bus until every cache has answered"},
    {KEY("bus.copyback_latency", bus.copyback_cycles), CYCLES(12, 1, 10000),
     .help = "Time for a cache to start sending a line that it owns"},
    {KEY("bus.data_latency", bus.data_cycles), CYCLES(8, 0, 10000),
     .help = "Time through the crossbar"},

    {KEY("bridge.kind", bridge.kind), CHOICE(BRIDGE_DETAILED, bridges),
     .help = "Memory behind the cores: always a hit, caches without contention, everything, or "
             "a hit that warms the address record"},
    {KEY("bridge.roi", bridge.roi), SWITCH(0),
     .help = "Use bridge.kind only between the program's region markers"},
    {KEY("bridge.after", bridge.after_instructions), NUMBER(0, 0, 1000000000000000),
     .help = "Use bridge.kind only after this many instructions, counted across all threads"},
    {KEY("bridge.outside", bridge.outside), CHOICE(BRIDGE_FIXED, bridges),
     .help = "What is used for the rest, if either of those is set"},

    {KEY("sync.mode", sync.mode), CHOICE(SYNC_TIMED, sync_modes),
     .help = "How the program's own synchronisation is replayed"},
    {KEY("sync.feedback", sync.feedback), SWITCH(1),
     .help = "Whether simulated time steers the program; if not, the host's scheduler does"},
    {KEY("sync.lead", sync.lead_cycles), CYCLES(16000, 100, 1000000000),
     .help = "How far feedback lets a thread run ahead of its core between interactions"},
    {KEY("sync.wake_latency", sync.wake_cycles), CYCLES(200, 0, 10000000),
     .help = "Time to wake a blocked thread"},
    {KEY("sync.lock_latency", sync.lock_cycles), CYCLES(0, 1, 10000000), .automatic = true,
     .help = "The same for a thread that is handed a lock; auto is as for other waits"},
    {KEY("sync.awake_for", sync.awake_for_cycles), CYCLES(0, 0, 1000000000),
     .help = "Time that a blocked thread waits before it is fully asleep"},
    {KEY("sync.awake_latency", sync.awake_cycles), CYCLES(200, 0, 10000000),
     .help = "Time to wake a thread that has waited for less than that"},

    {KEY("scheduler.quantum", scheduler.quantum_cycles), CYCLES(1000000, 1000, 1000000000000),
     .help = "Time slice, when more threads can run than there are cores"},
    {KEY("scheduler.switch_cost", scheduler.switch_cycles), CYCLES(2000, 0, 10000000),
     .help = "Time for a context switch"},

    {KEY("region.roi", region.roi), SWITCH(0),
     .help = "Simulate only between the program's region markers"},
    {KEY("region.skip", region.skip_instructions), NUMBER(0, 0, 1000000000000000),
     .help = "Instructions to pass over first, in each program and across its threads"},
    {KEY("region.limit", region.limit_instructions), NUMBER(0, 0, 1000000000000000),
     .help = "Instructions to simulate, in each program and across its threads; 0 for no limit"},
    {KEY("region.limit_each", region.limit_each_instructions), NUMBER(0, 0, 1000000000000000),
     .help = "Instructions to measure of each trace in a mix, while all run on; 0 for off"},
    {KEY("region.function", region.function), TEXT,
     .help = "Simulate only the calls of this function"},
    {KEY("region.parallel", region.parallel), SWITCH(0),
     .help = "Simulate only from the second thread's start to the end of the last parallel work"},
    {KEY("region.unsimulated", region.unsimulated), TEXT,
     .help = "Programs whose instructions take no time, such as launchers, with commas between"},
    {KEY("region.warm", region.warm), SWITCH(0),
     .help = "Warm the caches, TLBs and predictors outside the region; sampling always does"},

    {KEY("sample.enabled", sample.enabled), SWITCH(0),
     .help = "Alternate fast warming with detailed windows, and give estimates"},
    {KEY("sample.gap", sample.gap_cycles), CYCLES(400000, 1, UINT64_C(1) << 40),
     .help = "Mean length of the warming between windows; early in a run it is shorter"},
    {KEY("sample.lead_in", sample.lead_in_cycles), CYCLES(3000, 0, UINT64_C(1) << 40),
     .help = "Detailed simulation before each window, which is not measured"},
    {KEY("sample.window", sample.window_cycles), CYCLES(8000, 1, UINT64_C(1) << 40),
     .help = "Length of a measured window"},
    {KEY("sample.seed", sample.seed), NUMBER(1, 0, UINT32_MAX),
     .help = "Chooses where the windows fall, and which slices are representative"},

    {KEY("slices.count", slices.count), NUMBER(1, 1, 65536), .automatic = true,
     .help = "Stretches of time that a replay is cut into, which are simulated independently"},
    {KEY("slices.tolerance", slices.tolerance_percent), PERCENT(2, 1, 100),
     .help = "Estimated error from cold starts, above which slices are warmed from further back"},
    {KEY("slices.representative", slices.representative), SWITCH(0),
     .help = "Simulate only a few slices of each kind, and give estimates"},
    {KEY("slices.samples", slices.samples), AUTO_OR(2, 4096),
     .help = "How many slices that simulates in all"},

    {KEY("engine.threads", engine.threads), AUTO_OR(1, 4096),
     .help = "Host threads that simulate; strict clocks use one"},
    {KEY("engine.epoch", engine.epoch_cycles), CYCLES(1000, 1, 10000000), .help = "Epoch length"},
    {KEY("engine.clocks", engine.clocks), CHOICE(CLOCKS_ADAPTIVE, clock_modes),
     .help = "How local clocks are held together; strict is the sequential reference"},
    {KEY("engine.interleave", engine.interleave_cycles), CYCLES(100, 0, 10000000),
     .help = "How far a core's miss may run ahead of the other cores of its worker"},
    {KEY("engine.stagger", engine.stagger_percent), PERCENT(50, 0, 100),
     .help = "Share of an epoch by which half of the workers lead the others, under a phaser"},
    {KEY("engine.phaser_points", engine.phaser_points), NUMBER(2, 2, 16),
     .help = "Points of the phaser: a worker runs up to one epoch fewer than this ahead"},
    {KEY("engine.shared_run_ahead", engine.shared_run_ahead), SWITCH(0),
     .help = "Let a worker that runs ahead use shared structures too"},
    {KEY("engine.port", engine.port), CHOICE(PORT_LOCKFREE, port_kinds),
     .help = "How host threads reserve the slots of a shared port"},
    {KEY("engine.pin", engine.pin), SWITCH(1),
     .help = "Pin the program and the workers to host CPUs"},
    {KEY("engine.producer", engine.producer), CHOICE(PRODUCER_AUTO, producer_kinds),
     .help = "What runs and traces the program; auto takes QEMU if it works, or else Valgrind"},
    {KEY("engine.producer_cpus", engine.producer_cpus), AUTO_OR(1, 4096),
     .help = "Host CPUs set aside for the program"},

    {KEY("profile.enabled", profile.enabled), SWITCH(0),
     .help = "Find the costly functions and cache lines, and keep a timeline"},
    {KEY("profile.diagram", profile.diagram_cycle), CYCLES(0, 0, UINT64_C(1) << 45),
     .help =
         "When profiling, list the accesses from this cycle on for address diagrams; 0 for none"},
};

const size_t parameter_count = COUNT_OF(parameter_table);

#define TEXT_PARAMETERS ((size_t)2)
_Static_assert(COUNT_OF(parameter_table) * sizeof(uint64_t) + TEXT_PARAMETERS * CONFIG_TEXT_BYTES ==
                   offsetof(struct phasim_config, module_values),
               "each member of struct phasim_config needs one row");
_Static_assert(COUNT_OF(parameter_table) + MAX_MODULE_KEYS <= MAX_PARAMETERS,
               "raise MAX_PARAMETERS");
