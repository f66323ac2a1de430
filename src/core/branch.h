/*
 * Branch prediction: a direction predictor, a target buffer and a return stack. A branch is known
 * by the address that follows it.
 */
#ifndef PHASIM_CORE_BRANCH_H
#define PHASIM_CORE_BRANCH_H

#include "config/config.h"
#include "core/tage.h"
#include "isa/block.h"

enum prediction {
    PREDICTED,
    REDIRECTED,   /* the target buffer missed, and the decoder put that right */
    MISPREDICTED, /* only executing the branch showed the way */
};

struct target {
    uint32_t branch; /* the low halves of the addresses */
    uint32_t target;
};

struct predictor {
    /* Two-bit counters: 0 and 1 say not taken, 2 and 3 say taken. Bimodal is gshare with no
       history. A tournament has three tables: gshare, bimodal, and which of them to believe. */
    uint8_t *counters;
    uint64_t index_mask;
    uint64_t history_mask;
    uint64_t history;
    enum predictor_kind kind;
    struct tage *tage;

    struct target *targets;
    uint64_t target_mask;
    uint64_t *returns; /* a ring, so that deep calls overwrite the oldest */
    uint64_t return_mask;
    uint64_t return_top;
};

/* False if memory runs out; the predictor must be destroyed either way. */
bool predictor_init(struct predictor *predictor, const struct phasim_config *config);
void predictor_destroy(struct predictor *predictor);

/* Trains a counter, and says whether it was wrong. */
static inline bool counter_misses(uint8_t *counter, bool taken)
{
    static const uint8_t next[2][4] = {{0, 0, 1, 2}, {1, 2, 3, 3}};
    bool predicted = *counter >= 2;
    *counter = next[taken][*counter];
    return predicted != taken;
}

static inline bool gshare_misses(struct predictor *predictor, uint64_t pc, bool taken)
{
    uint8_t *counter = &predictor->counters[(pc ^ predictor->history) & predictor->index_mask];
    predictor->history = (predictor->history << 1 | taken) & predictor->history_mask;
    return counter_misses(counter, taken);
}

bool hybrid_misses(struct predictor *predictor, uint64_t pc, bool taken);

/* Predicts a conditional branch's direction, learns it, and says whether it was wrong. */
static inline bool predictor_misses(struct predictor *predictor, uint64_t pc, bool taken)
{
    return LIKELY(predictor->kind <= PREDICTOR_GSHARE) ? gshare_misses(predictor, pc, taken)
                                                       : hybrid_misses(predictor, pc, taken);
}

/* Only a taken branch is looked for, and entered. */
static inline bool target_misses(struct predictor *predictor, uint64_t pc, uint64_t target,
                                 bool taken)
{
    struct target *entry = &predictor->targets[pc & predictor->target_mask];
    bool is_absent = ((entry->branch ^ (uint32_t)pc) | (entry->target ^ (uint32_t)target)) != 0;
    if (UNLIKELY(is_absent & taken)) {
        *entry = (struct target){(uint32_t)pc, (uint32_t)target};
        return true;
    }
    return false;
}

/* Any branch but a conditional one. */
static inline enum prediction predictor_follow_jump(struct predictor *predictor,
                                                    enum branch_kind kind, uint64_t pc,
                                                    uint64_t target)
{
    if (kind == BRANCH_RETURN) {
        uint64_t expected = predictor->returns[predictor->return_top-- & predictor->return_mask];
        return expected == target ? PREDICTED : MISPREDICTED;
    }
    if (kind == BRANCH_CALL || kind == BRANCH_INDIRECT_CALL) {
        predictor->returns[++predictor->return_top & predictor->return_mask] = pc;
    }
    if (!target_misses(predictor, pc, target, true)) {
        return PREDICTED;
    }
    return kind == BRANCH_JUMP || kind == BRANCH_CALL ? REDIRECTED : MISPREDICTED;
}

#endif
