#include "stats/result.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/vocabulary.h"
#include "stats/ending.h"

const char *const host_share_names[HOST_SHARES] = {[SHARE_WAITING] = "waiting",
                                                   [SHARE_PORTS] = "ports",
                                                   [SHARE_MEMORY] = "memory",
                                                   [SHARE_PIPELINE] = "pipeline",
                                                   [SHARE_STARVED] = "starved"};

struct phasim_result *result_create(const struct phasim_config *config)
{
    struct phasim_result *result = calloc(1, sizeof *result);
    if (result != NULL) {
        result->config = *config;
        vocabulary_retain(config->vocabulary);
    }
    return result;
}

bool result_warn(struct phasim_result *result, const char *format, ...)
{
    char **warnings = reallocarray(result->warnings, result->warning_count + 1, sizeof *warnings);
    if (warnings == NULL) {
        return false;
    }
    result->warnings = warnings;

    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&warnings[result->warning_count], format, arguments);
    va_end(arguments);
    if (length < 0) {
        return false;
    }
    result->warning_count++;
    return true;
}

void result_add_up(struct phasim_result *result)
{
    result->totals = (struct counters){0};
    for (uint64_t i = 0; i < config_contexts(&result->config); i++) {
        counters_add(&result->totals, &result->cores[i].counters);
    }
}

double result_worker_seconds(const struct phasim_result *result)
{
    double seconds = 0;
    for (size_t share = 0; share < HOST_SHARES; share++) {
        seconds += result->host.workers[0].seconds[share];
    }
    return seconds;
}

double result_mips(const struct phasim_result *result)
{
    double seconds = result->host.wall_seconds;
    return seconds > 0 ? (double)result->totals.of[COUNT_INSTRUCTIONS] / seconds / 1e6 : 0;
}

void phasim_result_destroy(struct phasim_result *result)
{
    if (result == NULL) {
        return;
    }
    for (size_t i = 0; i < result->program_count; i++) {
        free(result->programs[i].name);
        free(result->programs[i].command);
        free(result->programs[i].digest);
        free(result->programs[i].executable);
    }
    for (size_t i = 0; i < result->child_count; i++) {
        free(result->children[i].name);
        free(result->children[i].command);
    }
    free(result->children);
    for (size_t i = 0; i < result->warning_count; i++) {
        free(result->warnings[i]);
    }
    json_decref(result->profile);
    free(result->cores);
    free(result->ports);
    free(result->programs);
    free(result->warnings);
    free(result->host.workers);
    free(result->host.producer_cpus);
    free(result->host.consumer_cpus);
    free(result->host.command_line);
    vocabulary_release(result->config.vocabulary);
    free(result);
}

const char *result_counter_name(const struct phasim_config *config, size_t slot)
{
    if (slot < COUNTERS) {
        return counter_table[slot].name;
    }
    const struct module_counter *counter = config_module_counter(config, slot - COUNTERS);
    return counter != NULL ? counter->name : NULL;
}

bool phasim_result_is_partial(const struct phasim_result *result)
{
    return ending_is_partial(result);
}

int phasim_result_exit_status(const struct phasim_result *result)
{
    int status = result->program_count == 0 ? 0 : ending_exit_status(&result->programs[0]);
    /* An interrupted run never looks like a success, nor is it blamed on our own SIGKILL. */
    bool hides_stop = status == 0 || result->programs[0].signal == SIGKILL;
    return result->stop_signal != 0 && hides_stop ? 128 + result->stop_signal : status;
}

static double sum_of_speeds(const struct phasim_result *result, bool inverts)
{
    double sum = 0;
    for (size_t i = 0; i < result->program_count; i++) {
        double mixed = result->programs[i].ipc_in_mix;
        double alone = result->programs[i].ipc_alone;
        if (mixed == 0 || alone == 0) {
            return 0;
        }
        sum += inverts ? alone / mixed : mixed / alone;
    }
    return sum;
}

double result_weighted_speedup(const struct phasim_result *result)
{
    return sum_of_speeds(result, false);
}

double result_harmonic_speedup(const struct phasim_result *result)
{
    double sum = sum_of_speeds(result, true);
    return sum > 0 ? (double)result->program_count / sum : 0;
}
