#include "cli/study/runner.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/units.h"
#include "study/findings.h"
#include "study/runs/words.h"

#define MAX_JOBS 4096

/* By way of an error's message, so that no name can break the line or steer the terminal. */
static void print_line(const char *text)
{
    struct phasim_error line;
    error_format(&line, PHASIM_ERROR_NONE, "%s", text);
    fprintf(stderr, "%s\n", line.message);
}

void runner_say(const struct runner *runner, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!runner->options->quiet) {
        print_line(text);
    }
}

static void on_note(void *context, const char *text)
{
    runner_say(context, "%s", text);
}

/* " #2", if the batch has repetitions. */
static struct units_text repeat_mark(const struct run_batch *batch, const struct batch_run *run)
{
    struct units_text mark = {""};
    if (run->repeat > 1 || batch->runs[batch->count - 1].repeat > 1) {
        snprintf(mark.text, sizeof mark.text, " #%" PRIu32, run->repeat);
    }
    return mark;
}

static void on_run(void *context, const struct run_batch *batch, const struct batch_run *run)
{
    struct runner *runner = context;
    char outcome[96] = "failed";

    if (run->state == RUN_DONE) {
        struct units_text time = units_seconds(run_figure(run, "host", "wall_seconds"));
        snprintf(outcome, sizeof outcome, "%s cycles (%s)",
                 units_count((uint64_t)run_figure(run, "totals", "cycles")).text,
                 run->is_reused ? "reused" : time.text);
    }
    runner_say(runner, "[%zu/%zu] %s%s: %s", ++runner->settled, batch->count, run->label,
               repeat_mark(batch, run).text, outcome);
}

static bool read_slurm_options(struct runner *runner, struct phasim_error *error)
{
    static const char *const names[] = {"partition", "time", "mem", "sbatch", "no-wait"};
    const struct options *options = runner->options;
    struct slurm_plan *slurm = &runner->plan.slurm;
    struct words words = {0};

    slurm->is_used = options_text(options, "slurm") != NULL;
    slurm->waits = options_text(options, "no-wait") == NULL;
    for (size_t i = 0; !slurm->is_used && i < COUNT_OF(names); i++) {
        if (options_text(options, names[i]) != NULL) {
            return error_usage(error, "--%s needs --slurm", names[i]);
        }
    }
    for (const struct setting *own = options->own; own < options->own + options->own_count; own++) {
        if (strcmp(own->key, "partition") == 0 || strcmp(own->key, "time") == 0 ||
            strcmp(own->key, "mem") == 0) {
            words_add(&words, "--%s=%s", own->key, own->text);
        } else if (strcmp(own->key, "sbatch") == 0) {
            words_add(&words, "%s", own->text);
        }
    }
    slurm->options = runner->sbatch_options = words_finish(&words);
    for (size_t i = 0; slurm->options != NULL && slurm->options[i] != NULL; i++) {
        if (slurm->options[i][0] != '-') {
            return error_usage(error,
                               "--sbatch takes one whole option, such as --sbatch=--qos=low, "
                               "not '%.80s'",
                               slurm->options[i]);
        }
    }
    return !words.has_failed || error_no_memory(error);
}

bool runner_open(struct runner *runner, const struct options *options, const char *default_out,
                 struct phasim_error *error)
{
    const char *out = options_text(options, "out");
    uint64_t jobs = 0;

    *runner = (struct runner){.options = options, .out = out != NULL ? out : default_out};
    if (runner->out == NULL) {
        return error_usage(error, "%s needs a folder for its results: --out DIR",
                           options->command->name);
    }
    if (!options_number(options, "jobs", 1, MAX_JOBS, &jobs, error)) {
        return false;
    }
    runner->executable = realpath("/proc/self/exe", NULL);
    if (runner->executable == NULL) {
        return error_fail(error, "cannot find the phasim command's own file: %s", strerror(errno));
    }
    runner->plan = (struct batch_plan){
        .executable = runner->executable,
        .jobs = (uint32_t)jobs,
        .on_run = on_run,
        .on_note = on_note,
        .context = runner,
    };
    return read_slurm_options(runner, error) &&
           workspace_open(&runner->workspace, runner->out, error);
}

void runner_close(struct runner *runner)
{
    workspace_close(&runner->workspace);
    words_free(runner->sbatch_options);
    free(runner->executable);
}

/* Each only once. */
static void print_warnings(const struct run_batch *batch)
{
    json_t *seen = json_object();
    for (size_t i = 0; i < batch->count; i++) {
        const json_t *warnings = json_object_get(batch->runs[i].result, "warnings");
        for (size_t j = 0; j < json_array_size(warnings); j++) {
            const char *text = json_string_value(json_array_get(warnings, j));
            if (text != NULL && json_object_get(seen, text) == NULL) {
                json_put(seen, text, json_true());
                fputs("phasim: warning: ", stderr);
                print_line(text);
            }
        }
    }
    json_decref(seen);
}

static void print_failures(const struct run_batch *batch)
{
    for (const struct batch_run *run = batch->runs; run < batch->runs + batch->count; run++) {
        if (run->state == RUN_FAILED) {
            struct phasim_error line;
            error_fail(&line, "%s%s failed: %s", run->label, repeat_mark(batch, run).text,
                       run->failure);
            fprintf(stderr, "phasim: %s\n", line.message);
        }
    }
}

bool runner_execute(struct runner *runner, struct run_batch *batch, bool is_timed,
                    struct phasim_error *error)
{
    runner->settled = 0;
    runner->plan.is_timed = is_timed;
    if (!batch_execute(batch, &runner->workspace, &runner->plan, error)) {
        return false;
    }
    if (!runner->options->quiet && !runner->hides_warnings) {
        print_warnings(batch);
    }
    print_failures(batch);
    size_t queued = batch_count(batch, RUN_STARTED);
    if (queued > 0) {
        runner_say(runner, "Slurm has %zu of %zu runs left; the same command collects them.",
                   queued, batch->count);
    }
    return true;
}

bool runner_verdict(const struct run_batch *batch, struct phasim_error *error)
{
    size_t failed = batch_count(batch, RUN_FAILED);
    return failed == 0 || error_fail(error, "%zu of %zu runs failed", failed, batch->count);
}
