/* The library's entry points: run, record and replay. */
#include "engine/simulate.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/error.h"
#include "capture/capture.h"
#include "capture/command_lines.h"
#include "engine/engine.h"
#include "engine/footprint.h"
#include "engine/logical_clock.h"
#include "engine/notes.h"
#include "engine/profile_json.h"
#include "engine/slices/known_digest.h"
#include "engine/slices/sliced.h"
#include "trace/foreign.h"

/* Each program has an address space, numbered in the bits above its addresses. */
#define MAX_PROGRAMS MAX_CORES

struct job {
    struct phasim_result *result;
    struct placement *placement;
    struct profile *profile; /* or NULL */
    struct source **sources;
    uint32_t source_count;
    uint64_t start_ns;
};

/* The other modes are ways to replay the host's order, so for them a live program runs freely. */
static bool has_feedback(const struct phasim_config *config, bool simulates)
{
    return config->sync.feedback != 0 && (config->sync.mode == SYNC_TIMED || !simulates);
}

/* With one worker there is one lane, and the host then has no say in the result. */
static struct gate_settings choose_gate(const struct job *job, bool simulates)
{
    const struct phasim_config *config = &job->result->config;
    uint64_t lanes = min_u64(placement_count_cpus(job->placement).producer_cpus, MAX_LANES);
    if (simulates && config->engine.producer_cpus == 0) {
        lanes = min_u64(lanes, placement_worker_count(job->placement));
    }
    bool is_crowded = placement_is_crowded(job->placement);
    return (struct gate_settings){
        .lane_count = !has_feedback(config, simulates) ? 0
                      : is_crowded                     ? 1
                                                       : (uint32_t)max_u64(lanes, 1),
        .may_spin = !is_crowded,
        .lead_cycles = config->sync.lead_cycles,
    };
}

static bool job_begin(struct job *job, const struct phasim_config *config, size_t program_count,
                      bool is_live, bool simulates, struct phasim_error *error)
{
    *job = (struct job){.start_ns = clock_ns(CLOCK_MONOTONIC)};
    if (!phasim_config_check(config, error)) {
        return false;
    }
    job->result = result_create(config);
    job->sources = calloc(program_count, sizeof(struct source *));
    if (job->result == NULL || job->sources == NULL ||
        (job->result->programs = calloc(program_count, sizeof *job->result->programs)) == NULL) {
        return error_no_memory(error);
    }
    if (simulates && config->profile.enabled && (job->profile = profile_create(config)) == NULL) {
        return error_no_memory(error);
    }
    bool is_sequential = !simulates || config->engine.clocks == CLOCKS_STRICT;
    bool has_engine = simulates || has_feedback(config, simulates);
    bool is_sliced = simulates && config_is_sliced(config);
    struct placement_request request = {
        .has_producers = is_live && has_engine,
        .pin = config->engine.pin != 0 && has_engine && !is_sliced,
        .workers = (uint32_t)config->engine.threads,
        .max_workers = is_sliced       ? MAX_CORES
                       : is_sequential ? 1
                                       : (uint32_t)config->chip.cores,
        .producer_cpus = (uint32_t)config->engine.producer_cpus,
    };
    job->placement = placement_create(&request, error);
    return job->placement != NULL &&
           (!simulates ||
            footprint_check(config, is_sliced ? 1 : placement_worker_count(job->placement), error));
}

static bool job_simulate(struct job *job, struct onlookers onlookers, struct phasim_error *error)
{
    onlookers.profile = job->profile;
    return engine_simulate(job->sources, job->source_count, job->placement, onlookers, job->result,
                           error);
}

