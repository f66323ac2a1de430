#include "engine/slices/crew.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/error.h"
#include "base/output.h"
#include "config/set.h"
#include "config/vocabulary.h"

#define TASK_NUMBERS (sizeof(struct slice_task) / sizeof(uint32_t))

/* ---- Kept pieces ---- */

static bool read_file(const char *path, struct bytes *bytes)
{
    struct stat status;
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    *bytes = (struct bytes){0};
    bool ok = fd >= 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
              (bytes->data = malloc((size_t)status.st_size + 1)) != NULL &&
              file_read_at(fd, bytes->data, (size_t)status.st_size, 0);
    bytes->size = ok ? (size_t)status.st_size : 0;
    if (fd >= 0) {
        close(fd);
    }
    return ok;
}

/* Another build of phasim may model something in another way. */
static bool choose_key(struct slice_crew *crew, struct phasim_error *error)
{
    const struct phasim_config *config = crew->setting.config;
    char *text = config_format(config, false, error);
    if (text == NULL) {
        return false;
    }
    struct bytes executable;
    read_file("/proc/self/exe", &executable);
    crew->key = XXH3_64bits_withSeed(executable.data, executable.size, crew->setting.index->hash);
    crew->key = XXH3_64bits_withSeed(text, strlen(text), crew->key);
    const char *digest = crew->setting.source->digest.text;
    crew->key = XXH3_64bits_withSeed(digest, strlen(digest), crew->key);
    const struct module *module;
    for (size_t i = 0; (module = config_module(config, i)) != NULL; i++) {
        crew->key = XXH3_64bits_withSeed(&module->digest, sizeof module->digest, crew->key);
    }
    bytes_release(&executable);
    free(text);
    return true;
}

bool slice_crew_open(struct slice_crew *crew, const char *cuts_folder, struct phasim_error *error)
{
    const struct venue *venue = crew->venue;
    if (venue->errand == NULL && !choose_key(crew, error)) {
        return false;
    }
    if (venue->folder != NULL) {
        return folder_create(venue->folder, error) &&
               ((crew->folder = strdup(venue->folder)) != NULL || error_no_memory(error));
    }
    struct phasim_error unwanted;
    if (cuts_folder == NULL ||
        asprintf(&crew->folder, "%s/%016" PRIx64, cuts_folder, crew->key) < 0) {
        crew->folder = NULL;
    } else if (!folder_create(crew->folder, &unwanted)) {
        free(crew->folder);
        crew->folder = NULL;
    }
    return crew->folder != NULL || venue->dispatch == NULL ||
           error_fail(error,
                      "%s: there is nowhere to keep the files that its slices share; replay it "
                      "from a file in a folder that can be written",
                      crew->setting.source->name);
}

void slice_crew_close(struct slice_crew *crew, bool is_done)
{
    if (is_done && crew->folder != NULL && crew->venue->folder == NULL) {
        folder_remove(crew->folder);
    }
    free(crew->folder);
}

static void name_piece(const struct slice_crew *crew, const struct slice_task *task,
                       char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/%016" PRIx64 ".piece", crew->folder,
             XXH3_64bits_withSeed(task, sizeof *task, crew->key));
}

/* Takes over the bytes. False if they are no piece. */
static bool accept_piece(const struct slice_crew *crew, struct slice_order *order,
                         struct bytes packed)
{
    struct piece piece;
    bool is_sound = piece_read(&piece, &packed, crew->setting.config);
    if (is_sound) {
        bytes_release(&order->piece);
        order->piece = packed;
        order->head = piece.head;
        order->is_wanted = false;
    } else {
        bytes_release(&packed);
    }
    piece_release(&piece);
    return is_sound;
}

static void reuse_pieces(struct slice_crew *crew, struct slice_order *orders, size_t count)
{
    for (size_t i = 0; crew->folder != NULL && i < count; i++) {
        if (orders[i].is_wanted) {
            char path[PATH_MAX];
            struct bytes packed;
            name_piece(crew, &orders[i].task, path);
            read_file(path, &packed);
            crew->result->host.slices.reused += accept_piece(crew, &orders[i], packed);
        }
    }
}

/* Unless the user has named the folder, a piece that cannot be kept only cannot be resumed. */
static bool keep_piece(const struct slice_crew *crew, const struct slice_order *order,
                       struct phasim_error *error)
{
    if (crew->folder == NULL) {
        return true;
    }
    char path[PATH_MAX];
    name_piece(crew, &order->task, path);
    return output_save(path, order->piece.data, order->piece.size, error) ||
           crew->venue->folder == NULL;
}

/* ---- Other processes ---- */

bool errand_parse(const char *text, uint64_t *key, struct slice_task *task,
                  struct trace_digest *digest)
{
    uint32_t numbers[TASK_NUMBERS];
    char *end;
    *key = strtoull(text, &end, 16);
    for (size_t i = 0; i < TASK_NUMBERS; i++) {
        if (*end != ',') {
            return false;
        }
        numbers[i] = (uint32_t)strtoul(end + 1, &end, 10);
    }
    memcpy(task, numbers, sizeof *task);
    return *end == ',' &&
           (size_t)snprintf(digest->text, sizeof digest->text, "%s", end + 1) < sizeof digest->text;
}

