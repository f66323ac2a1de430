#include "engine/slices/survey.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/error.h"
#include "engine/logical_clock.h"
#include "engine/slices/checkpoint.h"
#include "engine/slices/track.h"

/* Cuts are evenly spaced in work, which is instructions, with so many more for each of these. */
#define MISS_WORK 20
#define EVENT_WORK 40

#define WANTED_CUTS 8192
#define CUTS_A_CHECKPOINT 32
#define CUTS_A_STAMP 2

/* Cuts that would be further apart come up to twice as often, for short representative slices. */
#define LONG_CUT_WORK 1200000

/* For each live thread. Anything closer would cost more to store than it saves. */
#define LEAST_CUT_WORK 1000
#define LEAST_CHECKPOINT_WORK 64000

/* Outside the region, there are only so many checkpoints in a whole recording, and no other cuts.
 */
#define OUTER_CHECKPOINTS 256

#define LEAST_EPOCH_CYCLES 100
#define MOST_EPOCH_CYCLES 16000

/* A cut whose threads have yet to be written. */
struct draft {
    struct cut cut;
    struct bytes threads;
};

struct surveyor {
    const struct survey_request *request;
    struct index_writer *writer;
    uint64_t total_words;
    uint64_t total_work; /* of the region, if an earlier survey has measured it; or 0 */
    struct scouting scouting;
    struct cut now;  /* only its counts */
    uint64_t misses; /* these three count outside the region too */
    uint64_t events;
    uint64_t instructions;
    bool is_counting; /* in the phase that is under way */
    bool has_counted; /* since the last cut */
    bool has_entered;
    uint64_t epoch_cycles;
    uint64_t checkpoint_words; /* at the last */
    struct bytes cuts;
    struct bytes checkpoints;
    struct index_summary summary;
    /* With region.parallel: its last end so far, and the cuts that came before that. */
    struct draft parallel_end;
    uint64_t parallel_ends;
    uint64_t parallel_cut_count;
};

static uint64_t total_words(const struct source *source)
{
    const struct footer *footer = reader_footer(source);
    uint64_t words = 0;
    for (uint32_t i = 0; i < footer->thread_count; i++) {
        words += footer->threads[i].word_count;
    }
    return words;
}

static uint64_t hash_text(const struct config_text *text)
{
    return XXH3_64bits(text->text, text->length);
}

/* The words tell apart the ways to read one file: as other formats, or only in part. */
struct index_label survey_label(const struct survey_request *request)
{
    const struct phasim_config *config = request->config;
    const uint64_t settings[] = {total_words(request->source),
                                 config->sync.mode,
                                 config->region.roi,
                                 config->region.skip_instructions,
                                 config->region.limit_instructions,
                                 config->region.parallel,
                                 config->region.warm && config_has_region(config),
                                 hash_text(&config->region.function),
                                 hash_text(&config->region.unsimulated)};
    return (struct index_label){request->source->digest, XXH3_64bits(settings, sizeof settings)};
}

bool survey_adopt(struct engine *engine, struct thread *thread)
{
    struct scout *scout = thread->reader->scout = calloc(1, sizeof *scout);
    if (scout != NULL) {
        scout->all = &engine->onlookers.surveyor->scouting;
        scout->user = (uint16_t)(thread->number % RECENCY_USERS);
    }
    return scout != NULL && track_create(thread);
}

static uint64_t cut_count(const struct surveyor *surveyor)
{
    return surveyor->cuts.size / sizeof(struct cut);
}

static const struct cut *last_cut(const struct surveyor *surveyor)
{
    return (const struct cut *)(surveyor->cuts.data + surveyor->cuts.size) - 1;
}

static uint64_t work_of(const struct cut *cut)
{
    return cut->instructions + MISS_WORK * cut->misses + EVENT_WORK * cut->events;
}

/* Unless it is known, the rest of the recording is taken to be light, so cuts come too close. */
static uint64_t even_share(const struct engine *engine)
{
    const struct surveyor *surveyor = engine->onlookers.surveyor;
    uint64_t words_left =
        surveyor->total_words - min_u64(surveyor->total_words, surveyor->scouting.words);
    uint64_t total =
        surveyor->total_work > 0 ? surveyor->total_work : work_of(&surveyor->now) + 2 * words_left;
    return max_u64(total / WANTED_CUTS, LEAST_CUT_WORK * max_u64(engine->scheduler.live_count, 1));
}

