/*
 * The curves are fitted to CACTI 7 and McPAT 1.3, for 22 nm at 0.8 V and 360 K.
 * tests/stats/energy_test.c holds what those tools gave for other shapes.
 *
 * - L1: CACTI with fast cells, on 16K and 64K with 2 and 8 ways. Checked on three shapes.
 * - L2 and L3: CACTI with cells that leak little, on 128K, 2M and 32M. Checked on four shapes.
 * - Cores: McPAT with one mix of instructions, on six cores of 1 to 8 wide. Checked on three.
 * - Routers: McPAT, on flits of 16 and 64 bytes. Checked on 32.
 * - Voltage: McPAT, on one core at 0.8 and 1 V. Not checked.
 *
 * A write is taken to cost what a read does.
 */
#include "stats/energy/costs.h"

#include <math.h>

#include "base/bits.h"
#include "base/units.h"
#include "config/kinds.h"

#define NOMINAL_MILLIVOLTS 800.0

#define FEMTO 1e-15
#define PICO 1e-12
#define MICRO 1e-6
#define MILLIWATT 1e-3

/* WikiChip, "Infinity Fabric": AMD's links within a package, and between two. */
#define DIE_LINK_PICOJOULES 2
#define SOCKET_LINK_PICOJOULES 11

/* Horowitz, ISSCC 2014: the low end of 1.3 to 2.6 nJ for 64 bits. */
#define MEMORY_PICOJOULES (1300.0 / 64)

/* Chosen: the address and the state in a tag. */
#define TAG_BITS 40

static double joules_of(uint64_t given_femtojoules, double picojoules)
{
    return given_femtojoules != 0 ? (double)given_femtojoules * FEMTO : picojoules * PICO;
}

/* The built-in figures, in the units of the tools that they come from. */
struct figures {
    double picojoules;
    double milliwatts;
};

static struct cost off_chip(struct cost_config given, struct figures built_in)
{
    return (struct cost){joules_of(given.femtojoules, built_in.picojoules),
                         given.microwatts != 0 ? (double)given.microwatts * MICRO
                                               : built_in.milliwatts * MILLIWATT};
}

static struct cost on_chip(const struct phasim_config *config, struct cost_config given,
                           struct figures built_in)
{
    double voltage = (double)config->energy.millivolts / NOMINAL_MILLIVOLTS;
    struct cost nominal = off_chip(given, built_in);
    return (struct cost){nominal.joules * pow(voltage, 2), nominal.watts * pow(voltage, 3)};
}

/* ---- Cores ---- */

/* The cores that McPAT was given were as wide in every stage. */
static double mean_width(const struct phasim_config *config)
{
    if (config->core.model != CORE_OOO) {
        return config->core.model == CORE_SIMPLE ? 1 : (double)config->core.issue_width;
    }
    return (double)(config->ooo.fetch_width + config->ooo.decode_width + config->ooo.rename_width +
                    config->core.issue_width + config->ooo.retire_width) /
           5;
}

static struct figures core_figures(const struct phasim_config *config)
{
    double width = mean_width(config);
    if (config->core.model != CORE_OOO) {
        return (struct figures){102 + 9.4 * width, 141 + 23.2 * width};
    }
    uint64_t entries = config->ooo.rob + config->ooo.window + config->ooo.int_registers +
                       config->ooo.fp_registers + config->ooo.load_queue + config->ooo.store_queue;
    return (struct figures){(117 + 7.2 * pow(width, 1.5)) * pow((double)entries / 628, 0.21),
                            338 + 45.5 * width};
}

struct cost cost_of_core(const struct phasim_config *config)
{
    return on_chip(config, config->energy.core, core_figures(config));
}

/* McPAT's in-order core spends nothing in a cycle in which it stalls. */
double cost_of_cycle(const struct phasim_config *config)
{
    return on_chip(config, (struct cost_config){.femtojoules = config->energy.cycle_femtojoules},
                   (struct figures){.picojoules = config->core.model == CORE_OOO ? 134 : 0})
        .joules;
}

