/*
 * Moves the state of the caches into an address record, and rebuilds it from one.
 *
 * Both are shared out among parts, each for one host thread, while no core runs. All parts finish
 * one step before any starts the next. The time is linear in the record's entries.
 */
#ifndef PHASIM_MEM_WARMING_REBUILD_H
#define PHASIM_MEM_WARMING_REBUILD_H

#include "mem/memory.h"
#include "mem/warming/address_record.h"

enum rebuild_step {
    REBUILD_SETTLE,    /* by core: completes its table, and empties its caches */
    REBUILD_SUMMARISE, /* by set of the shared cache: finds each line's last writer and users */
    REBUILD_PLACE,     /* by core: fills its sets, and joins the directory */
    REBUILD_FINISH,    /* by set of the shared cache: fills that, and gives each copy its state */
    REBUILD_STEPS,
};

struct rebuild;

/* It borrows the two, which have the same cores and line size. NULL if memory runs out. */
struct rebuild *rebuild_create(struct address_record *record, struct memory *memory,
                               const struct phasim_config *config, uint32_t parts);
void rebuild_destroy(struct rebuild *rebuild);

/*
 * The record starts afresh with what the private caches hold, and they and the directory are
 * emptied. The shared cache keeps its lines, which are older than any that a rebuild will add.
 */
void rebuild_absorb(struct rebuild *rebuild, uint32_t part);

/* The record can be used further afterwards. See memory_has_failed() at the end. */
void rebuild_step(struct rebuild *rebuild, enum rebuild_step step, uint32_t part);

/* Puts a line into a die's shared cache, as its newest. A policy may count into `unwanted`. */
void rebuild_fill_slice(const struct shared_cache *cache, uint32_t die, uint64_t line,
                        bool is_dirty, uint64_t time, struct counters *unwanted);

/* Every step of every part, on this thread. */
void rebuild_alone(struct rebuild *rebuild);

#endif
