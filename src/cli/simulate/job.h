/* What run, record and replay share: configure, open the outputs, do the work, and report. */
#ifndef PHASIM_CLI_SIMULATE_JOB_H
#define PHASIM_CLI_SIMULATE_JOB_H

#include "cli/options.h"
#include "engine/simulate.h"

#define PROGRAM_STATUS_HELP                                                                        \
    "The exit status is the program's (128+N for signal N); or 125 if phasim fails,\n"             \
    "126 if the program cannot be run, and 127 if it is not found.\n"

#define INTERRUPTION_HELP                                                                          \
    "Ctrl-C or SIGTERM ends it early, with results that are marked as partial.\n"

/* NULL with an error of no kind means that Slurm has the work, and there is nothing to report. */
typedef struct phasim_result *job_work(const struct options *options,
                                       const struct phasim_config *config,
                                       struct run_controls controls, struct phasim_error *error);

/* They pass signals on to the program, and can keep a progress line on a terminal. */
struct phasim_hooks job_hooks(bool shows_progress);

/* Sets *status to the program's, if the command starts one, and never to 0 after a stop. */
bool job_execute(const struct options *options, job_work *work, int *status,
                 struct phasim_error *error);

#endif
