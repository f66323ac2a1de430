/* What sweep and the studies share: where and how their runs are made, and the lines they print. */
#ifndef PHASIM_CLI_STUDY_RUNNER_H
#define PHASIM_CLI_STUDY_RUNNER_H

#include "cli/options.h"
#include "study/runs/batch.h"

/* Rows for a command's own options. A command whose runs are all timed leaves out --jobs. */
// clang-format off
#define RUNNER_OUT_OPTION {"out", "DIR", "the folder for the results; it is resumed if it exists", 'o'}
#define RUNNER_JOBS_OPTION {"jobs", "N", "runs at a time (default: as many as there are CPUs for)", 'j'}
#define RUNNER_STDIN_OPTION {"stdin", "FILE", "the program's standard input (default: empty)", 0}
#define RUNNER_SLURM_OPTIONS \
    {"slurm", NULL, "submit the runs to Slurm, and wait for them", 0}, \
    {"no-wait", NULL, "with --slurm: do not wait; the same command collects later", 0}, \
    {"partition", "NAME", "with --slurm: the partition", 0}, \
    {"time", "LIMIT", "with --slurm: each run's time limit, such as 30 or 2:00:00", 0}, \
    {"mem", "SIZE", "with --slurm: each run's memory, such as 4G", 0}, \
    {"sbatch", "OPTION", "with --slurm: any other, as in --sbatch=--qos=low; may be repeated", 0}
// clang-format on

struct runner {
    const struct options *options;
    const char *out; /* as it was typed */
    struct workspace workspace;
    struct batch_plan plan;
    char *executable;
    char **sbatch_options;
    bool hides_warnings;
    size_t settled; /* runs of the current batch */
};

/*
 * Reads the options, and opens the folder. `default_out` is NULL if --out must be given.
 * Call runner_close() whatever it returns.
 */
bool runner_open(struct runner *runner, const struct options *options, const char *default_out,
                 struct phasim_error *error);
void runner_close(struct runner *runner);

/*
 * Executes a batch, with a line for each run unless --quiet. Then names its failures and warnings,
 * and says if runs are left in Slurm's queue. A failed run is not an error here.
 */
bool runner_execute(struct runner *runner, struct run_batch *batch, bool is_timed,
                    struct phasim_error *error);

/* An error if any run failed; for the end of a command, when its files have been written. */
bool runner_verdict(const struct run_batch *batch, struct phasim_error *error);

/* A line on standard error, unless --quiet. */
__attribute__((format(printf, 2, 3))) void runner_say(const struct runner *runner,
                                                      const char *format, ...);

#endif
