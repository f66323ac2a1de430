/* validate --host: calibrates a machine on microbenchmarks, and checks it on whole programs. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"
#include "cli/study/runner.h"
#include "cli/validate/validate.h"
#include "config/set.h"
#include "study/findings.h"
#include "study/host/calibrate.h"

#define DEFAULT_TRIALS 30
#define QUICK_TRIALS 2
#define MAX_TRIALS 1000
#define MOST_THREADS 2

struct validation {
    const struct options *options;
    struct runner voice; /* only for runner_say() */
    struct host_topology topology;
    struct subjects subjects;
    struct phasim_config *config;
    uint64_t trials;
    bool calibrates;
};

static bool prepare(struct validation *self, struct phasim_error *error)
{
    const struct options *options = self->options;
    self->trials = options_text(options, "quick") != NULL ? QUICK_TRIALS : DEFAULT_TRIALS;
    self->calibrates = options->preset == NULL && options->config_count == 0;
    if (self->calibrates && options->module_count > 0) {
        return error_usage(error, "calibration uses only the built-in policies; calibrate first, "
                                  "and then give --module with that file as --config");
    }
    self->config = options_assemble(options, error);
    if (self->config == NULL ||
        !options_number(options, "trials", 1, MAX_TRIALS, &self->trials, error) ||
        !host_topology_read(&self->topology, error) ||
        !subjects_list(&self->subjects, options,
                       (uint32_t)min_u64(self->topology.cpu_count, MOST_THREADS), error)) {
        return false;
    }
    return self->calibrates ||
           ((options_text(options, "output") == NULL && self->subjects.count > 0) ||
            error_usage(error,
                        "--config and --preset take the place of calibration, so there is only the "
                        "check on programs; give at least one, and leave out --output"));
}

/* The user's keys win over the measured ones, but stay out of the file. */
static bool apply_settings(struct validation *self, struct phasim_error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < self->options->setting_count; i++) {
        const struct setting *setting = &self->options->settings[i];
        ok = setting->key != NULL
                 ? phasim_config_set(self->config, setting->key, setting->text, error)
                 : config_assign(self->config, setting->text, error);
    }
    return ok;
}

static char *measure(struct validation *self, struct phasim_error *error)
{
    runner_say(&self->voice, "Timing microbenchmarks: the fastest of %" PRIu64 " trials each",
               self->trials);
    struct host_times times;
    struct phasim_config *plain = phasim_config_create(NULL, error);
    char *text = plain != NULL && host_measure(&self->topology, self->trials, &times, error)
                     ? calibrate(&self->topology, &times, plain, error)
                     : NULL;
    phasim_config_destroy(self->config);
    self->config = plain;
    return text;
}

static bool calibrate_host(struct validation *self, json_t *document, struct phasim_error *error)
{
    const char *path = options_text(self->options, "output");
    struct output output;
    if (path != NULL && !output_open(&output, path, error)) {
        return false;
    }
    char *text = measure(self, error);
    bool ok = text != NULL &&
              (json_put(document, "calibration", json_text(text)) || error_no_memory(error));
    if (path == NULL) {
        if (ok && self->subjects.count == 0) {
            fputs(text, stdout);
        }
    } else if (ok && output_write(&output, text, strlen(text), error)) {
        ok = output_commit(&output, error);
    } else {
        output_discard(&output);
        ok = false;
    }
    free(text);
    return ok && apply_settings(self, error);
}

/* Each trial goes through all the programs, so that those of one program are far apart. */
static bool time_natively(struct validation *self, uint64_t from, uint64_t to,
                          struct phasim_error *error)
{
    bool ok = true;
    for (uint64_t trial = from; ok && trial < to; trial++) {
        for (size_t i = 0; ok && i < self->subjects.count; i++) {
            host_pin(&self->topology, trial, self->subjects.of[i].threads);
            ok = subject_time(&self->subjects.of[i], error);
        }
    }
    host_unpin(&self->topology);
    return ok;
}

/* A third of the native trials come before the simulations, a third among them, and the rest last.
 */
static bool run_subjects(struct validation *self, struct phasim_error *error)
{
    uint64_t first = divide_up(self->trials, 3);
    uint64_t among = self->trials / 3;
    runner_say(&self->voice, "Timing the programs natively");
    bool ok = time_natively(self, 0, first, error);
    for (size_t i = 0; ok && i < self->subjects.count; i++) {
        struct subject *subject = &self->subjects.of[i];
        runner_say(&self->voice, "[%zu/%zu] Simulating %s, threads=%" PRIu32, i + 1,
                   self->subjects.count, subject->name, subject->threads);
        ok = subject_simulate(subject, self->config, error) &&
             time_natively(self, first + among * i / self->subjects.count,
                           first + among * (i + 1) / self->subjects.count, error);
    }
    if (ok && first + among < self->trials) {
        runner_say(&self->voice, "Timing the programs natively again");
        ok = time_natively(self, first + among, self->trials, error);
    }
    return ok;
}

static bool conclude(const struct validation *self, json_t *document, struct phasim_error *error)
{
    struct findings findings;
    findings_begin(&findings, (const char *const[]){"program", "threads", "native_ms",
                                                    "simulated_ms", "error_percent", NULL});
    double mean_percent = 0;
    for (size_t i = 0; i < self->subjects.count; i++) {
        const struct subject *subject = &self->subjects.of[i];
        double percent = 100 * (subject->simulated_seconds / subject->native_seconds - 1);
        mean_percent += fabs(percent) / (double)self->subjects.count;
        findings_push(&findings, findings.rows,
                      json_pack("[oiooo]", json_text(subject->name), (int)subject->threads,
                                rounded(1000 * subject->native_seconds, 3),
                                rounded(1000 * subject->simulated_seconds, 3),
                                rounded(percent, 1)));
    }
    findings_put(&findings, document, "mean_absolute_error_percent", rounded(mean_percent, 1));
    findings_say(&findings,
                 "The mean absolute error is %.1f%%. Each native time is the fastest of %" PRIu64
                 ", spread over time and CPUs.%s",
                 mean_percent, self->trials,
                 self->topology.cpu_count < 2 ? " Two threads need a second core." : "");
    bool ok = (!findings.has_failed || error_no_memory(error)) &&
              validate_conclude(self->options, findings.columns, findings.rows, findings.conclusion,
                                document, error);
    findings_release(&findings);
    return ok;
}

bool validate_host(const struct options *options, json_t *document, struct phasim_error *error)
{
    struct validation self = {.options = options, .voice = {.options = options}};
    bool ok = prepare(&self, error) &&
              (!self.calibrates || calibrate_host(&self, document, error)) &&
              phasim_config_check(self.config, error) &&
              (self.subjects.count == 0 ||
               (run_subjects(&self, error) && conclude(&self, document, error)));
    subjects_release(&self.subjects);
    phasim_config_destroy(self.config);
    return ok;
}
