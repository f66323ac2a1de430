/* The machine and the engine's settings. parameters.c gives each member's key, range and help. */
#ifndef PHASIM_CONFIG_CONFIG_H
#define PHASIM_CONFIG_CONFIG_H

#include <stdint.h>

#include <phasim/phasim.h>

#include "config/dram.h"
#include "config/energy.h"
#include "policy/builtin.h"

#define MAX_CORES 4096
#define MAX_DIES 32
#define MAX_SOCKETS 8
#define MAX_WAYS 64
#define MAX_MSHRS 64
#define MAX_L2_MSHRS 256
#define MAX_PREFETCH_QUEUE 64
#define MAX_MODULE_KEYS 48 /* of all loaded modules together */

enum core_model {
    CORE_SIMPLE,
    CORE_INORDER,
    CORE_OOO
};
enum clock_mode {
    CLOCKS_STRICT,
    CLOCKS_BARRIER,
    CLOCKS_PHASER,
    CLOCKS_ADAPTIVE
};
enum sync_mode {
    SYNC_TIMED,
    SYNC_RECORDED,
    SYNC_NONE
};
enum port_kind {
    PORT_LOCKFREE,
    PORT_WAITFREE,
    PORT_LOCKED
};
enum producer_kind {
    PRODUCER_AUTO,
    PRODUCER_QEMU,
    PRODUCER_VALGRIND
};
enum inclusion {
    INCLUSION_NONE,
    INCLUSION_INCLUSIVE,
    INCLUSION_EXCLUSIVE
};
enum coherence_protocol {
    PROTOCOL_MSI,
    PROTOCOL_MESI,
    PROTOCOL_MOESI,
    PROTOCOL_UPDATE,
    PROTOCOL_COMPETITIVE,
    PROTOCOL_CLEAN,
    PROTOCOL_SCI
};
enum directory_kind {
    DIRECTORY_FULL,
    DIRECTORY_LIMITED,
    DIRECTORY_LIST,
    DIRECTORY_SNOOP
};
enum topology_kind {
    TOPOLOGY_MESH,
    TOPOLOGY_TORUS,
    TOPOLOGY_RING,
    TOPOLOGY_HYPERCUBE,
    TOPOLOGY_BUS,
    TOPOLOGY_CROSSBAR
};

enum bridge_kind {
    BRIDGE_IDEAL,
    BRIDGE_FIXED,
    BRIDGE_DETAILED,
    BRIDGE_RECORD
};
enum write_policy {
    WRITE_BACK,
    WRITE_THROUGH
};
enum forwarding {
    FORWARD_NONE,
    FORWARD_EXACT,
    FORWARD_CONTAINED
};
enum prefetch_level {
    PREFETCH_TO_L1D,
    PREFETCH_TO_L2,
    PREFETCH_TO_SHARED
};

/* From the strictest to the most relaxed. */
enum consistency {
    CONSISTENCY_AUTO,
    CONSISTENCY_SC,
    CONSISTENCY_TSO,
    CONSISTENCY_PC,
    CONSISTENCY_WC,
    CONSISTENCY_RC,
    CONSISTENCY_PSC
};
enum overflow_policy {
    OVERFLOW_BROADCAST,
    OVERFLOW_EVICT
};
enum walk_model {
    WALK_FIXED,
    WALK_CACHES
};
enum huge_pages {
    HUGE_NEVER,
    HUGE_ADVISED,
    HUGE_ALWAYS
};
enum memory_model {
    MEMORY_FIXED,
    MEMORY_DRAM
};
enum memory_placement {
    PLACEMENT_LINES,
    PLACEMENT_ROUND_ROBIN,
    PLACEMENT_FIRST_TOUCH
};

struct coherence_config {
    uint64_t protocol;
    uint64_t threshold;
    uint64_t migratory;
    uint64_t snoop_cycles; /* beyond the cache's latency */
    uint64_t directory;
    uint64_t pointers;
    uint64_t overflow;
};

struct store_buffer_config {
    uint64_t entries;
    uint64_t drain_cycles;
    uint64_t latency_cycles;
    uint64_t forward;
    uint64_t miss_penalty_cycles;
    uint64_t overlap_penalty_cycles;
    uint64_t line_penalty_cycles;
    uint64_t past_penalty_cycles;
};

