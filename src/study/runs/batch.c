#include "study/runs/batch.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/choices.h"
#include "config/vocabulary.h"
#include "study/runs/execution.h"
#include "study/runs/identity.h"
#include "study/runs/local.h"
#include "study/runs/slurm.h"
#include "study/runs/slurm_ledger.h"
#include "study/runs/words.h"

static bool copy_text(char **copy, const char *text)
{
    return text == NULL || (*copy = strdup(text)) != NULL;
}

static bool copy_request(struct batch_run *run, const struct run_request *request)
{
    char cores[24];
    snprintf(cores, sizeof cores, "%" PRIu64, request->config->chip.cores);
    *run = (struct batch_run){
        .keys = request->keys != NULL ? json_deep_copy(request->keys) : json_object(),
        .repeat = request->repeat > 0 ? request->repeat : 1,
        .config = *request->config,
        .is_mix = request->is_mix,
    };
    vocabulary_retain(run->config.vocabulary);
    if (request->trace == NULL) {
        struct words argv = {0};
        words_add_replacing(&argv, request->argv, "{cores}", cores);
        run->argv = words_finish(&argv);
    }
    if (request->options != NULL) {
        struct words options = {0};
        for (size_t i = 0; request->options[i] != NULL; i++) {
            words_add(&options, "%s", request->options[i]);
        }
        run->options = words_finish(&options);
    }
    return (request->options == NULL || run->options != NULL) && run->keys != NULL &&
           copy_text(&run->label, request->label) && copy_text(&run->trace, request->trace) &&
           copy_text(&run->input, request->input) && (run->trace != NULL || run->argv != NULL);
}

static void release_run(struct batch_run *run)
{
    vocabulary_release(run->config.vocabulary);
    free(run->label);
    json_decref(run->keys);
    free(run->trace);
    words_free(run->argv);
    words_free(run->options);
    free(run->input);
    json_decref(run->result);
    free(run->failure);
    free(run->folder);
    free(run->inputs);
}

bool batch_add(struct run_batch *batch, const struct run_request *request,
               struct phasim_error *error)
{
    if (batch->count == MAX_BATCH_RUNS) {
        return error_usage(error, "these values and traces make more than %d runs; split the sweep",
                           MAX_BATCH_RUNS);
    }
    if (batch->count == 0 || is_power_of_two(batch->count)) {
        struct batch_run *runs = realloc(batch->runs, max_u64(2 * batch->count, 1) * sizeof *runs);
        if (runs == NULL) {
            return error_no_memory(error);
        }
        batch->runs = runs;
    }
    if (!copy_request(&batch->runs[batch->count], request)) {
        release_run(&batch->runs[batch->count]);
        return error_no_memory(error);
    }
    batch->count++;
    return true;
}

/* Gives each run its folder, or fails it if it cannot be run at all. */
static bool place_runs(const struct execution *execution, struct phasim_error *error)
{
    struct identities identities;
    bool ok = identities_init(&identities, execution, error);

    for (size_t i = 0; ok && i < execution->batch->count; i++) {
        struct batch_run *run = &execution->batch->runs[i];
        if (!execution->plan->is_timed) {
            run->config.engine.threads = max_u64(run->config.engine.threads, 1);
            run->config.engine.pin = 0;
        }
        struct phasim_error refusal;
        if (!phasim_config_check(&run->config, &refusal) ||
            !identities_assign(&identities, run, &refusal)) {
            ok = run_fail(execution, run, refusal.message, error);
        }
    }
    identities_release(&identities);
    return ok;
}

/* Each note once, however many runs it concerns. */
static bool tell_of_yields(const struct execution *execution, struct phasim_error *error)
{
    json_t *told = json_object();
    bool ok = told != NULL;
    for (size_t i = 0; ok && i < execution->batch->count; i++) {
        for (size_t row = 0; ok && row < parameter_count; row++) {
            struct yield_note note = choices_note(&execution->batch->runs[i].config, row);
            if (note.text[0] != '\0' && json_object_get(told, note.text) == NULL) {
                execution_note(execution, "%s", note.text);
                ok = json_put(told, note.text, json_true());
            }
        }
    }
    json_decref(told);
    return ok || error_no_memory(error);
}

/* A run is given only the modules that it uses, and so cannot warn of the others. */
static void tell_of_idle_modules(const struct execution *execution)
{
    const struct run_batch *batch = execution->batch;
    const struct module *module;
    for (size_t i = 0;
         batch->count > 0 && (module = config_module(&batch->runs[0].config, i)) != NULL; i++) {
        size_t run = 0;
        while (run < batch->count && !config_uses_module(&batch->runs[run].config, module)) {
            run++;
        }
        if (run == batch->count) {
            execution_note(execution,
                           "No run uses the module %s. Choose it with a key, such as %s.",
                           module->name, builtin_kinds[module->kind].usual_key);
        }
    }
}

bool batch_execute(struct run_batch *batch, const struct workspace *workspace,
                   const struct batch_plan *plan, struct phasim_error *error)
{
    const struct execution execution = {batch, workspace, plan};

    tell_of_idle_modules(&execution);
    if (!(plan->slurm.is_used || slurm_check_idle(workspace, error)) ||
        !tell_of_yields(&execution, error) || !place_runs(&execution, error)) {
        return false;
    }
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->runs[i].state == RUN_TO_DO && !run_reuse(&execution, &batch->runs[i], error)) {
            return false;
        }
    }
    return plan->slurm.is_used ? slurm_execute(&execution, error)
                               : local_execute(&execution, error);
}

size_t batch_count(const struct run_batch *batch, enum run_state state)
{
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        count += batch->runs[i].state == state;
    }
    return count;
}

void batch_release(struct run_batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        release_run(&batch->runs[i]);
    }
    free(batch->runs);
    *batch = (struct run_batch){0};
}

bool batch_next_trace(const struct batch_run *run, const char **rest, char path[PATH_MAX])
{
    if (*rest == NULL) {
        return false;
    }
    size_t length = strcspn(*rest, run->is_mix ? "," : "");
    snprintf(path, PATH_MAX, "%.*s", (int)length, *rest);
    *rest = (*rest)[length] == ',' ? *rest + length + 1 : NULL;
    return true;
}
