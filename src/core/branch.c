#include "core/branch.h"

#include <stdlib.h>
#include <string.h>

#include "base/pages.h"

#define WEAKLY_NOT_TAKEN 1
#define TOURNAMENT_TABLES 3

bool predictor_init(struct predictor *predictor, const struct phasim_config *config)
{
    enum predictor_kind kind = (enum predictor_kind)config->branch.predictor;
    size_t counters =
        config->branch.entries * (kind == PREDICTOR_TOURNAMENT ? TOURNAMENT_TABLES : 1);
    *predictor = (struct predictor){
        .counters = lines_allocate(counters),
        .index_mask = config->branch.entries - 1,
        .history_mask =
            kind == PREDICTOR_BIMODAL ? 0 : (UINT64_C(1) << config->branch.history_bits) - 1,
        .kind = kind,
        .tage = kind == PREDICTOR_TAGE ? tage_create(config->branch.entries) : NULL,
        .targets = lines_allocate(config->branch.btb_entries * sizeof *predictor->targets),
        .target_mask = config->branch.btb_entries - 1,
        .returns = lines_allocate(config->branch.return_stack * sizeof *predictor->returns),
        .return_mask = config->branch.return_stack - 1,
    };
    if (predictor->counters != NULL) {
        memset(predictor->counters, WEAKLY_NOT_TAKEN, counters);
    }
    return predictor->counters != NULL && predictor->targets != NULL &&
           predictor->returns != NULL && (kind != PREDICTOR_TAGE || predictor->tage != NULL);
}

void predictor_destroy(struct predictor *predictor)
{
    free(predictor->counters);
    free(predictor->tage);
    free(predictor->targets);
    free(predictor->returns);
}

static bool tournament_misses(struct predictor *predictor, uint64_t pc, bool taken)
{
    uint64_t entries = predictor->index_mask + 1;
    uint8_t *bimodal = &predictor->counters[entries + (pc & predictor->index_mask)];
    uint8_t *prefers_gshare = bimodal + entries;
    bool gshare_missed = gshare_misses(predictor, pc, taken);
    bool bimodal_missed = counter_misses(bimodal, taken);
    bool missed = *prefers_gshare >= 2 ? gshare_missed : bimodal_missed;
    if (gshare_missed != bimodal_missed) {
        counter_misses(prefers_gshare, bimodal_missed);
    }
    return missed;
}

bool hybrid_misses(struct predictor *predictor, uint64_t pc, bool taken)
{
    if (predictor->kind == PREDICTOR_TOURNAMENT) {
        return tournament_misses(predictor, pc, taken);
    }
    uint8_t *base = &predictor->counters[pc & predictor->index_mask];
    struct tage_verdict verdict = tage_predict(predictor->tage, pc, *base >= 2, taken);
    if (verdict.used_base) {
        counter_misses(base, taken);
    }
    return verdict.predicted != taken;
}
