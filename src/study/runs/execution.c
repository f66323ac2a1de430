#include "study/runs/execution.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/choices.h"
#include "config/set.h"
#include "config/vocabulary.h"
#include "report/brief.h"
#include "study/runs/identity.h"
#include "study/runs/words.h"

#define CONFIG_FILE "config.ini"
#define INPUTS_FILE "inputs"
#define MESSAGE_START "phasim: "
#define LOG_TAIL_BYTES 2048

void execution_note(const struct execution *execution, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (execution->plan->on_note != NULL) {
        execution->plan->on_note(execution->plan->context, text);
    }
}

static void settle(const struct execution *execution, struct batch_run *run, enum run_state state)
{
    run->state = state;
    if (execution->plan->on_run != NULL) {
        execution->plan->on_run(execution->plan->context, execution->batch, run);
    }
}

bool run_fail(const struct execution *execution, struct batch_run *run, const char *cause,
              struct phasim_error *error)
{
    run->failure = strdup(cause);
    if (run->failure == NULL) {
        return error_no_memory(error);
    }
    settle(execution, run, RUN_FAILED);
    return true;
}

/*
 * The name of an input that has changed since the folder was prepared, within `listed`; or NULL.
 * A file that did not exist then is no input: the program may have made it.
 */
static char *changed_input(const struct batch_run *run, char *listed)
{
    for (char *line; (line = strsep(&listed, "\n")) != NULL && line[0] != '\0';) {
        if (strstr(run->inputs, line) == NULL) {
            return line + min_u64(strlen(line), DIGEST_DIGITS + 1);
        }
    }
    return NULL;
}

bool run_is_current(const struct batch_run *run)
{
    char *listed = file_tail(path_in(run->folder, INPUTS_FILE).text, SIZE_MAX);
    bool is_current = listed != NULL && listed[0] != '\0' && changed_input(run, listed) == NULL;
    free(listed);
    return is_current;
}

int run_exit_status(const struct batch_run *run)
{
    char *text = file_tail(path_in(run->folder, RUN_STATUS_FILE).text, LOG_TAIL_BYTES);
    char *end = text;
    long status = text != NULL ? strtol(text, &end, 10) : -1;
    bool is_valid = end != text && status >= 0 && status <= UINT8_MAX;
    free(text);
    return is_valid ? (int)status : -1;
}

/* Adds the result's digest to the status, or compares it with the one that is there. */
static bool seal(const struct batch_run *run, struct phasim_error *error)
{
    struct path status_path = path_in(run->folder, RUN_STATUS_FILE);
    struct digest digest;
    if (!digest_file(path_in(run->folder, RUN_RESULT_FILE).text, &digest, error)) {
        return false;
    }
    char line[sizeof digest.text + 8];
    snprintf(line, sizeof line, "0 %s\n", digest.text);
    char *earlier = file_tail(status_path.text, LOG_TAIL_BYTES);
    bool ok = earlier == NULL || strcmp(earlier, "0\n") == 0
                  ? file_save(status_path.text, line, error)
                  : strcmp(earlier, line) == 0 ||
                        error_fail(error, "%s/" RUN_RESULT_FILE " has been changed", run->folder);
    free(earlier);
    return ok;
}

/* The run itself was given every key, and so does not know which of them gave way. */
static bool add_notes(const struct batch_run *run, json_t *result, struct phasim_error *error)
{
    bool ok = true;
    for (size_t row = 0; ok && row < parameter_count; row++) {
        struct yield_note note = choices_note(&run->config, row);
        ok = note.text[0] == '\0' ||
             json_push(json_object_get(result, "warnings"), json_text(note.text));
    }
    return ok || error_no_memory(error);
}

static bool take_result(const struct execution *execution, struct batch_run *run,
                        struct phasim_error *error)
{
    struct path path = path_in(run->folder, RUN_RESULT_FILE);
    json_t *result = brief_read(path.text, execution->batch->runs[0].result, error);
    bool ok = result != NULL &&
              (json_object_get(result, "totals") != NULL ||
               error_fail(error, "%s has no totals", path.text)) &&
              seal(run, error) && add_notes(run, result, error);
    run->result = json_keep_if(result, ok);
    return ok;
}

bool run_reuse(const struct execution *execution, struct batch_run *run, struct phasim_error *error)
{
    struct phasim_error cause;
    if (run_exit_status(run) != 0 || !run_is_current(run)) {
        return true;
    }
    if (!take_result(execution, run, &cause)) {
        /* To redo the run would remove a result that may well be sound. */
        return !error_is_no_memory(&cause) || error_fail(error, "%s", cause.message);
    }
    run->is_reused = true;
    settle(execution, run, RUN_DONE);
    return true;
}

static void explain_redoing(const struct execution *execution, const struct batch_run *run)
{
    if (run_exit_status(run) != 0) {
        return;
    }
    char *listed = file_tail(path_in(run->folder, INPUTS_FILE).text, SIZE_MAX);
    const char *changed = changed_input(run, listed);
    execution_note(execution, "%s is redone, as %s has changed", run->label,
                   changed != NULL ? changed : "its stored result");
    free(listed);
}

static bool remove_file(const char *folder, const char *name, struct phasim_error *error)
{
    return unlink(path_in(folder, name).text) == 0 || errno == ENOENT ||
           error_fail(error, "cannot remove %s/%s: %s", folder, name, strerror(errno));
}

/* What base/output.c was writing when a run was killed. */
static void remove_temporaries(const char *folder)
{
    DIR *entries = opendir(folder);
    if (entries == NULL) {
        return;
    }
    for (const struct dirent *entry; (entry = readdir(entries)) != NULL;) {
        if (fnmatch(".phasim-*.tmp", entry->d_name, 0) == 0) {
            unlinkat(dirfd(entries), entry->d_name, 0);
        }
    }
    closedir(entries);
}