static bool dispatch(struct slice_crew *crew, const struct slice_order *orders, size_t count,
                     struct phasim_error *error)
{
    struct errand *list = calloc(count + 1, sizeof *list);
    struct errands errands = {crew->setting.config, crew->folder, list, 0};
    for (size_t i = 0; list != NULL && i < count; i++) {
        const struct slice_task *task = &orders[i].task;
        if (orders[i].is_wanted) {
            struct errand *errand = &list[errands.count++];
            snprintf(errand->label, sizeof errand->label, "slice %" PRIu32, orders[i].number + 1);
            snprintf(errand->text, sizeof errand->text, "%" PRIx64 ",%u,%u,%u,%u,%u,%u,%s",
                     crew->key, task->checkpoint, task->lead_in, task->probe, task->start,
                     task->next_probe, task->end, crew->setting.source->digest.text);
        }
    }
    bool ok = list == NULL ? error_no_memory(error)
                           : errands.count == 0 ||
                                 crew->venue->dispatch(crew->venue->context, &errands, error);
    free(list);
    return ok;
}

/* ---- This host's threads ---- */

struct round {
    struct slice_crew *crew;
    struct slice_order *orders;
    size_t count;
    uint64_t start_ns;
    /* Relaxed: each order belongs to the thread that drew its number, until all have been joined.
     */
    _Atomic size_t next;
    _Atomic bool has_failed;
    _Atomic size_t done_count; /* these three are only for progress */
    _Atomic uint64_t instructions;
    _Atomic uint64_t cycles;
};

struct hand {
    struct round *round;
    uint32_t number;
    pthread_t handle;
    size_t failed_order; /* or SIZE_MAX */
    struct phasim_error error;
};

static void show_progress(void *context, const struct phasim_progress *own)
{
    struct round *round = context;
    const struct phasim_hooks *hooks = round->crew->hooks;
    const struct phasim_progress progress = {
        round->instructions + (own != NULL ? own->instructions : 0), round->cycles,
        seconds_since(round->start_ns), (double)round->done_count / (double)round->count};
    if (hooks != NULL && hooks->progress != NULL) {
        hooks->progress(hooks->context, &progress);
    }
}

static bool fill_order(struct hand *hand, struct slice_order *order)
{
    struct round *round = hand->round;
    struct slice_crew *crew = round->crew;
    const struct phasim_hooks hooks = {.context = round, .progress = show_progress};
    struct bytes packed;
    if (!slice_simulate(&crew->setting, &order->task, hand->number == 0 ? &hooks : NULL, &packed,
                        &hand->error)) {
        return false;
    }
    if (packed.size == 0) {
        return true;
    }
    if (!accept_piece(crew, order, packed)) {
        return error_no_memory(&hand->error);
    }
    for (size_t share = 0; share < HOST_SHARES; share++) {
        crew->result->host.workers[hand->number].seconds[share] +=
            order->head.worker.seconds[share];
    }
    round->instructions += order->head.totals.of[COUNT_INSTRUCTIONS];
    round->cycles += order->head.cycles;
    return keep_piece(crew, order, &hand->error);
}

static void *work(void *argument)
{
    struct hand *hand = argument;
    struct round *round = hand->round;
    for (size_t i; !round->has_failed && !stop_is_due(round->crew->setting.stop, 0) &&
                   (i = round->next++) < round->count;) {
        if (round->orders[i].is_wanted && !fill_order(hand, &round->orders[i])) {
            hand->failed_order = i;
            round->has_failed = true;
        }
        round->done_count++;
        if (hand->number == 0) {
            show_progress(round, NULL);
        }
    }
    return NULL;
}

/* If not all threads can be started, fewer do the same work. */
static bool run_round(struct round *round, struct phasim_error *error)
{
    uint32_t count = (uint32_t)min_u64(round->crew->result->host.threads, round->count);
    struct hand *hands = calloc(count + 1, sizeof *hands);
    if (hands == NULL) {
        return error_no_memory(error);
    }
    hands[0] = (struct hand){.round = round, .failed_order = SIZE_MAX};
    uint32_t started = 1;
    for (; started < count; started++) {
        hands[started] = (struct hand){.round = round, .number = started, .failed_order = SIZE_MAX};
        if (pthread_create(&hands[started].handle, NULL, work, &hands[started]) != 0) {
            break;
        }
    }
    work(hands);
    const struct hand *first_to_fail = hands;
    for (uint32_t i = 1; i < started; i++) {
        pthread_join(hands[i].handle, NULL);
        first_to_fail =
            hands[i].failed_order < first_to_fail->failed_order ? &hands[i] : first_to_fail;
    }
    if (round->has_failed) {
        *error = first_to_fail->error;
    }
    free(hands);
    return !round->has_failed;
}

static void count_effort(struct phasim_result *result, const struct slice_order *orders,
                         const bool *were_wanted, size_t count)
{
    double longest = 0;
    for (size_t i = 0; i < count; i++) {
        if (were_wanted[i] && !orders[i].is_wanted) {
            longest = fmax(longest, orders[i].head.cpu_seconds);
            result->host.slices.cpu_seconds += orders[i].head.cpu_seconds;
            result->host.phases += orders[i].head.phases;
        }
    }
    result->host.slices.longest_seconds += longest;
}

bool slice_crew_fill(struct slice_crew *crew, struct slice_order *orders, size_t count,
                     struct phasim_error *error)
{
    struct round round = {crew, orders, count, .start_ns = clock_ns(CLOCK_MONOTONIC)};
    bool *were_wanted = calloc(count + 1, sizeof *were_wanted);
    if (were_wanted == NULL) {
        return error_no_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        were_wanted[i] = orders[i].is_wanted;
    }
    reuse_pieces(crew, orders, count);
    bool ok = true;
    if (crew->venue->dispatch != NULL) {
        /* While it only waits, a signal may end this process at once. */
        atomic_store(&crew->setting.stop->is_heeded, false);
        ok = dispatch(crew, orders, count, error);
        reuse_pieces(crew, orders, count);
    }
    ok = ok && run_round(&round, error);
    count_effort(crew->result, orders, were_wanted, count);
    crew->result->host.slices.rounds_seconds += seconds_since(round.start_ns);
    free(were_wanted);
    return ok;
}
