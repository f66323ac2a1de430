/* Named machines, each given by how it differs from the parameter table's defaults. */
#include <stdlib.h>
#include <strings.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/choices.h"
#include "config/epyc.h"
#include "config/intel.h"
#include "config/nearest.h"
#include "config/parameters.h"
#include "config/set.h"
#include "config/v1280.h"
#include "config/vocabulary.h"

struct preset {
    const char *name;
    const char *const *overrides; /* each "SECTION.KEY=VALUE", then NULL */
};

/*
 * After one core die of an AMD EPYC 9004 (Zen 4). docs/presets.md lists the numbered sources.
 *
 * - [1]: widths, ROB, registers, ports, misprediction, and the latencies of reals and of the L1D.
 *   The window is the sum of 96 integer and 64 vector entries. The division is between 13 cycles
 *   (32 bits) and 17 (64 bits).
 * - [2]: load and store queues. [3], [4]: cores and the caches' shapes. [14]: the L1D's MSHRs.
 * - [7]: loads from the L2 and the L3, the L3's ways, the return stack, and the target buffer,
 *   whose 7680 entries are rounded.
 * - Unchecked: a load from memory, and the bandwidths of memory and from the L3 to a core.
 * - Chosen: clock, prefetcher, the L2's MSHRs, predictor, issue width, forwarding, replay, the
 *   ports of the L3 and the directory, and the link width.
 *
 * A load from the L3 takes 4 (L1D) + 10 (L2) + 1 (request) + 4 (directory) + 1 (request) + 29 (L3)
 * + 1 (data) = 50 cycles, and memory adds 350.
 */
static const char *const chiplet[] = {
    "chip.cores=8",
    "chip.cores_per_cluster=8",
    "chip.frequency=3700MHz",
    "core.model=ooo",
    "core.issue_width=13",
    "ooo.fetch_width=9",
    "ooo.decode_width=9",
    "ooo.rename_width=6",
    "ooo.retire_width=9",
    "ooo.depth=13",
    "ooo.rob=320",
    "ooo.window=160",
    "ooo.int_registers=224",
    "ooo.fp_registers=192",
    "ooo.load_queue=136",
    "ooo.store_queue=64",
    "ooo.alu_ports=4",
    "ooo.mul_ports=1",
    "ooo.fp_ports=4",
    "ooo.load_ports=3",
    "ooo.store_ports=2",
    "ooo.forward_latency=4",
    "ooo.replay_latency=0",
    "latency.div=14",
    "latency.fp_add=3",
    "latency.fp_mul=3",
    "latency.fp_div=13",
    "branch.predictor=tage",
    "branch.entries=16384",
    "branch.btb_entries=8192",
    "branch.return_stack=32",
    "l1i.size=32K",
    "l1d.size=32K",
    "l1d.latency=4",
    "l1d.mshrs=24",
    "prefetch.hardware=stride",
    "prefetch.level=l2",
    "prefetch.distance=16",
    "l2.private=on",
    "l2.size=1M",
    "l2.latency=10",
    "l2.mshrs=64",
    "l2.bandwidth=32",
    "l3.size=32M",
    "l3.latency=29",
    "l3.ports=8",
    "directory.ports=8",
    "network.link_width=128",
    "memory.latency=350",
    "memory.bandwidth=16",
    NULL,
};

/*
 * After Esperanto's ET-SoC-1, but coherent. docs/presets.md lists the numbered sources.
 *
 * - [5]: the clock, and about a thousand cores in tiles, of which the chip has 34.
 * - [6]: the line, and that the L1D is private.
 * - Unchecked: the cores of a tile, their width, the L1D's shape, a slice's size and ports, and the
 *   memory controllers with their bandwidth.
 * - Chosen: all the rest.
 *
 * Core 0 reads line 0, whose home is its own tile, from memory in 2 (L1D) + 2 (request) + 4
 * (directory) + 2 (request) + 20 (L2) + 100 (memory) + 3 (data) = 133 cycles. Each link between a
 * core and the home adds 3 cycles each way.
 */
