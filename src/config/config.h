/* The machine and the engine's settings. parameters.c gives each member's key, range and help. */
#ifndef PHASIM_CONFIG_CONFIG_H
#define PHASIM_CONFIG_CONFIG_H

#include <stdint.h>

#include <phasim/phasim.h>

#define MAX_CORES 4096

enum core_model {
    CORE_SIMPLE,
    CORE_INORDER
};
enum clock_mode {
    CLOCKS_STRICT,
    CLOCKS_BARRIER,
    CLOCKS_PHASER
};
enum sync_mode {
    SYNC_TIMED
};
enum port_kind {
    PORT_LOCKFREE
};
enum coherence_protocol {
    PROTOCOL_MOESI
};
enum directory_kind {
    DIRECTORY_FULL
};
enum topology_kind {
    TOPOLOGY_MESH
};

struct cache_config {
    uint64_t size_bytes;
    uint64_t ways;
    uint64_t latency_cycles;
};

/* Every member is a uint64_t; a choice holds its enum's value, and a switch 0 or 1. */
struct phasim_config {
    struct {
        uint64_t cores;             /* 64 (1 to MAX_CORES) */
        uint64_t cores_per_cluster; /* 4 (1 to 64): they share a router and its L2 slice */
        uint64_t frequency_mhz;     /* 3600; key chip.frequency */
    } chip;
    struct {
        uint64_t model;        /* inorder */
        uint64_t issue_width;  /* 4 (1 to 16) micro-ops a cycle */
        uint64_t memory_width; /* 2 (1 to 16) loads and stores a cycle */
        uint64_t string_bytes; /* 32 (power of two, 1 to 64) moved a cycle by rep movs and stos */
    } core;
    struct {              /* of the functional units, 1 to 1000 cycles */
        uint64_t alu;     /* 1 */
        uint64_t mul;     /* 3 */
        uint64_t div;     /* 21 */
        uint64_t vector;  /* 1 */
        uint64_t fp_add;  /* 3 */
        uint64_t fp_mul;  /* 5 */
        uint64_t fp_div;  /* 18 */
        uint64_t complex; /* 30: microcoded instructions */
        uint64_t unknown; /* 1: instructions that the decoder does not know */
        uint64_t syscall; /* 200 (0 to 1000000): the whole cost of a system call */
    } latency;
    struct {
        uint64_t entries;        /* 4096 two-bit counters (power of two, 16 to 2^20) */
        uint64_t history_bits;   /* 12 (0 to 20) */
        uint64_t penalty_cycles; /* 8 (0 to 1000) from a mispredicted branch to the next issue */
    } branch;
    struct {
        uint64_t line_bytes; /* 64 (power of two, 16 to 1024) */
    } cache;
    /* Ways are 1 to 64, and the number of sets is a power of two. An L1 has at most 65536 lines. */
    struct cache_config l1i;      /* 16K, 8, 2. A hit is hidden by the pipeline */
    struct cache_config l1d;      /* 16K, 8, 2 */
    uint64_t l1d_mshrs;           /* 8 (1 to 64) misses in flight; key l1d.mshrs */
    struct cache_config l2;       /* 2M a slice (up to 256M), 8, 22 */
    uint64_t l2_ports;            /* 1 (1 to 16) accesses at once in a slice; key l2.ports */
    uint64_t l2_occupancy_cycles; /* 2 (1 to 1000) that an access holds a port; key l2.occupancy */
    struct {
        uint64_t protocol;  /* moesi */
        uint64_t directory; /* full */
    } coherence;
    struct {
        uint64_t clusters;         /* 4 (1 to 4096) whose slices one directory serves */
        uint64_t coverage_percent; /* 400 (1 to 6400) entries, against the L1D lines of those
                                      clusters; rounded up to a power of two of sets */
        uint64_t ways;             /* 4 (1 to 64) */
        uint64_t latency_cycles;   /* 4 */
        uint64_t ports;            /* 1 (1 to 16) */
        uint64_t occupancy_cycles; /* 1 (1 to 1000) */
    } directory;
    struct {
        uint64_t topology;      /* mesh */
        uint64_t router_cycles; /* 1 (1 to 1000); key network.router_latency */
        uint64_t link_cycles;   /* 1 (0 to 1000); key network.link_latency */
        uint64_t link_bytes;    /* 32 (1 to 1024) a cycle; key network.link_width */
        uint64_t header_bytes;  /* 8 (1 to 64) in every message; data adds a line; network.header */
    } network;
    struct {
        uint64_t clusters;        /* 1 (1 to 4096) whose slices one controller serves */
        uint64_t latency_cycles;  /* 200 (1 to 100000) */
        uint64_t bytes_per_cycle; /* 8 (1 to 1024) at each controller; key memory.bandwidth */
    } memory;
    struct {
        uint64_t mode;        /* timed */
        uint64_t wake_cycles; /* 200 (0 to 10^7) to wake a blocked thread; key sync.wake_latency */
    } sync;
    struct {                     /* for more runnable threads than cores */
        uint64_t quantum_cycles; /* 1000000 (1000 to 10^12) */
        uint64_t switch_cycles;  /* 2000 (0 to 10^7); key scheduler.switch_cost */
    } scheduler;
    struct {
        uint64_t threads;           /* 0 = auto (to 4096) */
        uint64_t epoch_cycles;      /* 1000 (1 to 10^7) */
        uint64_t clocks;            /* phaser */
        uint64_t interleave_cycles; /* 100 (0 to 10^7) that a core's miss may run ahead of the
                                       other cores of its worker */
        uint64_t port;              /* lockfree */
        uint64_t pin;               /* on */
        uint64_t producer_cpus;     /* 0 = auto (to 4096) */
    } engine;
};

#endif