static uint64_t work_a_cut(const struct engine *engine)
{
    uint64_t work = even_share(engine);
    return work > LONG_CUT_WORK ? max_u64(work / 2, LONG_CUT_WORK) : work;
}

static void count_phase(struct engine *engine)
{
    struct surveyor *surveyor = engine->onlookers.surveyor;
    const struct worker *worker = engine->workers;
    struct cut *now = &surveyor->now;
    if (surveyor->is_counting) {
        now->instructions += worker->instructions - surveyor->instructions;
        now->misses += surveyor->scouting.misses - surveyor->misses;
        now->events += worker->events - surveyor->events;
    } else {
        memset(surveyor->scouting.signature, 0, sizeof surveyor->scouting.signature);
    }
    now->warmth +=
        surveyor->scouting.stamp != 0 ? worker->instructions - surveyor->instructions : 0;
    uint64_t horizon = engine->scheduler.busy_count > 0 ? engine->plan.horizon_cycle : 0;
    now->time =
        max_u64(now->time, region_clock(engine, max_u64(engine->scheduler.latest_cycle, horizon)));
    surveyor->has_counted |= surveyor->is_counting;
    surveyor->instructions = worker->instructions;
    surveyor->misses = surveyor->scouting.misses;
    surveyor->events = worker->events;
}

static struct draft draft_cut(const struct engine *engine)
{
    const struct surveyor *surveyor = engine->onlookers.surveyor;
    const uint64_t *signature = surveyor->scouting.signature;
    struct draft draft = {.cut = surveyor->now};
    uint64_t sum = 1;
    for (uint32_t i = 0; i < SIGNATURE_PARTS; i++) {
        sum += signature[i];
    }
    for (uint32_t i = 0; i < SIGNATURE_PARTS; i++) {
        draft.cut.signature[i] = (uint16_t)((double)signature[i] / (double)sum * UINT16_MAX);
    }
    for (size_t i = 0; i < engine->scheduler.live_count; i++) {
        draft.cut.running += engine->scheduler.live[i]->state == THREAD_RUNNABLE;
    }
    checkpoint_list_threads(engine, &draft.threads);
    return draft;
}

static bool add_cut(struct surveyor *surveyor, struct draft *draft, struct phasim_error *error)
{
    if (!index_write(surveyor->writer, &draft->threads, &draft->cut.threads, error)) {
        return false;
    }
    if (surveyor->has_counted) {
        surveyor->summary.last_cut = cut_count(surveyor);
    }
    surveyor->has_counted = false;
    memset(surveyor->scouting.signature, 0, sizeof surveyor->scouting.signature);
    bytes_put(&surveyor->cuts, &draft->cut, sizeof draft->cut);
    return (!surveyor->cuts.has_failed && !surveyor->scouting.out_of_memory) ||
           error_no_memory(error);
}

static uint16_t stamp_now(const struct surveyor *surveyor)
{
    return (uint16_t)min_u64(cut_count(surveyor) / CUTS_A_STAMP + 1, LAST_STAMP);
}

/* For the cut that comes next. */
static bool add_checkpoint(struct engine *engine, struct phasim_error *error)
{
    struct surveyor *surveyor = engine->onlookers.surveyor;
    const struct checkpoint *earlier = (const struct checkpoint *)surveyor->checkpoints.data;
    uint64_t number = surveyor->checkpoints.size / sizeof *earlier;
    struct checkpoint checkpoint = {.cut = cut_count(surveyor), .stamp = stamp_now(surveyor)};
    struct bytes state = {0};
    struct bytes recency = {0};
    checkpoint_save(engine, &state);
    if (number > 0) {
        recency_save(&surveyor->scouting.pages, (uint16_t)earlier[checkpoint_before(number)].stamp,
                     &recency);
    }
    bool ok = index_write(surveyor->writer, &state, &checkpoint.state, error) &&
              index_write(surveyor->writer, &recency, &checkpoint.recency, error) &&
              index_write(surveyor->writer, &surveyor->scouting.page_events,
                          &checkpoint.page_events, error);
    bytes_release(&recency);
    bytes_put(&surveyor->checkpoints, &checkpoint, sizeof checkpoint);
    surveyor->now.checkpoint = (uint32_t)number;
    surveyor->checkpoint_words = surveyor->scouting.words;
    return ok && (!surveyor->checkpoints.has_failed || error_no_memory(error));
}

