#include "engine/slices/sliced.h"

#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "config/vocabulary.h"
#include "engine/footprint.h"
#include "engine/slices/cold.h"
#include "engine/slices/extrapolate.h"
#include "engine/slices/join.h"
#include "engine/slices/store.h"

/* Of the representative slices, so many have their probes run again from further back. */
#define CHECKED_SAMPLES 3

/* More warming is tried on so many slices first. The rest follow if it leaves less than this share
 * of those slices' error. */
#define PILOTS 4
#define LEAST_GAIN 0.75

struct sliced {
    const struct sliced_request *request;
    struct phasim_result *result;
    struct slice_crew crew;
    struct slice_layout layout;
    struct slice_groups groups; /* it has no samples if every slice is simulated */
    struct slice_order *orders; /* the slices, and then the checks of samples */
    uint32_t *levels;
    uint32_t count;      /* of those slices */
    uint32_t level;      /* the highest so far */
    double pilots_error; /* before they were raised to it; 0 unless they are the only ones there */
    uint32_t check_count;
    uint32_t checked[CHECKED_SAMPLES];
};

/* ---- Orders ---- */

static void place_order(struct slice_order *order, uint32_t slice, struct slice_task task)
{
    order->is_wanted |= order->piece.size == 0 || memcmp(&order->task, &task, sizeof task) != 0;
    order->number = slice;
    order->task = task;
}

/* A check ends where its sample starts, and so has that one's probe as its last part. */
static struct slice_task check_of(const struct sliced *sliced, uint32_t sample)
{
    const struct slice_task *own = &sliced->orders[sample].task;
    struct slice_task further = slice_layout_task(&sliced->layout, sliced->orders[sample].number,
                                                  sliced->levels[sample] + 1);
    further.checkpoint = (uint32_t)min_u64(further.checkpoint, max_u64(own->checkpoint, 1) - 1);
    further.start = further.next_probe = further.probe;
    further.end = own->start;
    return further;
}

static void place_orders(struct sliced *sliced)
{
    for (uint32_t i = 0; i < sliced->count; i++) {
        uint32_t slice = sliced->groups.sample_count > 0 ? sliced->groups.samples[i].slice : i;
        struct slice_task task = slice_layout_task(&sliced->layout, slice, sliced->levels[i]);
        task.next_probe = sliced->groups.sample_count > 0 ? task.end : task.next_probe;
        place_order(&sliced->orders[i], slice, task);
    }
    for (uint32_t i = 0; i < sliced->check_count; i++) {
        place_order(&sliced->orders[sliced->count + i], sliced->orders[sliced->checked[i]].number,
                    check_of(sliced, sliced->checked[i]));
    }
}

/* The last sample of each of the largest groups. */
static void choose_checks(struct sliced *sliced)
{
    const struct slice_sample *samples = sliced->groups.samples;
    for (uint32_t i = 0; i < sliced->count && sliced->check_count < CHECKED_SAMPLES; i++) {
        if (samples[i].slice > 0 &&
            (i + 1 == sliced->count || samples[i + 1].group != samples[i].group)) {
            sliced->checked[sliced->check_count++] = i;
        }
    }
}

static bool lay_out(struct sliced *sliced)
{
    const struct slice_setting *setting = &sliced->crew.setting;
    if (!slice_layout_choose(&sliced->layout, setting->index, setting->config)) {
        return false;
    }
    sliced->count = sliced->layout.count;
    if (setting->config->slices.representative &&
        sliced->count > slice_groups_wanted_samples(&sliced->layout)) {
        if (!slice_groups_draw(&sliced->groups, &sliced->layout)) {
            return false;
        }
        sliced->count = sliced->groups.sample_count;
        choose_checks(sliced);
    }
    sliced->orders = calloc(sliced->count + CHECKED_SAMPLES, sizeof *sliced->orders);
    sliced->levels = calloc(sliced->count + 1, sizeof *sliced->levels);
    return sliced->orders != NULL && sliced->levels != NULL;
}

/* Those from the first on that have a piece, though perhaps not their last. */
static uint32_t count_pieces(const struct sliced *sliced)
{
    uint32_t count = 0;
    while (count < sliced->count + sliced->check_count && sliced->orders[count].piece.size > 0) {
        count++;
    }
    return count;
}

/* ---- Cold starts ---- */

static struct cold_error error_of(const struct sliced *sliced, uint32_t cold, uint32_t warm)
{
    const struct slice_task *task = &sliced->orders[cold].task;
    const struct piece_head *head = &sliced->orders[cold].head;
    double probe = slice_layout_work(&sliced->layout, task->probe, task->start);
    double slice = slice_layout_work(&sliced->layout, task->start, task->end);
    return cold_error_of(head, &sliced->orders[warm].head.warm_probe, probe > 0 ? slice / probe : 0,
                         sliced->crew.setting.config);
}

