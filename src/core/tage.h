/*
 * TAGE: tagged tables, indexed with histories of geometrically rising length, over a bimodal
 * base that the caller keeps. The longest history that matches gives the prediction.
 */
#ifndef PHASIM_CORE_TAGE_H
#define PHASIM_CORE_TAGE_H

#include <stdbool.h>
#include <stdint.h>

struct tage;

struct tage_verdict {
    bool predicted;
    bool used_base; /* no table matched, so the base should learn the outcome */
};

/* Each table gets a quarter of `base_entries`. Free it with free(). NULL if memory runs out. */
struct tage *tage_create(uint64_t base_entries);

/* Predicts a branch, and then learns its outcome. */
struct tage_verdict tage_predict(struct tage *tage, uint64_t pc, bool base_prediction, bool taken);

#endif
