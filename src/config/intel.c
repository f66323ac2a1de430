/*
 * Two Xeon 8480+, and a Core i9-12900K. docs/presets.md lists the numbered sources.
 *
 * - [7]: both kinds of core. That is widths, ROB, registers, window (the sum of the schedulers),
 *   queues, ports, private caches and their latencies, TLBs, Golden Cove's MSHRs, and the target
 *   buffers, whose 12288 and 5120 entries are rounded down. Also the Core's L3.
 * - [10]: Golden Cove's misprediction, and its units' latencies.
 * - [11]: the Xeon's cores, DIMMs and clock (2.98 GHz). One rank is inferred from their 16 GB.
 * - [12]: the Core's cores.
 * - [13]: an atomic, with the L1D, takes the time between two threads of one core: 8.1 ns on a Xeon
 *   8375C, and 4.4 ns on the Core.
 * - Unchecked: the L2's ways; the Xeon's L3 and its bandwidth between sockets; the Core's clocks,
 *   DIMMs and memory controller (95 ns for a load).
 * - Chosen: prefetcher, predictor and replay, as in chiplet; issue width, return stack and
 *   forwarding; Gracemont's MSHRs, misprediction and units; networks, routers and slices; the
 *   Xeon's snoop; the Core's directory, link width and ranks.
 */
#include "config/intel.h"

#include <stddef.h>

// clang-format off
#define GOLDEN_COVE \
    "core.model=ooo", "core.issue_width=12", "ooo.fetch_width=8", "ooo.decode_width=8", \
    "ooo.rename_width=6", "ooo.retire_width=8", "ooo.depth=14", "ooo.rob=512", "ooo.window=205", \
    "ooo.int_registers=288", "ooo.fp_registers=320", "ooo.load_queue=240", "ooo.store_queue=112", \
    "ooo.alu_ports=5", "ooo.fp_ports=3", "ooo.load_ports=3", "ooo.store_ports=2", \
    "ooo.forward_latency=5", "ooo.replay_latency=0", "latency.div=15", "latency.fp_mul=4", \
    "latency.fp_div=14", "branch.predictor=tage", "branch.entries=16384", \
    "branch.btb_entries=8192", "branch.return_stack=32", "tlb.data_entries=96", \
    "tlb.code_entries=256", "tlb.l2_entries=2048", "tlb.walk=caches", "l1i.size=32K", \
    "l1d.size=48K", "l1d.ways=12", "l1d.latency=5", "l1d.mshrs=16", "prefetch.hardware=stride", \
    "prefetch.level=l2", "prefetch.distance=16", "l2.private=on", "l2.mshrs=48"

const char *const preset_sockets[] = {
    /* The cores. */
    "chip.cores=112", "chip.sockets=2", "chip.cores_per_cluster=1", "chip.frequency=3000MHz",
    GOLDEN_COVE, "l2.size=2M", "l2.ways=16", "l2.latency=10", "latency.atomic=19",

    /* Each has a tile of the mesh, with a slice of the L3 and of the directory. */
    "cache.inclusion=exclusive", "l3.size=1920K", "l3.ways=15", "l3.latency=4",
    "directory.clusters=1", "network.router_latency=3",

    /* The links and memory. */
    "socket.links=4", "socket.link_bandwidth=12", "memory.model=dram", "memory.controllers=8",
    "memory.placement=first_touch", "dram.standard=ddr5-4800", "dram.ranks=1",

    /* Fitted. */
    "directory.latency=38", "network.link_width=19", "dram.page_policy=closed",
    "socket.link_latency=36", "dram.latency=52", "dram.write_queue=11",
    NULL,
};

const char *const preset_hybrid[] = {
    /* The big cores. */
    "chip.cores=16", "chip.cores_per_cluster=2", "chip.frequency=4900MHz", GOLDEN_COVE,
    "l2.size=1280K", "l2.ways=10", "l2.latency=10",

    /* The little ones, Gracemont. Each has a quarter of the L2 that four really share. */
    "kind.little.cores=8", "kind.little.frequency=3700MHz", "kind.little.ooo.fetch_width=6",
    "kind.little.ooo.decode_width=6", "kind.little.ooo.rename_width=5", "kind.little.ooo.rob=256",
    "kind.little.ooo.window=179", "kind.little.ooo.int_registers=214",
    "kind.little.ooo.fp_registers=207", "kind.little.ooo.load_queue=80",
    "kind.little.ooo.store_queue=50", "kind.little.ooo.alu_ports=4", "kind.little.ooo.load_ports=2",
    "kind.little.branch.btb_entries=4096", "kind.little.tlb.data_entries=32",
    "kind.little.tlb.code_entries=64", "kind.little.l1i.size=64K", "kind.little.l1d.size=32K",
    "kind.little.l1d.ways=8", "kind.little.l1d.latency=4", "kind.little.l2.size=512K",
    "kind.little.l2.ways=16", "kind.little.l2.latency=13", "kind.little.l2.mshrs=16",

    /* The ring, the L3 and memory. */
    "network.topology=ring", "network.router_latency=5", "network.link_width=64", "l3.size=3840K",
    "l3.ways=12", "l3.latency=4", "directory.clusters=1", "directory.latency=20",
    "memory.model=dram", "memory.controllers=2", "dram.standard=ddr5-4800", "dram.ranks=1",
    "dram.latency=130",

    /* Fitted. */
    "latency.atomic=16", "coherence.snoop_latency=56", "kind.little.coherence.snoop_latency=76",
    NULL,
};
// clang-format on