/* ---- Caches ---- */

/* Fast cells, and all ways are read at once. */
static struct figures l1_figures(const struct cache_config *cache)
{
    double kib = (double)cache->size_bytes / KIB;
    return (struct figures){7.43 * pow(kib / 32, 0.47) * pow((double)cache->ways / 4, 0.31),
                            0.36 * kib};
}

/* Cells that leak little, and only the way whose tag matches is read. */
static struct figures array_figures(double bytes, double access_bytes)
{
    double mib = bytes / MIB;
    return (struct figures){114 * pow(mib, 0.565) * pow(access_bytes / 64, 0.64),
                            35.1 * pow(mib, 0.91)};
}

struct cost cost_of_l1i(const struct phasim_config *config)
{
    return on_chip(config, config->energy.l1i, l1_figures(&config->l1i));
}

struct cost cost_of_l1d(const struct phasim_config *config)
{
    return on_chip(config, config->energy.l1d, l1_figures(&config->l1d));
}

struct cost cost_of_l2(const struct phasim_config *config)
{
    return on_chip(config, config->energy.l2,
                   array_figures((double)config->l2.size_bytes, (double)config->cache.line_bytes));
}

struct cost cost_of_l3(const struct phasim_config *config)
{
    return on_chip(config, config->energy.l3,
                   array_figures((double)config->l3.size_bytes, (double)config->cache.line_bytes));
}

/* ---- The directory ---- */

static uint64_t sharer_bits(const struct phasim_config *config)
{
    uint64_t pointer_bits = log2_up(config->chip.cores);
    return config->coherence.directory == DIRECTORY_FULL ? config->chip.cores
           : config->coherence.directory == DIRECTORY_LIMITED
               ? config->coherence.pointers * pointer_bits
               : pointer_bits;
}

/* The cache whose lines the directory knows of. */
static const struct cache_config *tracked_cache(const struct phasim_config *config)
{
    return config->l2_private ? &config->l2 : &config->l1d;
}

static uint64_t tracked_lines(const struct phasim_config *config)
{
    return tracked_cache(config)->size_bytes / config->cache.line_bytes;
}

/* An access reads the entries of a whole set. */
struct cost cost_of_directory(const struct phasim_config *config)
{
    uint64_t entries = config_most_of_cores(config, tracked_lines);
    uint64_t ways = tracked_cache(config)->ways;
    uint64_t entry_bits = TAG_BITS;
    if (config->coherence.directory != DIRECTORY_SNOOP) {
        uint64_t wanted = divide_up(
            entries * config->chip.cores_per_cluster * config->directory.coverage_percent, 100);
        ways = config->directory.ways;
        entries = ways << log2_up(divide_up(wanted, ways));
        entry_bits += sharer_bits(config);
    }
    return on_chip(
        config, config->energy.directory,
        array_figures((double)(entries * entry_bits) / 8, (double)(ways * entry_bits) / 8));
}

/* ---- Links and memory ---- */

double cost_flit_bits(const struct phasim_config *config, uint64_t millibytes_per_cycle)
{
    return 8 * fmin((double)millibytes_per_cycle / MILLI,
                    (double)(config->network.header_bytes + config->cache.line_bytes));
}

struct cost cost_of_router(const struct phasim_config *config)
{
    double width = cost_flit_bits(config, config->network.link_millibytes) / 256;
    return on_chip(config, config->energy.router,
                   (struct figures){0.735 * pow(width, 0.84), 125 * pow(width, 1.79)});
}

double cost_of_die_link(const struct phasim_config *config)
{
    return joules_of(config->energy.die_link_femtojoules, DIE_LINK_PICOJOULES);
}

double cost_of_socket_link(const struct phasim_config *config)
{
    return joules_of(config->energy.socket_link_femtojoules, SOCKET_LINK_PICOJOULES);
}

struct cost cost_of_memory(const struct phasim_config *config)
{
    return off_chip(config->energy.dram, (struct figures){.picojoules = MEMORY_PICOJOULES});
}
