/*
 * Tells a spin from a computation. Two laps of a loop have loaded the same values from the same
 * addresses, so only registers and the loop's own variables can tell them apart. If no branch
 * depends on one that feeds itself from lap to lap, nothing but another thread can end the loop.
 */
#include <stdlib.h>

#include "capture/tracer/spins.h"
#include "capture/tracer/translation.h"
#include "isa/block.h"

_Static_assert(REGISTER_COUNT < 64, "a set of registers is one word");

/* In a set of registers: something that differs each time, such as the time-stamp counter. */
#define VOLATILE_SOURCE (UINT64_C(1) << REGISTER_COUNT)

/* The registers, at the start of the lap, that values come from. */
struct origins {
    uint64_t of[REGISTER_COUNT];
    uint64_t written;
    uint64_t of_branches;
    uint64_t of_stores[LAP_ACCESSES]; /* by sample */
};

/* A load takes after the last store there, in this lap or the one before. */
static uint64_t trace_access(struct origins *origins, const struct lap *lap, uint32_t index,
                             const struct uop *uop)
{
    uint64_t from = 0;
    origins->of_stores[index] |= origins->of[uop->sources[2]];
    for (uint32_t age = lap->sample_count; age > 0; age--) {
        uint32_t other = (index + lap->sample_count - age) % lap->sample_count;
        if (lap->samples[other].kind == ACCESS_STORE &&
            lap->samples[other].address == lap->samples[index].address) {
            from = origins->of_stores[other];
        }
    }
    return from;
}

/* `from` is what it reads from memory. */
static void trace_uop(struct origins *origins, const struct uop *uop, uint64_t from)
{
    from |= uop->kind == UOP_COMPLEX ? VOLATILE_SOURCE : 0;
    for (uint32_t i = 0; i < COUNT_OF(uop->sources) && uop->kind < UOP_LOAD; i++) {
        from |= origins->of[uop->sources[i]];
    }
    for (uint32_t i = 0; i < COUNT_OF(uop->destinations); i++) {
        origins->of[uop->destinations[i]] = from;
        origins->written |= UINT64_C(1) << uop->destinations[i];
    }
    origins->of_branches |= uop->kind == UOP_BRANCH ? from : 0;
    origins->of[REGISTER_DIVIDER] = 0;
    origins->of[REGISTER_FP_DIVIDER] = 0;
}

/* With all that they come from in earlier laps. */
static uint64_t with_ancestors(const struct origins *origins, uint64_t set)
{
    for (uint64_t before = 0; before != set;) {
        before = set;
        for (uint32_t name = 0; name < REGISTER_COUNT; name++) {
            set |= (before >> name & 1) != 0 ? origins->of[name] : 0;
        }
    }
    return set;
}

static bool is_seen_constant(const struct lap *lap, const struct lap *previous, uint32_t name)
{
    return self.registers != NULL && name >= REGISTER_GENERAL && name < REGISTER_VECTOR &&
           lap->registers[name - REGISTER_GENERAL] == previous->registers[name - REGISTER_GENERAL];
}

static void trace_lap(struct origins *origins, const struct lap *lap)
{
    for (uint32_t name = REGISTER_FLAGS; name < REGISTER_COUNT; name++) {
        origins->of[name] = UINT64_C(1) << name;
    }
    uint32_t sample = 0;
    for (uint32_t i = 0; i < lap->block_count; i++) {
        struct definition definition;
        struct block *block =
            translation_find(lap->blocks[i], &definition) ? block_decode(&definition) : NULL;
        if (block == NULL) {
            tracer_fail(PRODUCER_NO_MEMORY);
        }
        for (uint32_t j = 0, access = 0; j < block->uop_count; j++) {
            const struct uop *uop = &block->uops[j];
            bool is_sampled = uop->kind >= UOP_LOAD && sample < lap->sample_count &&
                              lap->samples[sample].block == lap->blocks[i] &&
                              lap->samples[sample].access == access;
            access += uop->kind >= UOP_LOAD;
            trace_uop(origins, uop, is_sampled ? trace_access(origins, lap, sample++, uop) : 0);
        }
        free(block);
    }
}

bool lap_counts(const struct lap *lap, const struct lap *previous)
{
    struct origins origins = {0};
    for (uint32_t i = 0; i < lap->sample_count; i++) {
        origins.of_stores[i] =
            lap->samples[i].value != previous->samples[i].value ? VOLATILE_SOURCE : 0;
    }
    /* Each pass carries origins through memory into one more lap. */
    uint64_t before[LAP_ACCESSES];
    do {
        memcpy(before, origins.of_stores, sizeof before);
        trace_lap(&origins, lap);
    } while (memcmp(before, origins.of_stores, sizeof before) != 0);
    uint64_t deciding = with_ancestors(&origins, origins.of_branches);
    for (uint32_t name = 0; name < REGISTER_COUNT; name++) {
        uint64_t bit = UINT64_C(1) << name;
        if ((deciding & origins.written & bit) != 0 && !is_seen_constant(lap, previous, name) &&
            (with_ancestors(&origins, origins.of[name]) & bit) != 0) {
            return true;
        }
    }
    return (deciding & VOLATILE_SOURCE) != 0;
}

uint64_t lap_instructions(const struct lap *lap)
{
    /* A block that only delays is a pause, a count and a branch. */
    uint64_t count = 3 * (uint64_t)lap->delay_count;
    for (uint32_t i = 0; i < lap->block_count; i++) {
        struct definition definition;
        count += translation_find(lap->blocks[i], &definition) ? definition.instruction_count : 1;
    }
    return count;
}
