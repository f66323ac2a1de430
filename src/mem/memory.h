/*
 * The memory system: private caches, the directory, the shared cache and memory, on the fabric.
 *
 * A miss is carried out whole by the worker of the core that made it, on that core's clock.
 * Each function is for the worker that is running the client's core.
 */
#ifndef PHASIM_MEM_MEMORY_H
#define PHASIM_MEM_MEMORY_H

#include "mem/directory.h"
#include "mem/private_cache.h"
#include "mem/shared_cache.h"
#include "net/fabric.h"

enum request {
    REQUEST_READ,
    REQUEST_WRITE,
    REQUEST_ATOMIC, /* a write that keeps the line until the operation is done */
};

/* What the whole chip can see of one core. It does not change during a run. */
struct client {
    struct private_cache l1d;
    struct private_cache l1i; /* not coherent: the directory does not know of it */
    uint32_t core;
    uint32_t tile;
};

/* The tiles that serve one slice's lines. */
struct slice_tiles {
    uint32_t directory;
    uint32_t controller;
};

struct memory {
    struct fabric fabric;
    const struct protocol *protocol;
    struct directory directory;
    struct shared_cache last_level;
    struct client *clients;
    struct slice_tiles *slices;
    uint32_t client_count;
    uint32_t slice_count;
    uint32_t line_bits;
    uint32_t directory_cycles;
    uint32_t directory_occupancy_cycles;
    uint32_t slice_cycles;
    uint32_t slice_occupancy_cycles;
    uint32_t controller_cycles;
    uint32_t controller_occupancy_cycles;
    _Atomic bool out_of_memory;
};

/* NULL if memory runs out. */
struct memory *memory_create(const struct phasim_config *config);
void memory_destroy(struct memory *memory);

/* True if the host ran out of memory during the run, so that the results are wrong. */
bool memory_has_failed(struct memory *memory);

/*
 * Serves an access, made at `cycle`, that the L1D could not. Returns the way that now holds the
 * line; its ready_cycle says when.
 */
struct way *memory_miss(struct memory *memory, const struct client *client, struct fabric_user user,
                        uint64_t line, enum request request, uint64_t cycle);

/* The same for the L1I. */
struct way *memory_fetch_miss(struct memory *memory, const struct client *client,
                              struct fabric_user user, uint64_t line, uint64_t cycle);

/* Starts loading into the host's cache what memory_miss() will need. It changes nothing. */
void memory_expect_miss(const struct memory *memory, const struct client *client, uint64_t line);

#endif