static bool describe_profile(const struct job *job, struct phasim_error *error)
{
    const struct symbols **symbols = calloc(job->source_count, sizeof(const struct symbols *));
    uint32_t *first_spaces = calloc(job->source_count + 1, sizeof *first_spaces);
    bool ok = (symbols != NULL && first_spaces != NULL) || error_no_memory(error);
    for (uint32_t i = 0; ok && i < job->source_count; i++) {
        ok = source_symbols(job->sources[i], &symbols[i], error);
        first_spaces[i + 1] = first_spaces[i] + 1 + job->sources[i]->ending.further_spaces;
    }
    const struct naming naming = {job->profile, symbols, job->source_count, first_spaces};
    json_t *object = job->result->profile = json_object();
    ok =
        ok && ((!atomic_load(&job->profile->ledger.out_of_memory) &&
                json_put(object, "timeline", timeline_json(job->profile, job->result->cycles)) &&
                json_put(object, "functions", hot_functions_json(&naming)) &&
                json_put(object, "lines", hot_lines_json(&naming)) &&
                json_put(object, "diagrams", diagrams_json(job->profile)) &&
                json_put(object, "sharing",
                         sharing_json(job->profile, &job->result->config, &job->result->totals))) ||
               error_no_memory(error));
    free(symbols);
    free(first_spaces);
    return ok;
}

static bool describe_program(struct phasim_result *result, const struct source *source)
{
    struct program_result *program = &result->programs[result->program_count++];
    program->name = strdup(source->name);
    program->command = source->command == NULL ? NULL : strdup(source->command);
    bool has_digest = source->digest.text[0] != '\0';
    program->digest = has_digest ? strdup(source->digest.text) : NULL;
    program->exit_code = source->ending.exit_code;
    program->signal = source->ending.signal;
    program->was_interrupted = (source->ending.notes & NOTE_INTERRUPTED) != 0;
    program->is_cut_short = (source->ending.notes & NOTE_CUT_SHORT) != 0;
    return program->name != NULL && (source->command == NULL || program->command != NULL) &&
           (!has_digest || program->digest != NULL) && notes_warn(source, result);
}

static bool describe_host(const struct job *job)
{
    struct phasim_result *result = job->result;
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    result->host.peak_rss_bytes = (uint64_t)usage.ru_maxrss * 1024;
    result->host.command_line = own_command_line();
    result->host.wall_seconds = seconds_since(job->start_ns);
    if (!result->simulated || config_is_sliced(&result->config)) {
        return true;
    }
    result->host.producer_cpus = strdup(placement_producer_cpus(job->placement));
    result->host.consumer_cpus = strdup(placement_consumer_cpus(job->placement));
    return result->host.producer_cpus != NULL && result->host.consumer_cpus != NULL;
}

static struct phasim_result *job_end(struct job *job, bool ok, struct phasim_error *error)
{
    ok = ok && (job->profile == NULL || describe_profile(job, error));
    profile_destroy(job->profile);
    for (uint32_t i = 0; i < job->source_count; i++) {
        ok = ok && (describe_program(job->result, job->sources[i]) || error_no_memory(error));
        job->sources[i]->operations->destroy(job->sources[i]);
    }
    ok = ok && (describe_host(job) || error_no_memory(error));
    free(job->sources);
    placement_destroy(job->placement);
    if (!ok) {
        phasim_result_destroy(job->result);
    }
    return ok ? job->result : NULL;
}

static struct stop stop_for(const struct phasim_config *config)
{
    return (struct stop){.outer = config->stop != NULL ? &config->stop->stop : NULL};
}