struct prefetch_config {
    uint64_t software;
    uint64_t cache_lines;
    uint64_t hardware;
    uint64_t level;
    uint64_t degree;
    uint64_t distance;
    uint64_t queue;
};

struct cache_config {
    uint64_t size_bytes;
    uint64_t ways;
    uint64_t latency_cycles;
    uint64_t replacement;
};

#define MAX_PARAMETERS 320
#define MAX_ORIGIN_FILES 8

enum value_source {
    SOURCE_DEFAULT,
    SOURCE_PRESET,
    SOURCE_USER,
    SOURCE_YIELDED, /* the preset's value has given way to the default */
};

/* Where and how values were set. It holds no pointers, so a plain copy is safe. */
struct config_origins {
    char files[MAX_ORIGIN_FILES][192];   /* the end of each path; "" if unused */
    uint8_t file[MAX_PARAMETERS];        /* by row of the parameter table */
    uint32_t line[MAX_PARAMETERS];       /* 0 if the value is not from a file */
    uint8_t source[MAX_PARAMETERS];      /* a value_source */
    uint16_t yielded_to[MAX_PARAMETERS]; /* the row whose value it could not go with */
    /* The preset's value. Of a user's: its picoseconds or bytes a second, if it was given so. */
    uint64_t given[MAX_PARAMETERS];
};

#define CONFIG_TEXT_BYTES 128

/* A name, or several with commas between. */
struct config_text {
    uint64_t length; /* 0 for none */
    char text[CONFIG_TEXT_BYTES];
};

#define MAX_KINDS 5 /* with that of the cores which no name covers */
#define KIND_NAME_BYTES 24
#define MAX_KIND_SETTINGS 64

/* A key in which some cores differ from the chip's own. */
struct kind_setting {
    uint32_t offset; /* of its member */
    uint64_t value;
    uint64_t picoseconds; /* or bytes a second; if not 0, it stands in for the value */
};

struct core_kind {
    char name[KIND_NAME_BYTES];
    uint64_t cores;
    uint32_t setting_count;
    struct kind_setting settings[MAX_KIND_SETTINGS];
};

/* Every parameter is a uint64_t, or starts with one; a choice holds its enum's value, a switch 0 or
 * 1, and auto 0. */
struct phasim_config {
    struct {
        uint64_t cores;
        uint64_t cores_per_cluster;
        uint64_t frequency_mhz;
        uint64_t sockets;
        uint64_t cores_per_die;
    } chip;
    struct {
        uint64_t model;
        uint64_t consistency;
        uint64_t threads;
        uint64_t issue_width;
        uint64_t memory_width;
        uint64_t string_bytes;
    } core;
    struct {
        uint64_t fetch_width;
        uint64_t decode_width;
        uint64_t rename_width;
        uint64_t retire_width;
        uint64_t depth_cycles;
        uint64_t rob;
        uint64_t window;
        uint64_t int_registers;
        uint64_t fp_registers;
        uint64_t load_queue;
        uint64_t store_queue;
        uint64_t alu_ports;
        uint64_t mul_ports;
        uint64_t fp_ports;
        uint64_t load_ports;
        uint64_t store_ports;
        uint64_t bypass_cycles;
        uint64_t forward_cycles;
        uint64_t load_speculation;
        uint64_t replay_cycles;
        uint64_t alias_wait;
        uint64_t div_interval_cycles;
        uint64_t fp_div_interval_cycles;
    } ooo;
    struct {
        uint64_t alu;
        uint64_t mul;
        uint64_t div;
        uint64_t vector;
        uint64_t fp_add;
        uint64_t fp_mul;
        uint64_t fp_div;
        uint64_t convert;
        uint64_t complex;
        uint64_t unknown;
        uint64_t syscall;
        uint64_t atomic;
    } latency;
    struct {
        uint64_t predictor;
        uint64_t entries;
        uint64_t history_bits;
        uint64_t penalty_cycles;
        uint64_t btb_entries;
        uint64_t btb_penalty_cycles;
        uint64_t return_stack;
        uint64_t on_simple;
    } branch;
    struct {
        uint64_t data_entries;
        uint64_t code_entries;
        uint64_t ways;
        uint64_t page_bytes;
        uint64_t walk_cycles;
        uint64_t l2_entries;
        uint64_t l2_ways;
        uint64_t l2_cycles;
        uint64_t walk;
        uint64_t walk_cache_entries;
        uint64_t huge_pages;
    } tlb;
    struct {
        uint64_t line_bytes;
        uint64_t inclusion;
    } cache;

