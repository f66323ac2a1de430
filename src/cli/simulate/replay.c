#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/error.h"
#include "base/output.h"
#include "cli/simulate/cluster.h"
#include "cli/simulate/job.h"
#include "cli/study/runner.h"
#include "trace/foreign.h"

static const struct own_option own_options[] = {
    {"format", "NAME", TRACE_FORMAT_NAMES, 0},
    {"partial", NULL, "take a recording that was cut short, up to its last whole chunk", 0},
    {"out", "DIR", "with --slices: keep the finished slices here, and not beside the trace", 0},
    RUNNER_SLURM_OPTIONS,
    {"jobs", "N", "with --slurm: slices at a time", 0},
    {"one-slice", "TASK", "simulate one slice into --out; --slurm gives this to each of its runs",
     0},
    {0},
};

static bool check_venue(const struct options *options, const struct phasim_config *config,
                        struct phasim_error *error)
{
    static const char *const needs[][2] = {
        {"no-wait", "slurm"}, {"partition", "slurm"}, {"time", "slurm"},   {"mem", "slurm"},
        {"sbatch", "slurm"},  {"jobs", "slurm"},      {"one-slice", "out"}};
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        if (options_text(options, needs[i][0]) != NULL &&
            options_text(options, needs[i][1]) == NULL) {
            return error_usage(error, "--%s needs --%s", needs[i][0], needs[i][1]);
        }
    }
    const char *given = options_text(options, "slurm") != NULL ? "slurm" : "out";
    return config_is_sliced(config) || options_text(options, given) == NULL ||
           error_usage(error, "--%s needs --slices or --representative", given);
}

static struct phasim_result *replay(const struct options *options,
                                    const struct phasim_config *config,
                                    struct run_controls controls, struct phasim_error *error)
{
    if (!check_venue(options, config, error)) {
        return NULL;
    }
    struct options context = *options;
    const struct venue venue = {options_text(options, "out"),
                                options_text(options, "slurm") != NULL ? cluster_dispatch : NULL,
                                &context, options_text(options, "one-slice")};
    controls.venue = &venue;
    controls.accepts_cut_recording = options_text(options, "partial") != NULL;
    return simulate_traces(config, options->operands, options->operand_count,
                           options_text(options, "format"), controls, error);
}

/* Whoever comes back to a killed recording asks for the name that it was meant to have. */
static bool check_finished(const char *path, struct phasim_error *error)
{
    char partial[PATH_MAX];
    snprintf(partial, sizeof partial, "%s" OUTPUT_PARTIAL_SUFFIX, path);
    return access(path, F_OK) == 0 || access(partial, F_OK) != 0 ||
           error_fail(
               error,
               "%s does not exist, as its recording has not finished; 'phasim replay --partial %s' "
               "simulates what there is",
               path, partial);
}

static bool execute(const struct options *options, int *status, struct phasim_error *error)
{
    if (options->operand_count == 0) {
        return error_usage(error, "replay needs a trace: phasim replay [OPTIONS] FILE...");
    }
    for (size_t i = 0; i < options->operand_count; i++) {
        if (!check_finished(options->operands[i], error)) {
            return false;
        }
    }
    return job_execute(options, replay, status, error);
}

const struct command command_replay = {
    .name = "replay",
    .purpose = "simulate traces",
    .operands = "FILE...",
    .details = "Simulates traces side by side, each in its own address space: recorded, text,\n"
               "ChampSim, din or Lackey, plain or compressed. '-' is standard input.\n"
               "The summary goes to standard error; '--json -' writes to standard "
               "output.\n" INTERRUPTION_HELP,
    .example = "phasim replay --set l1d.size=32K --threads 2 xz.trace\n"
               "phasim replay --slices auto long.trace\n"
               "phasim replay --clocks strict --json result.json xz.trace sort.trace",
    .groups = GROUP_MACHINE | GROUP_RESULTS,
    .own_options = own_options,
    .execute = execute,
};
