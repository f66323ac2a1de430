#include "config/parameters.h"

#include "base/bits.h"
#include "base/units.h"

static const char *const core_models[] = {[CORE_SIMPLE] = "simple", [CORE_INORDER] = "inorder"};
static const char *const clock_modes[] = {
    [CLOCKS_STRICT] = "strict", [CLOCKS_BARRIER] = "barrier", [CLOCKS_PHASER] = "phaser"};
static const char *const sync_modes[] = {[SYNC_TIMED] = "timed"};
static const char *const port_kinds[] = {[PORT_LOCKFREE] = "lockfree"};
static const char *const protocols[] = {[PROTOCOL_MOESI] = "moesi"};
static const char *const directory_kinds[] = {[DIRECTORY_FULL] = "full"};
static const char *const topologies[] = {[TOPOLOGY_MESH] = "mesh"};

#define KEY(text, member) .key = (text), .offset = offsetof(struct phasim_config, member)

/* Each takes the default first, then the least and the greatest value. */
#define RANGE(type, unit_name, value, least, greatest)                                             \
    .kind = (type), .unit = (unit_name), .initial = (value), .min = (least), .max = (greatest)
#define NUMBER(value, least, greatest) RANGE(PARAMETER_COUNT, "", value, least, greatest)
#define CYCLES(value, least, greatest) RANGE(PARAMETER_COUNT, "cycles", value, least, greatest)
#define PERCENT(value, least, greatest) RANGE(PARAMETER_COUNT, "%", value, least, greatest)
#define BYTES(value, least, greatest) RANGE(PARAMETER_BYTES, "bytes", value, least, greatest)
#define MHZ(value, least, greatest) RANGE(PARAMETER_MHZ, "MHz", value, least, greatest)
#define AUTO_OR(least, greatest) NUMBER(0, least, greatest), .automatic = true
#define SWITCH(value) RANGE(PARAMETER_SWITCH, "", value, 0, 1)
#define CHOICE(value, names)                                                                       \
    RANGE(PARAMETER_CHOICE, "", value, 0, COUNT_OF(names) - 1), .choices = (names)

