/*
 * A batch of runs, each a process of the phasim command, on this host or through Slurm.
 *
 * Start with a zeroed batch, add runs, execute it once in an open workspace, read each run's
 * outcome, and release it. A result that the workspace already holds is not made again.
 */
#ifndef PHASIM_STUDY_BATCH_H
#define PHASIM_STUDY_BATCH_H

#include "base/json.h"
#include "config/config.h"
#include "study/runs/workspace.h"

#define MAX_BATCH_RUNS 100000

/* batch_add() copies all of it. */
struct run_request {
    const char *label;
    const json_t *keys; /* what was varied, {name: text}, as typed; NULL for nothing */
    uint32_t repeat;    /* from 1; 0 counts as 1 */
    const struct phasim_config *config;
    const char *trace;
    /* In place of a trace. {cores} becomes chip.cores, and {run} the run's own folder. */
    char *const *argv;
    const char *input;    /* the file that is the program's standard input; NULL for an empty one */
    bool is_mix;          /* `trace` is several, with commas between */
    char *const *options; /* further ones for the command; NULL-terminated, or NULL */
};

enum run_state {
    RUN_TO_DO,
    RUN_STARTED, /* or in Slurm's queue */
    RUN_DONE,
    RUN_FAILED,
};

struct batch_run {
    char *label;
    json_t *keys;
    uint32_t repeat;
    struct phasim_config config;
    char *trace;
    char **argv;
    char *input;
    bool is_mix;
    char **options;

    /* From batch_execute() on. */
    enum run_state state;
    bool is_reused;
    json_t *result; /* a brief, as in report/brief.h; NULL unless the run is done */
    char *failure;  /* one line; NULL unless the run failed */
    char place[24]; /* of its files within the workspace; "" if it was refused */
    char *folder;   /* the same as a whole path; or NULL */
    char *inputs;   /* a line for each file that the result depends on, with its digest */
};

struct run_batch {
    struct batch_run *runs; /* in the order added */
    size_t count;
};

struct slurm_plan {
    bool is_used;
    bool waits;           /* if not, runs may be left RUN_STARTED for a later batch to collect */
    char *const *options; /* for sbatch; NULL-terminated, or NULL */
};

struct batch_plan {
    const char *executable; /* the whole path of the phasim command */
    uint32_t jobs;          /* runs at a time; 0 for as many as have CPUs */
    /*
     * Timed runs go one at a time, in order, with their configurations as given. Others share the
     * host, so they are not pinned, and take one thread if engine.threads is auto.
     */
    bool is_timed;
    struct slurm_plan slurm;

    /*
     * Each may be NULL. `on_start` comes before a run starts on this host, with the calling
     * thread's CPUs. `on_run` comes as each run is done, reused or failed.
     */
    void (*on_start)(void *context, const struct batch_run *run);
    void (*on_run)(void *context, const struct run_batch *batch, const struct batch_run *run);
    void (*on_note)(void *context, const char *text);
    void *context;
};

bool batch_add(struct run_batch *batch, const struct run_request *request,
               struct phasim_error *error);

/* A failed run is not an error. False if the workspace, the host or Slurm cannot be used. */
bool batch_execute(struct run_batch *batch, const struct workspace *workspace,
                   const struct batch_plan *plan, struct phasim_error *error);

/* Takes the next of a run's traces from *rest, which starts as run->trace. False after the last. */
bool batch_next_trace(const struct batch_run *run, const char **rest, char path[PATH_MAX]);

size_t batch_count(const struct run_batch *batch, enum run_state state);

void batch_release(struct run_batch *batch);

#endif
