/* The gshare predictor: two-bit counters, indexed by the branch's address XOR the last outcomes. */
#ifndef PHASIM_CORE_BRANCH_H
#define PHASIM_CORE_BRANCH_H

#include "base/bits.h"
#include "config/config.h"

struct predictor {
    uint8_t *counters; /* 0 and 1 say not taken; 2 and 3 say taken */
    uint64_t index_mask;
    uint64_t history_mask;
    uint64_t history;
};

/* False if memory runs out; the predictor must be destroyed either way. */
bool predictor_init(struct predictor *predictor, const struct phasim_config *config);
void predictor_destroy(struct predictor *predictor);

/* Predicts a branch, learns its outcome, and says whether the prediction was wrong. */
static inline bool predictor_misses(struct predictor *predictor, uint64_t pc, bool taken)
{
    static const uint8_t next[2][4] = {{0, 0, 1, 2}, {1, 2, 3, 3}};
    uint8_t *counter = &predictor->counters[(pc ^ predictor->history) & predictor->index_mask];
    bool predicted = *counter >= 2;
    predictor->history = (predictor->history << 1 | taken) & predictor->history_mask;
    *counter = next[taken][*counter];
    return predicted != taken;
}

#endif
