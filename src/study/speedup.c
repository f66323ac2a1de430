#include "study/speedup.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "stats/result.h"
#include "study/runs/variant.h"

static const struct {
    const char *name;
    const char *projected_name;
    const char *in_words;
} modes[] = {
    [CLOCKS_BARRIER] = {"barrier", "barrier (projection)", "a barrier"},
    [CLOCKS_PHASER] = {"phaser", "phaser (projection)", "a phaser"},
    [CLOCKS_ADAPTIVE] = {"adaptive", "adaptive (projection)", "adaptive clocks"},
};

bool speedup_add_runs(const struct speedup_study *study, const struct phasim_config *base,
                      const char *trace, struct run_batch *batch, struct phasim_error *error)
{
    struct variant variant = {.base = base, .trace = trace};
    bool ok = true;
    for (variant.repeat = 1; variant.repeat <= study->repeats; variant.repeat++) {
        for (size_t i = 0; ok && i < study->threads.count * study->modes.count; i++) {
            const struct change changes[] = {
                {"threads", "engine.threads", study->threads.of[i % study->threads.count]},
                {"clocks", "engine.clocks", study->modes.of[i / study->threads.count]},
                {0}};
            ok = variant_add(batch, variant, changes, error);
        }
    }
    return ok;
}

struct outcome {
    struct sample seconds;
    struct sample setup_seconds;
    struct sample speedup; /* over the one-thread run of the same round */
    double share_seconds[HOST_SHARES];
    double worker_seconds;
};

static void add_shares(struct outcome *outcome, const struct batch_run *run)
{
    const json_t *workers = json_object_get(json_object_get(run->result, "host"), "workers");
    for (size_t i = 0; i < json_array_size(workers) * HOST_SHARES; i++) {
        char name[32];
        snprintf(name, sizeof name, "%s_seconds", host_share_names[i % HOST_SHARES]);
        double seconds =
            json_number_value(json_object_get(json_array_get(workers, i / HOST_SHARES), name));
        outcome->share_seconds[i % HOST_SHARES] += seconds;
        outcome->worker_seconds += seconds;
    }
}

static struct outcome outcome_of(const struct run_batch *batch, uint64_t threads, uint64_t mode)
{
    struct outcome outcome = {0};
    double alone = 0;
    for (const struct batch_run *run = batch->runs; run < batch->runs + batch->count; run++) {
        double seconds = run_figure(run, "host", "wall_seconds");
        alone = run->config.engine.threads == 1 ? seconds : alone;
        if (run->config.engine.threads == threads && run->config.engine.clocks == mode) {
            sample_add(&outcome.seconds, seconds);
            sample_add(&outcome.speedup, alone / seconds);
            double before = outcome.worker_seconds;
            add_shares(&outcome, run);
            sample_add(&outcome.setup_seconds,
                       fmax(seconds - (outcome.worker_seconds - before) / (double)threads, 0));
        }
    }
    return outcome;
}

void speedup_time_alone(const struct run_batch *batch, uint64_t mode,
                        struct projection_basis *basis)
{
    struct outcome alone = outcome_of(batch, 1, mode);
    basis->alone_seconds = sample_median(&alone.seconds);
    basis->setup_seconds = fmin(sample_median(&alone.setup_seconds), basis->alone_seconds);
}

struct drawing {
    struct findings *findings;
    json_t *speedups;
    json_t *stack;
    json_t *bars[HOST_SHARES];
    double million_instructions;
};

static json_t *add_row(const struct drawing *drawing, uint64_t threads, uint64_t mode,
                       const char *kind, double seconds, double speedup)
{
    return findings_push(
        drawing->findings, drawing->findings->rows,
        json_pack("[Issooo]", (json_int_t)threads, modes[mode].name, kind, rounded(seconds, 3),
                  rounded(drawing->million_instructions / seconds, 1), rounded(speedup, 2)));
}

static void add_measured(const struct drawing *drawing, const struct speedup_study *study,
                         const struct run_batch *batch, uint64_t mode)
{
    struct findings *findings = drawing->findings;
    json_t *curve = findings_series(findings, drawing->speedups, modes[mode].name, false);
    for (size_t i = 0; i < study->threads.count; i++) {
        uint64_t threads = study->threads.of[i];
        struct outcome outcome = outcome_of(batch, threads, mode);
        findings_push(findings, curve, sample_point((double)threads, &outcome.speedup));
        findings_push(findings, json_object_get(drawing->stack, "categories"),
                      json_sprintf("%s, %" PRIu64, modes[mode].name, threads));
        json_t *row = add_row(drawing, threads, mode, "measured", sample_median(&outcome.seconds),
                              sample_median(&outcome.speedup));
        for (size_t share = 0; share < HOST_SHARES; share++) {
            double percent =
                100 * outcome.share_seconds[share] / fmax(outcome.worker_seconds, 1e-9);
            findings_push(findings, row, rounded(percent, 1));
            findings_push(findings, drawing->bars[share], json_real(percent));
        }
        findings_push(findings, row, json_null());
        findings_push(findings, row, json_null());
    }
}

