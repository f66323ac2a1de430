#include "core/branch.h"

#include <stdlib.h>
#include <string.h>

#include "base/pages.h"

#define WEAKLY_NOT_TAKEN 1

bool predictor_init(struct predictor *predictor, const struct phasim_config *config)
{
    *predictor = (struct predictor){
        .counters = lines_allocate(config->branch.entries),
        .index_mask = config->branch.entries - 1,
        .history_mask = (UINT64_C(1) << config->branch.history_bits) - 1,
    };
    if (predictor->counters == NULL) {
        return false;
    }
    memset(predictor->counters, WEAKLY_NOT_TAKEN, config->branch.entries);
    return true;
}

void predictor_destroy(struct predictor *predictor)
{
    free(predictor->counters);
}