/* One copy serves all runs. Its folder is named by its digest, so a queued run's never changes. */
static struct path module_path(const struct execution *execution, const struct module *module,
                               bool with_name)
{
    char name[MODULE_NAME_BYTES + 32];
    int length = snprintf(name, sizeof name, "modules/%016" PRIx64, module->digest);
    if (with_name) {
        snprintf(name + length, sizeof name - (size_t)length, "/%s.so", module->name);
    }
    return path_in(execution->workspace->folder, name);
}

static bool save_modules(const struct execution *execution, const struct batch_run *run,
                         struct phasim_error *error)
{
    const struct module *module;
    bool ok = true;
    for (size_t i = 0; ok && (module = config_module(&run->config, i)) != NULL; i++) {
        ok = !config_uses_module(&run->config, module) ||
             (folder_create(module_path(execution, module, false).text, error) &&
              module_save(module, module_path(execution, module, true).text, error));
    }
    return ok;
}

bool run_prepare(const struct execution *execution, const struct batch_run *run,
                 struct phasim_error *error)
{
    explain_redoing(execution, run);
    remove_temporaries(run->folder);
    char *config = config_format(&run->config, false, error);
    bool ok = config != NULL && folder_create(run->folder, error) &&
              save_modules(execution, run, error) &&
              remove_file(run->folder, RUN_STATUS_FILE, error) &&
              remove_file(run->folder, RUN_RESULT_FILE, error) &&
              remove_file(run->folder, RUN_LOG_FILE, error) &&
              file_save(path_in(run->folder, CONFIG_FILE).text, config, error) &&
              file_save(path_in(run->folder, INPUTS_FILE).text, run->inputs, error);
    free(config);
    return ok;
}

char **run_command(const struct execution *execution, const struct batch_run *run)
{
    struct words words = {0};
    words_add(&words, "%s", execution->plan->executable);
    words_add(&words, "%s", run->trace != NULL ? "replay" : "run");
    words_add(&words, "--quiet");
    const struct module *module;
    for (size_t i = 0; (module = config_module(&run->config, i)) != NULL; i++) {
        if (config_uses_module(&run->config, module)) {
            words_add(&words, "--module=%s", module_path(execution, module, true).text);
        }
    }
    words_add(&words, "--config=%s/" CONFIG_FILE, run->folder);
    words_add(&words, "--json=%s/" RUN_RESULT_FILE, run->folder);
    for (size_t i = 0; run->options != NULL && run->options[i] != NULL; i++) {
        words_add(&words, "%s", run->options[i]);
    }
    words_add(&words, "--");
    char path[PATH_MAX];
    for (const char *rest = run->trace; batch_next_trace(run, &rest, path);) {
        words_add(&words, "%s", path);
    }
    if (run->trace == NULL) {
        words_add_replacing(&words, run->argv, "{run}", run->folder);
    }
    return words_finish(&words);
}

uint64_t run_workers(const struct batch_run *run)
{
    const struct phasim_config *config = &run->config;
    return config_is_sliced(config) ? max_u64(config->engine.threads, 1)
           : config->engine.clocks == CLOCKS_STRICT
               ? 1
               : min_u64(max_u64(config->engine.threads, 1), config->chip.cores);
}

/* The command's last message, within the log; or NULL. */
static const char *last_message(char *log)
{
    char *message = NULL;
    while (log != NULL && (log = strstr(log, MESSAGE_START)) != NULL) {
        message = log += strlen(MESSAGE_START);
    }
    if (message != NULL) {
        message[strcspn(message, "\n")] = '\0';
    }
    return message;
}

static void explain_status(const struct batch_run *run, int status, struct phasim_error *cause)
{
    struct path log_path = path_in(run->folder, RUN_LOG_FILE);
    char *log = file_tail(log_path.text, LOG_TAIL_BYTES);
    const char *message = last_message(log);
    json_t *result = json_load_file(path_in(run->folder, RUN_RESULT_FILE).text, 0, NULL);
    json_t *program = json_array_get(json_object_get(result, "programs"), 0);
    int signal = (int)json_integer_value(json_object_get(program, "signal"));

    if (run->argv != NULL && signal == 0 && json_is_true(json_object_get(result, "partial"))) {
        error_fail(cause, "the run was interrupted; see %s", log_path.text);
    } else if (run->argv != NULL && signal != 0) {
        error_fail(cause, "%s was ended by signal %d (%s); see %s", run->argv[0], signal,
                   strsignal(signal), log_path.text);
    } else if (run->argv != NULL && program != NULL) {
        error_fail(cause, "%s exited with status %d; see %s", run->argv[0], status, log_path.text);
    } else if (status > 128 && status < 128 + NSIG) {
        error_fail(cause, "phasim was ended by signal %d (%s)%s%s", status - 128,
                   strsignal(status - 128), message != NULL ? ": " : "",
                   message != NULL ? message : "");
    } else if (message != NULL) {
        error_fail(cause, "%s", message);
    } else {
        error_fail(cause, "phasim exited with status %d; see %s", status, log_path.text);
    }
    json_decref(result);
    free(log);
}

bool run_conclude(const struct execution *execution, struct batch_run *run, int status,
                  struct phasim_error *error)
{
    struct phasim_error cause;
    if (status != 0) {
        explain_status(run, status, &cause);
    } else if (take_result(execution, run, &cause)) {
        settle(execution, run, RUN_DONE);
        return true;
    }
    return run_fail(execution, run, cause.message, error);
}
