/*
 * Two AMD EPYC 7742s. docs/presets.md lists the numbered sources.
 *
 * - [7]: ROB, registers, window (the sum of the schedulers), load and store queues, the L1D's
 *   MSHRs, TLBs, return stack, and the target buffer, whose 7168 entries are rounded. With [8]:
 *   widths.
 * - [8]: the caches' shapes. [9]: their latencies. [10]: ports, misprediction, and units'
 *   latencies.
 * - [11]: cores and memory, and the clock, from the cycles counted in its idle runs.
 * - [13]: an atomic, with the L1D, takes just under the 8 ns between two threads of one core.
 * - Unchecked: the bandwidths of a die's link, between sockets, and from the L3 to a core.
 * - Chosen: prefetcher, predictor, forwarding and replay, as in chiplet; issue width, the L2's
 *   MSHRs, the TLB's ways, and the ports of the L3 and the directory.
 *
 * A load from the L3 takes 4 (L1D) + 9 (L2) + 1 (request) + 14 (directory) + 1 (request) + 4 (L3) +
 * 1 (data) = 34 cycles.
 */
#include "config/epyc.h"

#include <stddef.h>

// clang-format off
const char *const preset_server[] = {
    /* A die here is four cores and their L3, of which a real chiplet has two. */
    "chip.cores=128", "chip.sockets=2", "chip.cores_per_die=4", "chip.cores_per_cluster=4",
    "chip.frequency=2850MHz",

    /* A Zen 2 core. */
    "core.model=ooo", "core.issue_width=11", "ooo.fetch_width=8", "ooo.decode_width=8",
    "ooo.rename_width=6", "ooo.retire_width=8", "ooo.depth=17", "ooo.rob=224", "ooo.window=128",
    "ooo.int_registers=180", "ooo.fp_registers=160", "ooo.load_queue=116", "ooo.store_queue=48",
    "ooo.fp_ports=4", "ooo.forward_latency=4", "ooo.replay_latency=0", "latency.div=25",
    "latency.fp_mul=3", "latency.fp_div=13", "branch.predictor=tage", "branch.entries=16384",
    "branch.btb_entries=8192", "branch.return_stack=32",

    /* Its TLBs and private caches. */
    "tlb.data_entries=64", "tlb.code_entries=64", "tlb.ways=8", "tlb.l2_entries=2048",
    "tlb.walk=caches", "l1i.size=32K", "l1d.size=32K", "l1d.latency=4", "l1d.mshrs=22",
    "prefetch.hardware=stride", "prefetch.level=l2", "prefetch.distance=16", "l2.private=on",
    "l2.size=512K", "l2.latency=9", "l2.mshrs=48", "l2.bandwidth=32",

    /* A die. */
    "cache.inclusion=exclusive", "l3.size=16M", "l3.latency=4", "l3.ports=4",
    "directory.latency=14", "directory.ports=4", "network.link_width=128",

    /* The links and memory. */
    "die.read_bandwidth=18.5", "die.write_bandwidth=10.5", "socket.links=4",
    "socket.link_bandwidth=12", "memory.model=dram", "memory.controllers=8",
    "memory.placement=first_touch",

    /* Fitted. */
    "latency.atomic=17", "coherence.snoop_latency=17", "die.hub_bandwidth=6.6",
    "die.link_latency=69", "socket.link_latency=195", "dram.latency=58",
    "dram.write_queue=12",
    NULL,
};
// clang-format on
