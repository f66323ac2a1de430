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

#define MAX_PARAMETERS 256
#define MAX_ORIGIN_FILES 8

/* Where values were set, for messages. It holds no pointers, so a plain copy is safe. */
struct config_origins {
    char files[MAX_ORIGIN_FILES][192]; /* the end of each path; "" if unused */
    uint8_t file[MAX_PARAMETERS];      /* by row of the parameter table */
    uint32_t line[MAX_PARAMETERS];     /* 0 if the value is not from a file */
};

/* Every parameter is a uint64_t; a choice holds its enum's value, a switch 0 or 1, and auto 0. */
struct phasim_config {
    struct {
        uint64_t cores;
        uint64_t cores_per_cluster;
        uint64_t frequency_mhz;
    } chip;
    struct {
        uint64_t model;
        uint64_t issue_width;
        uint64_t memory_width;
        uint64_t string_bytes;
    } core;
    struct {
        uint64_t alu;
        uint64_t mul;
        uint64_t div;
        uint64_t vector;
        uint64_t fp_add;
        uint64_t fp_mul;
        uint64_t fp_div;
        uint64_t complex;
        uint64_t unknown;
        uint64_t syscall;
    } latency;
    struct {
        uint64_t entries;
        uint64_t history_bits;
        uint64_t penalty_cycles;
    } branch;
    struct {
        uint64_t line_bytes;
    } cache;

    struct cache_config l1i;
    struct cache_config l1d;
    uint64_t l1d_mshrs;
    struct cache_config l2;
    uint64_t l2_ports;
    uint64_t l2_occupancy_cycles;
    struct {
        uint64_t protocol;
        uint64_t directory;
    } coherence;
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
        uint64_t router_cycles;
        uint64_t link_cycles;
        uint64_t link_bytes;
        uint64_t header_bytes;
    } network;
    struct {
        uint64_t clusters;
        uint64_t latency_cycles;
        uint64_t bytes_per_cycle;
    } memory;
    struct {
        uint64_t mode;
        uint64_t wake_cycles;
    } sync;
    struct {
        uint64_t quantum_cycles;
        uint64_t switch_cycles;
    } scheduler;
    struct {
        uint64_t threads;
        uint64_t epoch_cycles;
        uint64_t clocks;
        uint64_t interleave_cycles;
        uint64_t stagger_percent;
        uint64_t port;
        uint64_t pin;
        uint64_t producer_cpus;
    } engine;
    struct config_origins origins; /* stays last */
};

#endif
