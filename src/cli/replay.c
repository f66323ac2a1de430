#include "base/error.h"
#include "cli/job.h"

static struct phasim_result *replay(const struct options *options,
                                    const struct phasim_config *config,
                                    const struct phasim_hooks *hooks, struct phasim_error *error)
{
    return phasim_replay(config, options->operands, options->operand_count, hooks, error);
}

static bool execute(const struct options *options, int *status, struct phasim_error *error)
{
    if (options->operand_count == 0) {
        return error_usage(error, "replay needs a trace: phasim replay [OPTIONS] FILE...");
    }
    return job_execute(options, replay, status, error);
}

const struct command command_replay = {
    .name = "replay",
    .purpose = "simulate recorded or text traces",
    .operands = "FILE...",
    .details = "Simulates recorded or text traces side by side, each in its own address space.\n"
               "The summary goes to standard error; '--json -' writes to standard output.\n",
    .example = "phasim replay --set l1d.size=32K --threads 2 xz.trace",
    .groups = GROUP_MACHINE | GROUP_RESULTS,
    .execute = execute,
};