static double projected_speedup(const struct run_batch *batch, uint64_t mode,
                                const struct projected *host)
{
    struct outcome alone = outcome_of(batch, 1, mode);
    return sample_median(&alone.seconds) / host->seconds;
}

static void add_projected(const struct drawing *drawing, const struct run_batch *batch,
                          const struct projection *projection, uint64_t mode)
{
    struct findings *findings = drawing->findings;
    json_t *curve = findings_series(findings, drawing->speedups, modes[mode].projected_name, true);
    for (const struct projected *host = projection->hosts;
         host < projection->hosts + projection->count; host++) {
        double speedup = projected_speedup(batch, mode, host);
        findings_push(findings, curve, json_pack("[ff]", (double)host->threads, speedup));
        json_t *row = add_row(drawing, host->threads, mode, "projection", host->seconds, speedup);
        for (size_t share = 0; share < HOST_SHARES; share++) {
            findings_push(findings, row,
                          share == SHARE_WAITING ? rounded(100 * host->waiting_share, 1)
                                                 : json_null());
        }
        findings_push(findings, row, rounded(100 * host->crossing_share, 1));
        findings_push(findings, row, rounded(100 * host->queueing_share, 1));
    }
}

/* The last of the modes is the nearest to the default. */
static void conclude(const struct speedup_study *study, const struct run_batch *batch,
                     const struct projection projections[], struct findings *findings)
{
    uint64_t most = study->threads.of[study->threads.count - 1];
    size_t last = study->modes.count - 1;
    uint64_t mode = study->modes.of[last];
    if (most == 1) {
        struct outcome alone = outcome_of(batch, 1, mode);
        findings_say(findings, "Only one host thread was measured, at %.2f s",
                     sample_median(&alone.seconds));
    } else {
        findings_say(findings, "On %" PRIu64 " host threads the measured speedup is", most);
    }
    for (size_t i = last + 1; most > 1 && i-- > 0;) {
        struct outcome outcome = outcome_of(batch, most, study->modes.of[i]);
        findings_say(findings, "%s %.2f with %s",
                     i == last ? ""
                     : i == 0  ? " and"
                               : ",",
                     sample_median(&outcome.speedup), modes[study->modes.of[i]].in_words);
    }
    const struct projection *projection = &projections[last];
    const struct projected *best = projection->hosts;
    for (size_t i = 1; i < projection->count; i++) {
        best = projection->hosts[i].seconds < best->seconds ? &projection->hosts[i] : best;
    }
    if (projection->count > 0) {
        findings_say(findings,
                     ". The projection, which is not a measurement, says that the speedup with %s "
                     "peaks on %" PRIu64 " threads, at %.1f",
                     modes[mode].in_words, best->threads, projected_speedup(batch, mode, best));
    }
    findings_say(findings, ".");
}

void speedup_conclude(const struct speedup_study *study, const struct run_batch *batch,
                      const struct projection projections[], struct findings *findings)
{
    findings_begin(findings, (const char *const[]){"threads", "clocks", "kind", "seconds", "mips",
                                                   "speedup", NULL});
    json_t *section = findings_section(
        findings, "Speedup of the simulator",
        "Solid lines are measured, as medians over the rounds. Dashed lines are a projection, from "
        "runs with that many workers on one CPU, and this host's costs of sharing. It "
        "assumes a larger host whose CPUs are all like these, and as far apart.");
    struct drawing drawing = {findings,
                              findings_chart(findings, section, "lines", "Speedup", "host threads",
                                             "speedup over one thread"),
                              NULL,
                              {0},
                              run_figure(batch->runs, "totals", "instructions") / 1e6};
    drawing.stack =
        findings_chart(findings, section, "stacked", "Where the host time goes (measured)",
                       "clocks, host threads", "share of the workers' time (%)");
    for (size_t share = 0; share < HOST_SHARES; share++) {
        findings_push(findings, findings->columns,
                      json_sprintf("%s_percent", host_share_names[share]));
        drawing.bars[share] =
            findings_series(findings, drawing.stack, host_share_names[share], false);
    }
    findings_push(findings, findings->columns, json_string("crossing_percent"));
    findings_push(findings, findings->columns, json_string("queueing_percent"));
    for (size_t i = 0; i < study->modes.count; i++) {
        add_measured(&drawing, study, batch, study->modes.of[i]);
    }
    for (size_t i = 0; i < study->modes.count && projections[i].count > 0; i++) {
        add_projected(&drawing, batch, &projections[i], study->modes.of[i]);
    }
    conclude(study, batch, projections, findings);
}
