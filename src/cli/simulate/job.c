#include "cli/simulate/job.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "cli/files.h"
#include "cli/signals.h"
#include "cli/simulate/progress.h"
#include "stats/ending.h"

static void on_progress(void *context, const struct phasim_progress *progress)
{
    (void)context;
    progress_show(progress);
}

static void on_process(void *context, pid_t pid)
{
    (void)context;
    signals_forward_to(pid);
}

struct phasim_hooks job_hooks(bool shows_progress)
{
    return (struct phasim_hooks){
        .progress = shows_progress && progress_is_possible() ? on_progress : NULL,
        .process = on_process,
    };
}

static bool write_json(const struct phasim_result *result, struct json_file *json,
                       struct phasim_error *error)
{
    char *text = phasim_result_json(result, error);
    bool ok = text != NULL && json_file_write(json, text, error);
    free(text);
    return ok;
}

static bool print_summary(const struct phasim_result *result, struct phasim_error *error)
{
    char *text = phasim_result_summary(result, error);
    if (text == NULL) {
        return false;
    }
    fputs(text, stderr);
    free(text);
    return true;
}

/* What --quiet does not hide. */
static void print_notices(const struct phasim_result *result, bool with_warnings)
{
    struct phasim_error line;

    for (size_t i = 0; i < result->program_count; i++) {
        const struct program_result *program = &result->programs[i];
        if (program->signal != 0) {
            error_format(&line, PHASIM_ERROR_NONE, "%s %s", program->name,
                         ending_describe(program, result->simulated).text);
            fprintf(stderr, "phasim: %s\n", line.message);
        }
    }
    if (ending_is_partial(result)) {
        error_format(&line, PHASIM_ERROR_NONE, "%s", ending_explain_partial(result).text);
        fprintf(stderr, "phasim: warning: %s\n", line.message);
    }
    for (size_t i = 0; with_warnings && i < result->warning_count; i++) {
        error_format(&line, PHASIM_ERROR_NONE, "%s", result->warnings[i]);
        fprintf(stderr, "phasim: warning: %s\n", line.message);
    }
}

/* The file comes first, as a closed standard error may end us; a full disk leaves the summary. */
static bool report(const struct options *options, const struct phasim_result *result,
                   struct json_file *json, struct phasim_error *error)
{
    bool ok = options->json_path == NULL || write_json(result, json, error);

    if (options->quiet) {
        print_notices(result, options->json_path == NULL || !ok);
        return ok;
    }
    return print_summary(result, error) && ok;
}

bool job_execute(const struct options *options, job_work *work, int *status,
                 struct phasim_error *error)
{
    struct phasim_config *config = options_configure(options, error);
    struct json_file json;

    if (config == NULL || !files_check(options, error) ||
        !json_file_open(&json, options->json_path, error)) {
        phasim_config_destroy(config);
        return false;
    }
    const struct phasim_hooks hooks = job_hooks(!options->quiet);
    const struct run_controls controls = {
        .hooks = &hooks, .stop = signals_stop(), .keeps_cut_recording = true};
    struct phasim_result *result = work(options, config, controls, error);
    progress_erase();
    bool is_put_off = result == NULL && error->kind == PHASIM_ERROR_NONE;
    bool ok = result != NULL && report(options, result, &json, error);
    if (ok && options->command->starts_program) {
        *status = phasim_result_exit_status(result);
    } else if (ok && result->stop_signal != 0) {
        *status = 128 + result->stop_signal;
    }
    json_file_close(&json);
    phasim_result_destroy(result);
    phasim_config_destroy(config);
    if (ok) {
        signals_pass_on_interrupt();
    }
    return ok || is_put_off;
}