const struct parameter parameter_table[] = {
    {KEY("chip.cores", chip.cores), NUMBER(64, 1, MAX_CORES),
     .help = "Simulated cores; the mesh and the L2 slices follow"},
    {KEY("chip.cores_per_cluster", chip.cores_per_cluster), NUMBER(4, 1, 64),
     .help = "Cores that share a router and its L2 slice"},
    {KEY("chip.frequency", chip.frequency_mhz), MHZ(3600, 10, 100000),
     .help = "Clock frequency, which turns cycles into seconds"},

    {KEY("core.model", core.model), CHOICE(CORE_INORDER, core_models),
     .help = "Core model; simple takes one cycle an instruction plus memory stalls"},
    {KEY("core.issue_width", core.issue_width), NUMBER(4, 1, 16),
     .help = "Micro-ops issued in a cycle"},
    {KEY("core.memory_width", core.memory_width), NUMBER(2, 1, 16),
     .help = "Loads and stores issued in a cycle"},
    {KEY("core.string", core.string_bytes), BYTES(32, 1, 64), .power_of_two = true,
     .help = "Data moved in a cycle by rep movs and rep stos"},

    {KEY("latency.alu", latency.alu), CYCLES(1, 1, 1000),
     .help = "Integer addition, logic and moves"},
    {KEY("latency.mul", latency.mul), CYCLES(3, 1, 1000), .help = "Integer multiplication"},
    {KEY("latency.div", latency.div), CYCLES(21, 1, 1000), .help = "Integer division"},
    {KEY("latency.vector", latency.vector), CYCLES(1, 1, 1000), .help = "Simple vector operations"},
    {KEY("latency.fp_add", latency.fp_add), CYCLES(3, 1, 1000), .help = "Floating-point addition"},
    {KEY("latency.fp_mul", latency.fp_mul), CYCLES(5, 1, 1000),
     .help = "Floating-point multiplication"},
    {KEY("latency.fp_div", latency.fp_div), CYCLES(18, 1, 1000), .help = "Floating-point division"},
    {KEY("latency.complex", latency.complex), CYCLES(30, 1, 1000),
     .help = "Microcoded instructions"},
    {KEY("latency.unknown", latency.unknown), CYCLES(1, 1, 1000),
     .help = "Instructions that the decoder does not know"},
    {KEY("latency.syscall", latency.syscall), CYCLES(200, 0, 1000000),
     .help = "The whole cost of a system call"},

    {KEY("branch.entries", branch.entries), NUMBER(4096, 16, 1 << 20), .power_of_two = true,
     .help = "Two-bit counters in the gshare predictor"},
    {KEY("branch.history", branch.history_bits), RANGE(PARAMETER_COUNT, "bits", 12, 0, 20),
     .help = "Length of the global history"},
    {KEY("branch.penalty", branch.penalty_cycles), CYCLES(8, 0, 1000),
     .help = "Time from a mispredicted branch to the next issue"},

    {KEY("cache.line", cache.line_bytes), BYTES(64, 16, 1024), .power_of_two = true,
     .help = "Line size of every cache"},

    {KEY("l1i.size", l1i.size_bytes), BYTES(16 * KIB, 16, 64 * MIB),
     .help = "Each core's instruction cache; must give a power of two of sets"},
    {KEY("l1i.ways", l1i.ways), NUMBER(8, 1, 64), .help = "Associativity"},
    {KEY("l1i.latency", l1i.latency_cycles), CYCLES(2, 1, 1000),
     .help = "Access time; the pipeline hides it on a hit"},

    {KEY("l1d.size", l1d.size_bytes), BYTES(16 * KIB, 16, 64 * MIB),
     .help = "Each core's data cache; must give a power of two of sets"},
    {KEY("l1d.ways", l1d.ways), NUMBER(8, 1, 64), .help = "Associativity"},
    {KEY("l1d.latency", l1d.latency_cycles), CYCLES(2, 1, 1000), .help = "Access time"},
    {KEY("l1d.mshrs", l1d_mshrs), NUMBER(8, 1, 64), .help = "Misses in flight"},

    {KEY("l2.size", l2.size_bytes), BYTES(2 * MIB, 16, 256 * MIB),
     .help = "Each cluster's slice of the shared L2; must give a power of two of sets"},
    {KEY("l2.ways", l2.ways), NUMBER(8, 1, 64), .help = "Associativity"},
    {KEY("l2.latency", l2.latency_cycles), CYCLES(22, 1, 1000), .help = "Access time"},
    {KEY("l2.ports", l2_ports), NUMBER(1, 1, 16), .help = "Accesses at once in a slice"},
    {KEY("l2.occupancy", l2_occupancy_cycles), CYCLES(2, 1, 1000),
     .help = "Time that an access holds a port"},

    {KEY("coherence.protocol", coherence.protocol), CHOICE(PROTOCOL_MOESI, protocols),
     .help = "Coherence protocol"},
    {KEY("coherence.directory", coherence.directory), CHOICE(DIRECTORY_FULL, directory_kinds),
     .help = "How a directory entry records its sharers"},

    {KEY("directory.clusters", directory.clusters), NUMBER(4, 1, MAX_CORES),
     .help = "Clusters whose slices one directory serves"},
    {KEY("directory.coverage", directory.coverage_percent), PERCENT(400, 1, 6400),
     .help = "Entries against those clusters' L1D lines, rounded up to a power of two of sets"},
    {KEY("directory.ways", directory.ways), NUMBER(4, 1, 64), .help = "Associativity"},
    {KEY("directory.latency", directory.latency_cycles), CYCLES(4, 1, 1000), .help = "Access time"},
    {KEY("directory.ports", directory.ports), NUMBER(1, 1, 16),
     .help = "Accesses at once in a directory"},
    {KEY("directory.occupancy", directory.occupancy_cycles), CYCLES(1, 1, 1000),
     .help = "Time that an access holds a port"},

    {KEY("network.topology", network.topology), CHOICE(TOPOLOGY_MESH, topologies),
     .help = "How the routers are joined"},
    {KEY("network.router_latency", network.router_cycles), CYCLES(1, 1, 1000),
     .help = "Time through a router"},
    {KEY("network.link_latency", network.link_cycles), CYCLES(1, 0, 1000),
     .help = "Time along a link"},
    {KEY("network.link_width", network.link_bytes), BYTES(32, 1, 1024),
     .help = "Data that a link carries in a cycle"},
    {KEY("network.header", network.header_bytes), BYTES(8, 1, 64),
     .help = "Header of every message; one with data adds a line"},

    {KEY("memory.clusters", memory.clusters), NUMBER(1, 1, MAX_CORES),
     .help = "Clusters whose slices one controller serves"},
    {KEY("memory.latency", memory.latency_cycles), CYCLES(200, 1, 100000), .help = "Access time"},
    {KEY("memory.bandwidth", memory.bytes_per_cycle), BYTES(8, 1, 1024),
     .help = "Data that each controller moves in a cycle"},

    {KEY("sync.mode", sync.mode), CHOICE(SYNC_TIMED, sync_modes),
     .help = "How the program's own synchronisation is replayed"},
    {KEY("sync.wake_latency", sync.wake_cycles), CYCLES(200, 0, 10000000),
     .help = "Time to wake a blocked thread"},

    {KEY("scheduler.quantum", scheduler.quantum_cycles), CYCLES(1000000, 1000, 1000000000000),
     .help = "Time slice, when more threads can run than there are cores"},
    {KEY("scheduler.switch_cost", scheduler.switch_cycles), CYCLES(2000, 0, 10000000),
     .help = "Time for a context switch"},

    {KEY("engine.threads", engine.threads), AUTO_OR(1, 4096),
     .help = "Host threads that simulate; strict clocks use one"},
    {KEY("engine.epoch", engine.epoch_cycles), CYCLES(1000, 1, 10000000), .help = "Epoch length"},
    {KEY("engine.clocks", engine.clocks), CHOICE(CLOCKS_PHASER, clock_modes),
     .help = "How local clocks are held together; strict is the sequential reference"},
    {KEY("engine.interleave", engine.interleave_cycles), CYCLES(100, 0, 10000000),
     .help = "How far a core's miss may run ahead of the other cores of its worker"},
    {KEY("engine.stagger", engine.stagger_percent), PERCENT(50, 0, 100),
     .help = "Share of an epoch by which half of the workers lead the others, under a phaser"},
    {KEY("engine.port", engine.port), CHOICE(PORT_LOCKFREE, port_kinds),
     .help = "How host threads reserve the slots of a shared port"},
    {KEY("engine.pin", engine.pin), SWITCH(1),
     .help = "Pin the program and the workers to host CPUs"},
    {KEY("engine.producer_cpus", engine.producer_cpus), AUTO_OR(1, 4096),
     .help = "Host CPUs set aside for the program"},
};

const size_t parameter_count = COUNT_OF(parameter_table);

_Static_assert(COUNT_OF(parameter_table) * sizeof(uint64_t) ==
                   offsetof(struct phasim_config, origins),
               "each member of struct phasim_config needs one row");
_Static_assert(COUNT_OF(parameter_table) <= MAX_PARAMETERS, "raise MAX_PARAMETERS");
