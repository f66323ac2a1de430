#include "cli/simulate/cluster.h"

#include <stdlib.h>

#include "base/error.h"
#include "cli/simulate/progress.h"
#include "cli/study/runner.h"
#include "study/runs/words.h"

static bool add_errand(struct run_batch *batch, const struct runner *runner,
                       const struct phasim_config *config, const struct errand *errand,
                       struct phasim_error *error)
{
    const struct options *options = runner->options;
    struct words words = {0};
    words_add(&words, "--one-slice=%s", errand->text);
    words_add(&words, "--out=%s", runner->workspace.folder);
    if (options_text(options, "format") != NULL) {
        words_add(&words, "--format=%s", options_text(options, "format"));
    }
    if (options_text(options, "partial") != NULL) {
        words_add(&words, "--partial");
    }
    char **own = words_finish(&words);
    const struct run_request request = {
        .label = errand->label, .config = config, .trace = options->operands[0], .options = own};
    bool ok = own != NULL ? batch_add(batch, &request, error) : error_no_memory(error);
    words_free(own);
    return ok;
}

bool cluster_dispatch(void *context, const struct errands *errands, struct phasim_error *error)
{
    struct runner runner;
    struct run_batch batch = {0};
    progress_erase();
    bool ok = runner_open(&runner, context, errands->folder, error);
    runner.hides_warnings = true;
    for (size_t i = 0; ok && i < errands->count; i++) {
        ok = add_errand(&batch, &runner, errands->config, &errands->list[i], error);
    }
    ok = ok && runner_execute(&runner, &batch, false, error);
    if (ok && batch_count(&batch, RUN_STARTED) > 0) {
        *error = (struct phasim_error){PHASIM_ERROR_NONE, ""};
        ok = false;
    }
    ok = ok && runner_verdict(&batch, error);
    batch_release(&batch);
    runner_close(&runner);
    return ok;
}