    struct cache_config l1i;
    struct cache_config l1d;
    uint64_t l1d_mshrs;
    uint64_t l1d_mshr_tracking;
    uint64_t l1d_write;
    uint64_t l1d_blocking;
    struct store_buffer_config store_buffer;
    struct {
        uint64_t lines;
        uint64_t ways;
        uint64_t latency_cycles;
    } write_cache;
    struct prefetch_config prefetch;
    struct cache_config l2;
    uint64_t l2_prefetcher;
    uint64_t l2_ports;
    uint64_t l2_occupancy_cycles;
    uint64_t l2_private;
    uint64_t l2_mshrs;
    uint64_t l2_millibytes_per_cycle;
    uint64_t l2_block_bytes;
    struct cache_config l3;
    uint64_t l3_prefetcher;
    uint64_t l3_ports;
    uint64_t l3_occupancy_cycles;
    struct coherence_config coherence;
    struct {
        uint64_t clusters;
        uint64_t coverage_percent;
        uint64_t ways;
        uint64_t latency_cycles;
        uint64_t ports;
        uint64_t occupancy_cycles;
    } directory;
    struct {
        uint64_t topology;
        uint64_t dimensions;
        uint64_t one_way;
        uint64_t local_bus_cycles;
        uint64_t router_cycles;
        uint64_t link_cycles;
        uint64_t link_millibytes; /* in a cycle */
        uint64_t header_bytes;
    } network;
    struct {
        uint64_t link_cycles;
        uint64_t read_millibytes; /* in a cycle, as are the next two rates */
        uint64_t write_millibytes;
        uint64_t hub_millibytes;
    } die;
    struct {
        uint64_t links;
        uint64_t link_cycles;
        uint64_t link_millibytes;
    } socket;
    struct {
        uint64_t model;
        uint64_t controllers;
        uint64_t clusters;
        uint64_t latency_cycles;
        uint64_t millibytes_per_cycle;
        uint64_t placement;
        uint64_t fault_cycles;
        uint64_t fault_occupancy_cycles;
    } memory;
    struct dram_config dram;
    struct energy_config energy;
    struct {
        uint64_t cycles;
        uint64_t snoop_cycles;
        uint64_t copyback_cycles;
        uint64_t data_cycles;
    } bus;
    struct {
        uint64_t kind;
        uint64_t outside;
        uint64_t roi;
        uint64_t after_instructions;
    } bridge;
    struct {
        uint64_t mode;
        uint64_t wake_cycles;
        uint64_t lock_cycles;
        uint64_t awake_for_cycles;
        uint64_t awake_cycles;
        uint64_t feedback;
        uint64_t lead_cycles;
    } sync;
    struct {
        uint64_t quantum_cycles;
        uint64_t switch_cycles;
    } scheduler;
    struct {
        uint64_t roi;
        uint64_t skip_instructions;
        uint64_t limit_instructions;
        uint64_t warm;
        struct config_text function;
        uint64_t parallel;
        uint64_t limit_each_instructions;
        struct config_text unsimulated;
    } region;
    struct {
        uint64_t enabled;
        uint64_t gap_cycles;
        uint64_t lead_in_cycles;
        uint64_t window_cycles;
        uint64_t seed;
    } sample;
    struct {
        uint64_t count; /* 0 for auto */
        uint64_t tolerance_percent;
        uint64_t representative;
        uint64_t samples;
    } slices;
    struct {
        uint64_t threads;
        uint64_t epoch_cycles;
        uint64_t clocks;
        uint64_t interleave_cycles;
        uint64_t stagger_percent;
        uint64_t phaser_points;
        uint64_t shared_run_ahead;
        uint64_t port;
        uint64_t pin;
        uint64_t producer;
        uint64_t producer_cpus;
    } engine;
    struct {
        uint64_t enabled;
        uint64_t diagram_cycle;
    } profile;
    /* Each member so far has a row in the parameter table. */
    uint64_t module_values[MAX_MODULE_KEYS];
    struct config_origins origins;
    uint32_t named_kind_count;
    struct core_kind named_kinds[MAX_KINDS - 1];
    /* Both may be NULL. A plain copy of the configuration only borrows them. */
    struct vocabulary *vocabulary;
    struct phasim_stop *stop;
};

