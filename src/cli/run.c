#include "base/error.h"
#include "cli/job.h"

static struct phasim_result *run(const struct options *options, const struct phasim_config *config,
                                 const struct phasim_hooks *hooks, struct phasim_error *error)
{
    return phasim_run(config, options->operands, options->trace_path, hooks, error);
}

static bool execute(const struct options *options, int *status, struct phasim_error *error)
{
    if (options->operand_count == 0) {
        return error_usage(error, "run needs a program: phasim run [OPTIONS] -- PROGRAM [ARG...]");
    }
    return job_execute(options, run, status, error);
}

const struct command command_run = {
    .name = "run",
    .purpose = "simulate a program as it runs",
    .operands = "[--] PROGRAM [ARG...]",
    .details = "Simulates a program as it runs. The program keeps its standard input, output and\n"
               "error; the summary goes to standard error.\n\n" PROGRAM_STATUS_HELP,
    .example = "phasim run --cores 16 --json result.json -- xz -T8 -k big.txt",
    .groups = GROUP_MACHINE | GROUP_RESULTS | GROUP_RECORD,
    .starts_program = true,
    .execute = execute,
};