struct phasim_result *simulate_program(const struct phasim_config *config, char *const argv[],
                                       const char *trace_path, bool simulates,
                                       struct run_controls controls, struct phasim_error *error)
{
    if (simulates && config->region.limit_each_instructions > 0) {
        error_usage(error, "region.limit_each is for a mix of traces: record the program first, or "
                           "use region.limit");
        return NULL;
    }
    if (simulates && config_is_sliced(config)) {
        error_usage(error, "slices are cut from a recording: use 'phasim record -o FILE', and then "
                           "'phasim replay' with the same options");
        return NULL;
    }
    struct job job;
    if (!job_begin(&job, config, 1, true, simulates, error)) {
        return job_end(&job, false, error);
    }
    struct stop own_stop = stop_for(config);
    struct stop *stop = controls.stop != NULL ? controls.stop : &own_stop;
    struct capture_request request = {
        .argv = argv,
        .trace_path = trace_path,
        .config = config,
        .placement = job.placement,
        .hooks = controls.hooks,
        .stop = stop,
        .keeps_cut_recording = controls.keeps_cut_recording,
        .gate = choose_gate(&job, simulates),
    };
    struct capture *capture = capture_start(&request, error);
    if (capture == NULL) {
        return job_end(&job, false, error);
    }
    job.sources[job.source_count++] = capture_source(capture);
    const struct onlookers onlookers = {
        .hooks = controls.hooks, .stop = stop, .stop_delay_ns = STOP_SIMULATION_NS};
    bool ok =
        (simulates ? job_simulate(&job, onlookers, error)
                   : request.gate.lane_count == 0 ||
                         logical_clock_run(
                             job.sources[0], config, job.placement,
                             (struct onlookers){.stop = stop, .stop_delay_ns = STOP_SIMULATION_NS},
                             error)) &&
        capture_finish(capture, error);
    if (!ok) {
        notes_explain(capture_notes(capture), error);
    }
    if (job.result->was_stopped || (job.sources[0]->ending.notes & NOTE_INTERRUPTED) != 0) {
        job.result->stop_signal = atomic_load(&stop->signal);
    }
    job.result->host.producer = capture_producer(capture);
    job.result->host.spilled_bytes = capture_spilled_bytes(capture);
    return job_end(&job, ok, error);
}

struct phasim_result *phasim_run(const struct phasim_config *config, char *const argv[],
                                 const char *trace_path, const struct phasim_hooks *hooks,
                                 struct phasim_error *error)
{
    return simulate_program(config, argv, trace_path, true, (struct run_controls){.hooks = hooks},
                            error);
}

struct phasim_result *phasim_record(const struct phasim_config *config, char *const argv[],
                                    const char *trace_path, const struct phasim_hooks *hooks,
                                    struct phasim_error *error)
{
    return simulate_program(config, argv, trace_path, false, (struct run_controls){.hooks = hooks},
                            error);
}

/* More than a run can reach. It sees its limit only between epochs. */
static uint64_t instructions_needed(const struct phasim_config *config)
{
    const uint64_t margin = (UINT64_C(1) << 20) + 256 * config->engine.epoch_cycles;
    return config->region.limit_instructions == 0
               ? NEVER
               : add_saturating(add_saturating(config->region.skip_instructions,
                                               config->region.limit_instructions),
                                margin);
}

struct phasim_result *phasim_replay(const struct phasim_config *config, char *const paths[],
                                    size_t path_count, const struct phasim_hooks *hooks,
                                    struct phasim_error *error)
{
    return phasim_replay_as(config, paths, path_count, NULL, hooks, error);
}

struct phasim_result *phasim_replay_as(const struct phasim_config *config, char *const paths[],
                                       size_t path_count, const char *format_name,
                                       const struct phasim_hooks *hooks, struct phasim_error *error)
{
    return simulate_traces(config, paths, path_count, format_name,
                           (struct run_controls){.hooks = hooks}, error);
}

static bool check_mix(const struct job *job, struct phasim_error *error)
{
    uint64_t spaces = 0;
    for (uint32_t i = 0; i < job->source_count; i++) {
        spaces += 1 + job->sources[i]->ending.further_spaces;
    }
    if (spaces > TRACE_MAX_SPACES) {
        return error_usage(error, "the traces have more than %d address spaces between them",
                           TRACE_MAX_SPACES);
    }
    return job->source_count == 1 || !job->result->config.region.parallel ||
           error_usage(
               error,
               "region.parallel is for one program; in a mix, use region.function or region.roi");
}

/* Each program of a mix runs once more, with the chip to itself. */
static bool measure_alone(struct job *job, struct run_controls controls, struct phasim_error *error)
{
    struct phasim_config config = job->result->config;
    config.profile.enabled = 0;
    bool ok = true;
    for (uint32_t i = 0; ok && config.region.limit_each_instructions > 0 && i < job->source_count &&
                         !job->result->was_stopped;
         i++) {
        struct phasim_result *alone = engine_simulate_one(
            &config, job->sources[i], job->placement,
            (struct onlookers){.hooks = controls.hooks, .stop = controls.stop}, error);
        ok = alone != NULL;
        if (ok) {
            job->result->programs[i].ipc_alone = alone->programs[0].ipc_in_mix;
            job->result->was_stopped = alone->was_stopped;
        }
        phasim_result_destroy(alone);
    }
    return ok;
}

