/*
 * Stops a run from its progress hook, since the program would never end.
 *
 * It prints:
 * > partial
 */
#include <stdio.h>

#include <phasim/phasim.h>

static void on_progress(void *stop, const struct phasim_progress *progress)
{
    if (progress->instructions > 1000000) {
        phasim_stop_request(stop);
    }
}

int main(void)
{
    struct phasim_error error;
    struct phasim_stop *stop = phasim_stop_create();
    struct phasim_config *config = phasim_config_create(NULL, &error);
    if (stop == NULL || config == NULL) {
        return 1;
    }
    phasim_config_set_stop(config, stop);
    const struct phasim_hooks hooks = {.context = stop, .progress = on_progress};
    char *argv[] = {"sh", "-c", "while :; do :; done", NULL};
    struct phasim_result *result = phasim_run(config, argv, NULL, &hooks, &error);
    puts(result == NULL ? error.message : phasim_result_is_partial(result) ? "partial" : "whole");
    phasim_result_destroy(result);
    phasim_config_destroy(config);
    phasim_stop_destroy(stop);
    return 0;
}