/* Whether any cache has a hardware prefetcher. */
static inline bool config_prefetches(const struct phasim_config *config)
{
    return config->prefetch.hardware != PREFETCHER_NONE ||
           config->l2_prefetcher != PREFETCHER_NONE || config->l3_prefetcher != PREFETCHER_NONE;
}

static inline bool config_has_l3(const struct phasim_config *config)
{
    return config->l2_private && config->l3.size_bytes > 0;
}

static inline bool config_predicts(const struct phasim_config *config)
{
    return config->core.model != CORE_SIMPLE || config->branch.on_simple;
}

/* Hardware threads in all. Number n is on core n modulo the cores. */
static inline uint64_t config_contexts(const struct phasim_config *config)
{
    return config->chip.cores * config->core.threads;
}

static inline uint64_t config_atomic_cycles(const struct phasim_config *config)
{
    return config->latency.atomic != 0 ? config->latency.atomic : config->l1d.latency_cycles;
}

/* 0 without a private L2. */
static inline uint64_t config_l2_mshrs(const struct phasim_config *config)
{
    return !config->l2_private     ? 0
           : config->l2_mshrs != 0 ? config->l2_mshrs
                                   : 2 * config->l1d_mshrs;
}

/* Under sc, no store ever waits in one. */
static inline bool config_buffers_stores(const struct phasim_config *config)
{
    return config->store_buffer.entries > 0 && config->core.consistency != CONSISTENCY_SC;
}

/* Whether the write cache holds back transactions, and not only data. */
static inline bool config_merges_writes(const struct phasim_config *config)
{
    return config->write_cache.lines > 0 && config->core.consistency >= CONSISTENCY_WC;
}

static inline bool config_switches_bridge(const struct phasim_config *config)
{
    return config->bridge.roi != 0 || config->bridge.after_instructions > 0;
}

/* Whether something that the program does decides where the region is. */
static inline bool config_has_markers(const struct phasim_config *config)
{
    return config->region.roi || config->region.function.length > 0 || config->region.parallel;
}

static inline bool config_has_region(const struct phasim_config *config)
{
    return config_has_markers(config) || config->region.skip_instructions > 0 ||
           config->region.limit_instructions > 0 || config->region.limit_each_instructions > 0;
}

/* Gives it a limit that no run reaches, if it has none, so that the planner sees every border. */
static inline void config_bound_region(struct phasim_config *config)
{
    if (config->region.limit_instructions == 0) {
        config->region.limit_instructions = UINT64_C(1) << 62;
    }
}

static inline bool config_is_sliced(const struct phasim_config *config)
{
    return config->slices.count != 1 || config->slices.representative;
}

/* Whether some part of the run writes to the address record. */
static inline bool config_keeps_record(const struct phasim_config *config)
{
    return config->sample.enabled || (config->region.warm && config_has_region(config)) ||
           config->bridge.kind == BRIDGE_RECORD ||
           (config_switches_bridge(config) && config->bridge.outside == BRIDGE_RECORD);
}

/* The last level of cache, which all cores share. */
struct last_level_config {
    const struct cache_config *slice;
    uint64_t ports;
    uint64_t occupancy_cycles;
    uint64_t prefetcher;
};

static inline struct last_level_config config_last_level(const struct phasim_config *config)
{
    return config->l2_private
               ? (struct last_level_config){&config->l3, config->l3_ports,
                                            config->l3_occupancy_cycles, config->l3_prefetcher}
               : (struct last_level_config){&config->l2, config->l2_ports,
                                            config->l2_occupancy_cycles, config->l2_prefetcher};
}

#endif