struct phasim_result *simulate_traces(const struct phasim_config *config, char *const paths[],
                                      size_t path_count, const char *format_name,
                                      struct run_controls controls, struct phasim_error *error)
{
    enum trace_format format;
    if (!trace_format_parse(format_name, &format, error)) {
        return NULL;
    }
    if (path_count == 0 || path_count > MAX_PROGRAMS) {
        error_usage(error, "a replay takes 1 to %d traces, not %zu", MAX_PROGRAMS, path_count);
        return NULL;
    }
    if (path_count > 1 && config_is_sliced(config)) {
        error_usage(error, "slices are cut from one trace; to replay several side by side, leave "
                           "out --slices and --representative");
        return NULL;
    }
    struct stop own_stop = stop_for(config);
    controls.stop = controls.stop != NULL ? controls.stop : &own_stop;
    struct job job;
    bool ok = job_begin(&job, config, path_count, false, true, error);
    const bool is_errand = controls.venue != NULL && controls.venue->errand != NULL;
    const struct known_digest known = config_is_sliced(config) && !is_errand
                                          ? known_digest_find(paths[0])
                                          : (struct known_digest){0};
    const struct source_extent extent = {instructions_needed(config),
                                         controls.accepts_cut_recording,
                                         is_errand || known.digest.text[0] != '\0'};
    while (ok && job.source_count < path_count) {
        job.sources[job.source_count] =
            source_open_as(paths[job.source_count], format, extent, error);
        ok = job.sources[job.source_count] != NULL;
        job.source_count += ok;
    }
    const struct onlookers onlookers = {
        .hooks = controls.hooks, .profile = job.profile, .stop = controls.stop};
    if (ok && config_is_sliced(config)) {
        const struct sliced_request request = {job.sources[0], paths[0],
                                               placement_worker_count(job.placement), onlookers,
                                               controls.venue};
        ok = known_digest_apply(&known, paths[0], &job.sources[0]->digest, error) &&
             sliced_simulate(&request, job.result, error);
        known_digest_keep(known, paths[0], &job.sources[0]->digest);
    } else {
        ok = ok && check_mix(&job, error) && job_simulate(&job, onlookers, error) &&
             measure_alone(&job, controls, error);
    }
    if (ok && job.result->was_stopped) {
        job.result->stop_signal = atomic_load(&controls.stop->signal);
    }
    return job_end(&job, ok, error);
}

static struct phasim_result *simulate_watched(const struct phasim_config *config,
                                              struct source *source, struct onlookers onlookers,
                                              struct phasim_error *error)
{
    struct job job = {0};
    if ((config_is_sliced(config) &&
         !error_usage(error, "this needs a whole replay: leave out slices.count and "
                             "slices.representative")) ||
        !job_begin(&job, config, 1, false, true, error)) {
        source->operations->destroy(source);
        return job_end(&job, false, error);
    }
    job.sources[job.source_count++] = source;
    return job_end(&job, job_simulate(&job, onlookers, error), error);
}

struct phasim_result *simulate_source(const struct phasim_config *config, struct source *source,
                                      struct rehearsal *rehearsal, struct phasim_error *error)
{
    return simulate_watched(config, source, (struct onlookers){.rehearsal = rehearsal}, error);
}

struct phasim_result *simulate_audited(const struct phasim_config *config, struct source *source,
                                       struct audit *audit, struct phasim_error *error)
{
    if (config_keeps_record(config) || config->bridge.kind != BRIDGE_DETAILED ||
        config_switches_bridge(config)) {
        source->operations->destroy(source);
        error_usage(error, "warming is checked against a detailed run: leave out --sample, --warm "
                           "and the keys of [bridge]");
        return NULL;
    }
    struct phasim_config strict = *config;
    strict.engine.clocks = CLOCKS_STRICT;
    return simulate_watched(&strict, source, (struct onlookers){.audit = audit}, error);
}