static const char *const mesh1024[] = {
    "chip.cores=1024",
    "chip.cores_per_cluster=32",
    "chip.frequency=1000MHz",
    "core.model=inorder",
    "core.issue_width=1",
    "core.memory_width=1",
    "branch.predictor=bimodal",
    "branch.entries=256",
    "branch.btb_entries=64",
    "branch.penalty=4",
    "l1i.size=4K",
    "l1i.ways=4",
    "l1d.size=4K",
    "l1d.ways=4",
    "l1d.mshrs=2",
    "l2.size=4M",
    "l2.ways=4",
    "l2.latency=20",
    "l2.ports=4",
    "directory.clusters=1",
    "directory.ports=4",
    "network.router_latency=2",
    "network.link_width=64",
    "memory.clusters=4",
    "memory.latency=100",
    "memory.bandwidth=16",
    NULL,
};

/* Table 2 and section V of the SEESMA paper. */
static const char *const seesma[] = {
    "chip.cores=16",
    "chip.cores_per_cluster=1",
    "chip.frequency=100MHz",
    "core.model=simple",
    "core.threads=4",
    "core.consistency=rc",
    "cache.line=32",
    "l1i.latency=1",
    "l1d.size=16K",
    "l1d.ways=1",
    "l1d.latency=1",
    "l1d.write=through",
    "l1d.mshrs=32",
    "store_buffer.entries=16",
    "store_buffer.drain=3",
    "store_buffer.latency=3",
    "write_cache.lines=8",
    "l2.private=on",
    "l2.size=256K",
    "l2.ways=1",
    "l2.latency=3",
    "l3.size=0",
    "coherence.protocol=msi",
    "directory.clusters=1",
    "directory.latency=1",
    "memory.placement=round_robin",
    "memory.latency=9",
    "network.topology=torus",
    "network.one_way=on",
    "network.link_width=8",
    "network.local_bus=1",
    "sync.wake_latency=10",
    NULL,
};

/* The first is the default. */
static const struct preset presets[] = {
    {"partejas", (const char *const[]){NULL}}, /* Table 3 of the ParTejas paper */
    {"v1280", preset_v1280},
    {"chiplet", chiplet},
    {"mesh1024", mesh1024},
    {"seesma", seesma},
    {"server", preset_server},
    {"sockets", preset_sockets},
    {"hybrid", preset_hybrid},
};

const char *config_preset_name(size_t index)
{
    return index < COUNT_OF(presets) ? presets[index].name : NULL;
}

static const struct preset *find_preset(const char *name, struct phasim_error *error)
{
    struct nearest nearest = {.typed = name};

    for (size_t i = 0; i < COUNT_OF(presets); i++) {
        if (name == NULL || strcasecmp(name, presets[i].name) == 0) {
            return &presets[i];
        }
        nearest_offer(&nearest, presets[i].name);
    }
    error_usage(error, "unknown preset '%.80s'; the nearest is '%s'", name, nearest.name);
    return NULL;
}

struct phasim_config *phasim_config_create(const char *preset, struct phasim_error *error)
{
    const struct preset *found = find_preset(preset, error);
    if (found == NULL) {
        return NULL;
    }
    struct phasim_config *config = calloc(1, sizeof *config);
    if (config == NULL) {
        error_no_memory(error);
        return NULL;
    }
    for (size_t i = 0; i < parameter_count; i++) {
        parameter_put(&parameter_table[i], config, parameter_table[i].initial);
    }
    for (const char *const *override = found->overrides; *override != NULL; override++) {
        if (!config_assign(config, *override, error)) {
            free(config);
            return NULL;
        }
    }
    choices_become_preset(config);
    return config;
}

void phasim_config_destroy(struct phasim_config *config)
{
    if (config != NULL) {
        vocabulary_release(config->vocabulary);
    }
    free(config);
}

void phasim_config_set_stop(struct phasim_config *config, struct phasim_stop *stop)
{
    config->stop = stop;
}
