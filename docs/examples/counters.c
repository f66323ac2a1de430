/*
 * Configures a machine, replays a trace, and reads the counters.
 *
 * It prints:
 * > cycles: 233; by core: 233 100
 * > instructions: 101; by core: 1 100
 */
#include <inttypes.h>
#include <stdio.h>

#include <phasim/phasim.h>

int main(void)
{
    FILE *trace = fopen("pair.trace", "w");
    if (trace == NULL) {
        return 1;
    }
    fputs("phasim-trace 1\n0 load 0x1000\n1 compute 100\n", trace);
    fclose(trace);

    struct phasim_error error;
    struct phasim_result *result = NULL;
    struct phasim_config *config = phasim_config_create("partejas", &error);
    if (config != NULL && phasim_config_set(config, "chip.cores", "2", &error) &&
        phasim_config_set(config, "core.model", "simple", &error)) {
        result = phasim_replay(config, (char *[]){"pair.trace"}, 1, NULL, &error);
    }
    phasim_config_destroy(config);
    if (result == NULL) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    for (size_t i = 0; i < 2; i++) {
        const char *name = phasim_counter_name(i); /* NULL after the last */
        uint64_t value;
        phasim_result_total(result, name, &value);
        printf("%s: %" PRIu64 "; by core:", name, value);
        for (size_t core = 0; phasim_result_core(result, core, name, &value); core++) {
            printf(" %" PRIu64, value);
        }
        printf("\n");
    }
    phasim_result_destroy(result);
    return 0;
}
