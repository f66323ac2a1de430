/*
 * A phaser: a barrier split into two points. phaser_arrive() never blocks, and phaser_await()
 * blocks until every party has arrived; a party does other work in between.
 *
 * The last party to arrive sees all that the others wrote before they arrived. It may do serial
 * work, and then calls phaser_release(); every party sees that work once the phase is over.
 */
#ifndef PHASIM_PAR_PHASER_H
#define PHASIM_PAR_PHASER_H

#include <stdatomic.h>

#include "base/bits.h"

struct phaser {
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t arrived;
    uint32_t parties;
    _Alignas(HOST_LINE_BYTES) _Atomic uint32_t phase; /* the phases that are over */
    _Atomic uint32_t sleepers;
    bool crowded;
};

/* If the parties share CPUs (`crowded`), a waiter gives up its CPU instead of spinning. */
void phaser_init(struct phaser *phaser, uint32_t parties, bool crowded);

/* Once a phase by each party. True for the last, which must then call phaser_release(). */
bool phaser_arrive(struct phaser *phaser);
void phaser_release(struct phaser *phaser);

/* For a party that has arrived in `phase`; phases count from 0. */
static inline bool phaser_is_over(struct phaser *phaser, uint32_t phase)
{
    /* Acquire: pairs with phaser_release(). */
    return atomic_load_explicit(&phaser->phase, memory_order_acquire) != phase;
}

/* Spins briefly, then sleeps, until phaser_is_over(). */
void phaser_await(struct phaser *phaser, uint32_t phase);

#endif
