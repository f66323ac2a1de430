#include "study/tune/tune.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/error.h"
#include "config/config.h"
#include "study/tune/tune_trial.h"

/* A trial that takes this many times as long as the pilot has lost, and is not waited for. */
#define PATIENCE 3

/* For starting QEMU and the engine, on a busy host. */
#define SLACK_SECONDS 5

struct tuner {
    const struct tune_request *request;
    struct tuning *tuning;
    uint64_t start_ns;
    struct pilot pilot;
    struct lap lap;
    struct point latest;
};

static void note_point(struct tuner *tuner, struct point point)
{
    const struct phasim_hooks *hooks = tuner->request->hooks;
    tuner->latest = point;
    if (hooks != NULL && hooks->progress != NULL) {
        hooks->progress(hooks->context,
                        &(struct phasim_progress){.wall_seconds = seconds_since(tuner->start_ns),
                                                  .fraction = -1});
    }
}

static bool observe_pilot(void *context, struct point point)
{
    struct tuner *tuner = context;
    note_point(tuner, point);
    return pilot_observe(&tuner->pilot, point);
}

static bool observe_lap(void *context, struct point point)
{
    struct tuner *tuner = context;
    note_point(tuner, point);
    return lap_observe(&tuner->lap, point);
}

static bool run_on(struct tuner *tuner, struct split split, struct trial trial, int *status,
                   struct phasim_error *error)
{
    struct placement *placement = search_place(&tuner->tuning->search, split, error);
    trial.config = tuner->request->config;
    trial.argv = tuner->request->argv;
    trial.placement = placement;
    trial.context = tuner;
    tuner->latest = (struct point){0};
    bool ok = placement != NULL && trial_run(&trial, status, error);
    placement_destroy(placement);
    return ok;
}

/* It also brings the program's files into the host's cache. */
static bool run_pilot(struct tuner *tuner, struct phasim_error *error)
{
    const struct tune_request *request = tuner->request;
    struct tuning *tuning = tuner->tuning;
    tuner->pilot = (struct pilot){.limits = request->limits,
                                  .skip_instructions = request->config->region.skip_instructions};
    double seconds = request->limits.startup_seconds + request->limits.seconds + SLACK_SECONDS;
    if (!run_on(tuner, (struct split){0},
                (struct trial){.most_seconds = seconds, .observe = observe_pilot}, &tuning->status,
                error)) {
        return false;
    }
    tuning->stretch = tuner->pilot.stretch;
    return tuning->stretch.kind != STRETCH_NONE ||
           error_fail(error,
                      "%s simulated too few instructions to time in %.0f s; 'phasim tune "
                      "--startup' can wait longer",
                      tuning->program, seconds);
}

/* A program that stops early, say because its output now exists, would look very fast. */
static bool check_ending(const struct tuner *tuner, int status, struct phasim_error *error)
{
    const struct tuning *tuning = tuner->tuning;
    const struct phasim_config *config = tuner->request->config;
    bool counts_all = !config->region.roi && config->region.skip_instructions == 0;
    if (!tuner->latest.is_end) {
        return true;
    }
    if (status != 0 && status != tuning->status) {
        return error_fail(error,
                          "%s exited with status %d when it was run again; tuning needs a program "
                          "that can be run more than once",
                          tuning->program, status);
    }
    if (counts_all && tuner->latest.instructions < tuning->stretch.last / 4) {
        return error_fail(error,
                          "%s ended after %" PRIu64
                          " instructions when it was run again, having first run %" PRIu64
                          "; tuning needs a program that can be run more than once",
                          tuning->program, tuner->latest.instructions, tuning->stretch.last);
    }
    return true;
}

static bool measure(void *context, struct split split, double *mips, struct phasim_error *error)
{
    struct tuner *tuner = context;
    tuner->lap = (struct lap){.stretch = tuner->tuning->stretch};
    struct trial trial = {.most_seconds = PATIENCE * tuner->lap.stretch.seconds + SLACK_SECONDS,
                          .observe = observe_lap};
    int status = 0;
    bool ok = run_on(tuner, split, trial, &status, error) && check_ending(tuner, status, error);
    *mips = tuner->lap.mips;
    return ok;
}

bool tune_run(const struct tune_request *request, struct tuning *tuning, struct phasim_error *error)
{
    const struct phasim_config *config = request->config;
    struct tuner tuner = {
        .request = request, .tuning = tuning, .start_ns = clock_ns(CLOCK_MONOTONIC)};
    *tuning = (struct tuning){
        .program = request->argv[0],
        .search.max_workers =
            config->engine.clocks == CLOCKS_STRICT ? 1 : (uint32_t)config->chip.cores,
        .search.repeats = request->repeats,
        .search.context = &tuner,
        .search.measure = measure,
    };
    bool ok = phasim_config_check(config, error) && run_pilot(&tuner, error) &&
              search_run(&tuning->search, error);
    tuning->search.context = NULL;
    return ok && (candidate_mips(&tuning->search.candidates[tuning->search.chosen]) > 0 ||
                  error_fail(error,
                             "%s did not get as far again as in its first run; tuning needs a "
                             "program that does the same work each time",
                             tuning->program));
}

void tune_apply(const struct tuning *tuning, struct phasim_config *config)
{
    struct split split = tuning->search.candidates[tuning->search.chosen].split;
    config->engine.threads = split.workers;
    config->engine.pin = split.sharing != SHARING_UNPINNED;
    config->engine.producer_cpus = config->engine.pin ? split.producer_cpus : 0;
}