static struct cold_error whole_error(const struct sliced *sliced, uint32_t count)
{
    struct cold_error whole = {0};
    for (uint32_t i = 0; sliced->groups.sample_count == 0 && i < count; i++) {
        cold_error_add(&whole, error_of(sliced, i, i - (i > 0)), 1);
    }
    for (uint32_t i = 0; i < sliced->check_count && sliced->count + i < count; i++) {
        const struct slice_sample *sample = &sliced->groups.samples[sliced->checked[i]];
        cold_error_add(&whole, error_of(sliced, sliced->checked[i], sliced->count + i),
                       sliced->groups.sizes[sample->group].count);
    }
    return whole;
}

/* A sample's error stands for that of all. */
static struct cold_error own_error(const struct sliced *sliced, uint32_t slice,
                                   struct cold_error whole)
{
    return sliced->groups.sample_count > 0 ? whole : error_of(sliced, slice, slice - (slice > 0));
}

static double error_at_level(const struct sliced *sliced, struct cold_error whole)
{
    struct cold_error sum = {0};
    for (uint32_t i = 0; i < sliced->count; i++) {
        cold_error_add(&sum, own_error(sliced, i, whole), sliced->levels[i] == sliced->level);
    }
    return cold_error_size(sum, sliced->crew.setting.config);
}

/* Of the slices whose error is too large, one in `step` goes to the level. Returns how many. */
static uint32_t raise_to_level(struct sliced *sliced, struct cold_error whole, uint32_t step)
{
    uint32_t seen = 0;
    for (uint32_t i = 0; i < sliced->count; i++) {
        if (sliced->levels[i] < sliced->level &&
            cold_error_is_too_large(own_error(sliced, i, whole), whole,
                                    sliced->crew.setting.config) &&
            seen++ % step == 0) {
            sliced->result->slices.rewarmed += sliced->levels[i] == 0;
            sliced->levels[i] = sliced->level;
        }
    }
    return (seen + step - 1) / step;
}

/* False if no slice is to be warmed from further back. */
static bool raise_levels(struct sliced *sliced)
{
    const struct cold_error whole = whole_error(sliced, sliced->count + sliced->check_count);
    if (sliced->pilots_error > 0) {
        if (error_at_level(sliced, whole) > LEAST_GAIN * sliced->pilots_error) {
            return false;
        }
        sliced->pilots_error = 0;
        if (raise_to_level(sliced, whole, 1) > 0) {
            return true;
        }
    }
    if (sliced->level == TOP_LEVEL) {
        return false;
    }
    sliced->level++;
    uint32_t step = sliced->groups.sample_count > 0 ? 1 : sliced->count / PILOTS + 1;
    uint32_t raised = raise_to_level(sliced, whole, step);
    sliced->pilots_error = error_at_level(sliced, whole);
    return raised > 0;
}

static bool warn_of_slices(const struct sliced *sliced, struct cold_error error)
{
    struct phasim_result *result = sliced->result;
    if (slice_layout_is_crowded(&sliced->layout)) {
        return result_warn(result,
                           "The run was simulated as one slice: %u of its threads run at once, and "
                           "slices need a core for each. To get more slices, raise --cores.",
                           sliced->layout.most_running);
    }
    return result->was_stopped || !cold_error_is_too_large(error, error, &result->config) ||
           result_warn(result,
                       "The result is in doubt: each slice starts with caches that are only nearly "
                       "right. Even after longer warming, these cold starts may have changed the "
                       "cycles by %+.1f%% and the reads of memory by "
                       "%+.1f%%. Use fewer slices.",
                       100 * cold_error_in_cycles(error), 100 * cold_error_in_reads(error));
}

/* ---- The run ---- */

static bool is_complete(const struct sliced *sliced)
{
    bool is_wanting = false;
    for (uint32_t i = 0; i < sliced->count + sliced->check_count; i++) {
        is_wanting |= sliced->orders[i].is_wanted;
    }
    return !is_wanting;
}

/* A run that was stopped gives the slices that it has from the first on, but no estimate. */
static bool conclude(struct sliced *sliced, struct phasim_error *error)
{
    const struct slice_setting *setting = &sliced->crew.setting;
    struct phasim_result *result = sliced->result;
    uint32_t count = count_pieces(sliced);
    bool has_samples = sliced->groups.sample_count > 0;
    count = has_samples && count < sliced->count ? 0 : count;
    const struct cold_error cold = whole_error(sliced, count);
    result->was_stopped = !is_complete(sliced);
    result->slices.count = sliced->layout.count;
    result->slices.simulated = min_u64(count, sliced->count);
    result->slices.cycles_error = cold_error_in_cycles(cold);
    result->slices.memory_reads_error = cold_error_in_reads(cold);
    return (has_samples && count > 0
                ? slices_extrapolate(setting, &sliced->groups, sliced->orders, result, error)
                : slices_join(setting, sliced->orders, count, sliced->request->onlookers.profile,
                              result, error)) &&
           (warn_of_slices(sliced, cold) || error_no_memory(error));
}

static bool run_all(struct sliced *sliced, struct phasim_error *error)
{
    if (!lay_out(sliced)) {
        return error_no_memory(error);
    }
    do {
        place_orders(sliced);
        if (!slice_crew_fill(&sliced->crew, sliced->orders, sliced->count + sliced->check_count,
                             error)) {
            return false;
        }
    } while (is_complete(sliced) && raise_levels(sliced));
    return conclude(sliced, error);
}