static bool is_checkpoint_due(const struct engine *engine)
{
    const struct surveyor *surveyor = engine->onlookers.surveyor;
    const struct checkpoint *last =
        (const struct checkpoint *)surveyor->checkpoints.data + surveyor->now.checkpoint;
    uint64_t work =
        work_of(&surveyor->now) - work_of((struct cut *)surveyor->cuts.data + last->cut);
    return work >= CUTS_A_CHECKPOINT * even_share(engine) &&
           work >= LEAST_CHECKPOINT_WORK * engine->scheduler.live_count;
}

static bool is_outer_checkpoint_due(const struct engine *engine)
{
    const struct surveyor *surveyor = engine->onlookers.surveyor;
    return !surveyor->is_counting &&
           surveyor->scouting.words - surveyor->checkpoint_words >=
               max_u64(surveyor->total_words / OUTER_CHECKPOINTS,
                       LEAST_CHECKPOINT_WORK * engine->scheduler.live_count);
}

static bool cut_if_due(struct engine *engine, bool is_last, struct phasim_error *error)
{
    struct surveyor *surveyor = engine->onlookers.surveyor;
    bool enters = engine->programs->region.is_counted && !surveyor->has_entered;
    bool is_forced = cut_count(surveyor) == 0 || enters || is_outer_checkpoint_due(engine);
    if (!is_forced && !is_last &&
        work_of(&surveyor->now) - work_of(last_cut(surveyor)) < work_a_cut(engine) / 8 * 7) {
        return true;
    }
    if (enters) {
        surveyor->has_entered = true;
        surveyor->summary.first_cut = surveyor->summary.last_cut = cut_count(surveyor);
    }
    if ((is_forced || (!is_last && is_checkpoint_due(engine))) && !add_checkpoint(engine, error)) {
        return false;
    }
    struct draft draft = draft_cut(engine);
    return add_cut(surveyor, &draft, error);
}

/* The next phase should end about when the next cut is due. */
static void choose_epoch(const struct engine *engine, uint64_t phase_work)
{
    struct surveyor *surveyor = engine->onlookers.surveyor;
    uint64_t wanted = work_a_cut(engine);
    wanted -= min_u64(wanted, work_of(&surveyor->now) - work_of(last_cut(surveyor)));
    uint64_t rate = max_u64(phase_work / max_u64(engine->plan.clocks.epoch_cycles, 1),
                            engine->scheduler.busy_count);
    uint64_t most = config_has_markers(&engine->config) ? engine->config.engine.epoch_cycles
                                                        : MOST_EPOCH_CYCLES;
    surveyor->epoch_cycles =
        max_u64(min_u64(min_u64(wanted / max_u64(rate, 1), 2 * surveyor->epoch_cycles), most),
                LEAST_EPOCH_CYCLES);
}

bool survey_update(struct worker *planner, bool is_finished)
{
    struct engine *engine = planner->engine;
    struct surveyor *surveyor = engine->onlookers.surveyor;
    uint64_t work_before = work_of(&surveyor->now);
    count_phase(engine);
    if (engine->parallel.ends != surveyor->parallel_ends) {
        bytes_release(&surveyor->parallel_end.threads);
        surveyor->parallel_end = draft_cut(engine);
        surveyor->parallel_ends = engine->parallel.ends;
        surveyor->parallel_cut_count = cut_count(surveyor);
    }
    if (!cut_if_due(engine, is_finished || engine->scheduler.live_count == 0, &planner->error)) {
        return false;
    }
    choose_epoch(engine, work_of(&surveyor->now) - work_before);
    surveyor->is_counting = engine->programs->region.is_counted;
    surveyor->scouting.stamp =
        surveyor->is_counting || surveyor->request->config->region.warm ? stamp_now(surveyor) : 0;
    return true;
}

struct clocks survey_clocks(const struct engine *engine)
{
    uint64_t epoch = engine->onlookers.surveyor->epoch_cycles;
    return (struct clocks){.epoch_cycles = epoch, .interleave_cycles = epoch, .pace = PACE_SKIP};
}

static uint64_t region_work(const struct surveyor *surveyor)
{
    return work_of((const struct cut *)surveyor->cuts.data + surveyor->summary.last_cut);
}

