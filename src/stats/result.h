/* Everything that a run found. The engine fills it in; summary.c and json.c write it out. */
#ifndef PHASIM_STATS_RESULT_H
#define PHASIM_STATS_RESULT_H

#include <phasim/phasim.h>

#include "base/json.h"
#include "config/config.h"
#include "stats/counters.h"

struct core_result {
    uint64_t cycles; /* when it last ran a thread */
    struct counters counters;
};

enum port_role {
    ROLE_LINK, /* or a bus, within a die */
    ROLE_ROUTER_EXIT,
    ROLE_SLICE,
    ROLE_DIRECTORY,
    ROLE_CONTROLLER,
    ROLE_DIE_LINK,
    ROLE_SOCKET_LINK,
    ROLE_DRAM_BUS,
    ROLE_DRAM_BANKS,
};

struct port_result {
    char name[88]; /* such as "L2 slice 3" or "router 1,2 east" */
    uint64_t capacity;
    uint64_t busy_cycles; /* summed over its rows */
    uint64_t wait_cycles;
    enum port_role role;
    uint32_t row; /* of the fabric, by which they are in order */
};

/* Where a worker's host time went. */
enum host_share {
    SHARE_WAITING,  /* at the phaser, and planning the next phase */
    SHARE_PORTS,    /* estimated from a sample of the misses */
    SHARE_MEMORY,   /* the rest of the misses, likewise */
    SHARE_PIPELINE, /* all else */
    SHARE_STARVED,  /* waiting for records, and decompressing them */
    HOST_SHARES,
};

extern const char *const host_share_names[HOST_SHARES];

struct worker_result {
    double seconds[HOST_SHARES];
};

struct program_result {
    char *name;    /* the trace file or the program */
    char *command; /* NULL for a text trace */
    char *digest;  /* of the trace file; NULL if there is none */
    int exit_code; /* if signal is 0 */
    int signal;
    char *executable; /* the name of the last program that it has become by an exec, or NULL */
    size_t parent;    /* of a child: its place among the programs and then the children */
    uint64_t start_cycle;
    uint64_t cycles; /* from then until its last thread ended */
    uint64_t instructions;
    bool is_unsimulated;
    /* With region.limit_each: the instructions of it and its children in a cycle. */
    double ipc_in_mix;
    double ipc_alone;
    bool was_interrupted; /* as it ran, which may have been for a recording */
    bool is_cut_short;    /* its recording is, so its ending is not known */
};

/* Under sample.enabled or slices.representative. A margin is half of a total's 95% interval, and
 * may be infinite. */
struct sampling_result {
    uint64_t windows;
    uint64_t warm_instructions;
    double cycles_margin;
    bool is_estimated[COUNTER_SLOTS]; /* and has a margin */
    double margins[COUNTER_SLOTS];
};

/* Of a replay in slices. */
struct slices_result {
    uint64_t count;
    uint64_t simulated;
    uint64_t rewarmed; /* of those, the ones that were warmed from further back */
    /* By how much cold starts are estimated to have raised these two, as a share of each. */
    double cycles_error;
    double memory_reads_error;
};

struct slices_effort {
    bool has_reused_cuts;
    double cuts_seconds; /* to find them, or to check those that were kept */
    uint64_t reused;     /* slices that were not simulated by this process */
    /* The CPU time of all slices. Then that of the longest, plus the longest of each further round.
     */
    double cpu_seconds;
    double longest_seconds;
    double rounds_seconds; /* by the clock, from the first slice's start to the last one's end */
};

/* The result owns everything that it points to, as malloc'd memory. */
struct phasim_result {
    struct phasim_config config;
    bool simulated;   /* false after a plain recording: there are no totals, cores or ports */
    bool was_stopped; /* before the end of its programs' records */
    int stop_signal;  /* that interrupted this run, or 0 */
    uint64_t cycles;
    struct counters totals;
    struct core_result *cores; /* one for each hardware thread */
    struct port_result *ports;
    size_t port_count;
    struct program_result *programs;
    size_t program_count;
    struct program_result *children; /* the further processes of those programs */
    size_t child_count;
    char **warnings;
    size_t warning_count;
    struct sampling_result sampling;
    struct slices_result slices;
    json_t *profile; /* as the JSON has it; NULL without profile.enabled */
    struct {
        uint32_t threads;
        struct worker_result *workers; /* one for each of them, or NULL */
        double wall_seconds;
        uint64_t peak_rss_bytes;
        uint64_t phases;             /* times that the workers met */
        uint64_t tightened_cycles;   /* for which adaptive clocks were tighter than a phaser */
        uint64_t spilled_bytes;      /* of live trace set aside so that the program could go on */
        enum producer_kind producer; /* PRODUCER_AUTO if no program ran */
        char *producer_cpus;         /* lists such as "0-3"; NULL or "" for none */
        char *consumer_cpus;
        char *command_line; /* of this process, quoted for a shell; NULL if it is unknown */
        struct slices_effort slices;
    } host;
};

/* An empty result, with a copy of the configuration. NULL if memory runs out. */
struct phasim_result *result_create(const struct phasim_config *config);

/* Of a slot of the counters, which may be a module's. NULL past the last. */
const char *result_counter_name(const struct phasim_config *config, size_t slot);

/* Sets the totals from the cores. */
void result_add_up(struct phasim_result *result);

/* Adds one sentence to the warnings. False if memory runs out. */
__attribute__((format(printf, 2, 3))) bool result_warn(struct phasim_result *result,
                                                       const char *format, ...);

/* With region.limit_each: the sum of the programs' speeds against running alone, and their harmonic
 * mean. Both are 0 if any program has no speed. */
double result_weighted_speedup(const struct phasim_result *result);
double result_harmonic_speedup(const struct phasim_result *result);

/* The time for which the workers ran, without setting up. */
double result_worker_seconds(const struct phasim_result *result);

/* Millions of simulated instructions in a second of the host's time; 0 if none passed. */
double result_mips(const struct phasim_result *result);

#endif