static bool fits(const struct slice_task *task, const struct index *index)
{
    return task->checkpoint < index->checkpoint_count &&
           index->checkpoints[task->checkpoint].cut <= task->lead_in &&
           task->lead_in <= task->probe && task->probe <= task->start &&
           task->start <= task->next_probe && task->next_probe <= task->end &&
           task->end < index->cut_count;
}

static bool run_errand(struct sliced *sliced, struct slice_task task, struct phasim_error *error)
{
    const struct slice_setting *setting = &sliced->crew.setting;
    struct phasim_result *result = sliced->result;
    struct slice_order order = {.task = task, .is_wanted = true};
    bool ok = (fits(&task, setting->index) || index_is_damaged(setting->index, error)) &&
              slice_crew_fill(&sliced->crew, &order, 1, error);
    result->was_stopped = order.is_wanted;
    ok = ok &&
         slices_join(setting, &order, !order.is_wanted, sliced->request->onlookers.profile, result,
                     error) &&
         (result_warn(result, "This is one slice of a replay, and not the whole.") ||
          error_no_memory(error));
    bytes_release(&order.piece);
    return ok;
}

static bool check_modules(const struct phasim_config *config, struct phasim_error *error)
{
    const struct module *module;
    for (size_t i = 0; (module = config_module(config, i)) != NULL; i++) {
        if (module->global[0] != '\0' && config_uses_module(config, module)) {
            return error_usage(error,
                               "the module %s has a global variable (%s), which slices would "
                               "share; keep it in unit->state, or leave out --slices",
                               module->name, module->global);
        }
    }
    return true;
}

/* The keys that only say how to use the host are at their defaults in the result. */
static bool prepare(struct sliced *sliced, struct phasim_error *error)
{
    const struct sliced_request *request = sliced->request;
    struct phasim_result *result = sliced->result;
    const struct symbols *symbols;
    result->config.engine.threads = 0;
    result->config.engine.pin = 1;
    result->host.threads = (uint32_t)min_u64(request->threads, footprint_copies(&result->config));
    result->host.workers = calloc(result->host.threads, sizeof *result->host.workers);
    return (result->host.workers != NULL || error_no_memory(error)) &&
           check_modules(&result->config, error) &&
           (result->config.region.function.length == 0 ||
            source_symbols(request->source, &symbols, error));
}

static bool find_cuts(struct sliced *sliced, struct cut_store *store, struct phasim_error *error)
{
    const struct sliced_request *request = sliced->request;
    const struct slice_setting *setting = &sliced->crew.setting;
    const struct survey_request survey = {
        setting->source, setting->config, setting->placement,
        (struct onlookers){.hooks = request->onlookers.hooks, .stop = setting->stop}};
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    bool ok =
        cut_store_open(store, request->path, &survey, sliced->crew.venue->errand == NULL, error);
    sliced->result->host.slices.cuts_seconds = seconds_since(start_ns);
    sliced->result->host.slices.has_reused_cuts = store->has_reused;
    return ok;
}

static void destroy(struct sliced *sliced)
{
    for (uint32_t i = 0; sliced->orders != NULL && i < sliced->count + sliced->check_count; i++) {
        bytes_release(&sliced->orders[i].piece);
    }
    free(sliced->orders);
    free(sliced->levels);
    free(sliced->groups.samples);
    slice_layout_destroy(&sliced->layout);
}

bool sliced_simulate(const struct sliced_request *request, struct phasim_result *result,
                     struct phasim_error *error)
{
    const struct venue *venue = request->venue != NULL ? request->venue : &(struct venue){0};
    struct placement *placement =
        placement_create(&(struct placement_request){.workers = 1, .max_workers = 1}, error);
    struct cut_store store = {.index.fd = -1};
    struct sliced sliced = {request, result,
                            .crew = {{&result->config, request->source, &store.index, placement,
                                      request->onlookers.stop},
                                     venue,
                                     request->onlookers.hooks,
                                     result,
                                     .folder = NULL}};
    struct slice_task task = {0};
    bool ok = placement != NULL && prepare(&sliced, error) &&
              (venue->errand == NULL ||
               errand_parse(venue->errand, &sliced.crew.key, &task, &request->source->digest) ||
               error_usage(error, "'%.80s' does not name a slice of a replay", venue->errand)) &&
              find_cuts(&sliced, &store, error) &&
              slice_crew_open(&sliced.crew, store.folder, error) &&
              (venue->errand != NULL ? run_errand(&sliced, task, error) : run_all(&sliced, error));
    if (store.was_stopped) {
        result->was_stopped = true;
        ok = slices_join(&sliced.crew.setting, NULL, 0, NULL, result, error);
    }
    slice_crew_close(&sliced.crew, ok && !result->was_stopped);
    destroy(&sliced);
    cut_store_close(&store);
    placement_destroy(placement);
    return ok;
}