bool survey_finish(struct engine *engine, struct phasim_error *error)
{
    struct surveyor *surveyor = engine->onlookers.surveyor;
    const struct program *program = engine->programs;
    if (engine->result->was_stopped) {
        return true;
    }
    if (engine->parallel.has_ended) {
        surveyor->cuts.size = surveyor->parallel_cut_count * sizeof(struct cut);
        surveyor->has_counted = true;
        if (!add_cut(surveyor, &surveyor->parallel_end, error)) {
            return false;
        }
    }
    surveyor->summary.threads = engine->result->totals.of[COUNT_THREADS];
    surveyor->summary.lost_order = engine->scheduler.lost_order;
    surveyor->summary.unsimulated_places = program->unsimulated_places;
    memcpy(&surveyor->summary.region, &program->region, sizeof program->region);
    struct bytes processes = {0};
    checkpoint_list_processes(program, &processes);
    struct index contents = {
        .cuts = (const struct cut *)surveyor->cuts.data,
        .cut_count = cut_count(surveyor),
        .checkpoints = (const struct checkpoint *)surveyor->checkpoints.data,
        .checkpoint_count = surveyor->checkpoints.size / sizeof(struct checkpoint),
        .processes = (const struct process *)processes.data,
        .process_count = processes.size / sizeof(struct process),
    };
    memcpy(&contents.summary, &surveyor->summary, sizeof contents.summary);
    const struct index_label label = survey_label(surveyor->request);
    bool ok = processes.has_failed ? error_no_memory(error)
                                   : index_finish(surveyor->writer, &label, &contents, error);
    bytes_release(&processes);
    return ok;
}

static struct phasim_config *configure(const struct survey_request *request,
                                       struct phasim_error *error)
{
    const struct footer *footer = reader_footer(request->source);
    struct phasim_config *config = logical_clock_config(error);
    if (config != NULL) {
        uint64_t threads =
            footer->thread_count > 0 ? footer->threads[footer->thread_count - 1].stream + 1 : 1;
        config->chip.cores = min_u64(UINT64_C(1) << log2_up(max_u64(threads, 16)), MAX_CORES);
        config->sync.mode = request->config->sync.mode;
        config->region = request->config->region;
        config->region.warm = 0;
        config_bound_region(config);
    }
    return config;
}

/* *work is that of the region, if that is known; and then what it has turned out to be. */
static bool survey_once(const struct survey_request *request, struct index_writer *writer,
                        uint64_t *work, bool *was_stopped, struct phasim_error *error)
{
    struct surveyor surveyor = {.request = request,
                                .writer = writer,
                                .total_words = total_words(request->source),
                                .total_work = *work,
                                .scouting.pages = RECENCY_EMPTY};
    struct onlookers onlookers = request->onlookers;
    onlookers.surveyor = &surveyor;
    struct phasim_config *config = configure(request, error);
    struct phasim_result *result =
        config != NULL
            ? engine_simulate_one(config, request->source, request->placement, onlookers, error)
            : NULL;
    *was_stopped = result != NULL && result->was_stopped;
    bool ok = result != NULL && !*was_stopped;
    *work = ok ? region_work(&surveyor) : 0;
    phasim_result_destroy(result);
    phasim_config_destroy(config);
    dense_map_destroy(&surveyor.scouting.pages);
    bytes_release(&surveyor.scouting.page_events);
    bytes_release(&surveyor.cuts);
    bytes_release(&surveyor.checkpoints);
    bytes_release(&surveyor.parallel_end.threads);
    return ok;
}

/* A region that is a small part of the recording has too few cuts, and is surveyed again. */
bool survey_run(const struct survey_request *request, struct index_writer *writer,
                bool *was_stopped, struct phasim_error *error)
{
    uint64_t work = 0;
    if (!survey_once(request, writer, &work, was_stopped, error)) {
        return false;
    }
    uint64_t words = total_words(request->source);
    if (work == 0 || 2 * work > words || words / WANTED_CUTS < LEAST_CUT_WORK) {
        return true;
    }
    writer->size = 0;
    return (ftruncate(writer->fd, 0) == 0 ||
            error_fail(error, "cannot write %s: %s", writer->path, strerror(errno))) &&
           survey_once(request, writer, &work, was_stopped, error);
}
