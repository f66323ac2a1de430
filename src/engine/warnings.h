/* What the reader of a result should be told about how it came to be. */
#ifndef PHASIM_ENGINE_WARNINGS_H
#define PHASIM_ENGINE_WARNINGS_H

#include "engine/program.h"

/* What the warnings need beside the result. */
struct run_facts {
    const struct program *programs;
    uint32_t program_count;
    uint32_t worker_count;
    uint64_t loose_step_cycles;
    bool used_bridge;
    bool lost_order;
};

/* Once the totals are known. False if memory runs out. */
bool warnings_add(const struct run_facts *facts, struct phasim_result *result);

#endif
