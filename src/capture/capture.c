/* The life of a captured program: its start, its end, and recording without a simulation. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/headroom.h"
#include "base/pages.h"
#include "capture/command_lines.h"
#include "capture/launch.h"
#include "capture/live.h"
#include "config/kinds.h"
#include "config/layout.h"

/* The least that QEMU or Valgrind starts in, mostly for translated code. */
#define PRODUCER_BYTES ((uint64_t)256 << 20)

#define SPILL_MEMORY_BYTES ((uint64_t)96 << 20)

/* Less than this in one nap is a trickle, which the other threads are not held back for. */
#define TRICKLE_WORDS 2048

bool capture_check_process(struct capture *capture, struct phasim_error *error)
{
    family_check(capture);
    if (capture->pid == 0 && capture->source.ending.signal == 0 &&
        atomic_load(&capture->segment->owes_ending)) {
        return error_fail(error,
                          "%s: Valgrind gave up on it, as it does on too many threads or mappings; "
                          "set PHASIM_VALGRIND_LOG to a file to see why",
                          capture->source.name);
    }
    switch (atomic_load(&capture->segment->failure)) {
    case PRODUCER_NO_MEMORY:
        return error_fail(error, "%s: the tracer ran out of memory", capture->source.name);
    case PRODUCER_TOO_MANY_THREADS:
        return error_fail(error, "%s has more than %d threads at once, or %u in all",
                          capture->source.name, SEGMENT_SLOTS, TRACE_MAX_THREADS);
    case PRODUCER_TOO_MANY_PROCESSES:
        return error_fail(error, "%s has more than %d processes at once", capture->source.name,
                          JOB_PROCESSES);
    case PRODUCER_TOO_MANY_TIMERS:
        return error_fail(error, "%s has more than %d timers at once", capture->source.name,
                          JOB_TIMERS);
    default:
        return upkeep_audit(capture, error);
    }
}

/* Returns its descriptor, or -1. It has no name, so nothing can be left behind. */
static int create_segment(struct capture *capture, struct phasim_error *error)
{
    int fd = memfd_create(SEGMENT_NAME, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *segment = MAP_FAILED;
    if (fd >= 0 && ftruncate(fd, sizeof *capture->segment) == 0) {
        fchmod(fd, S_IRUSR | S_IWUSR);
        /* If the program could shrink it, reading a ring would raise SIGBUS. */
        fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL);
        segment = mmap(NULL, sizeof *capture->segment, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    }
    if (segment == MAP_FAILED) {
        error_fail(error, "cannot map %zu MiB of shared memory for the trace: %s%s",
                   sizeof *capture->segment >> 20, strerror(errno),
                   errno == EFBIG    ? "; 'ulimit -f' must allow that much, though little is used"
                   : errno == ENOMEM ? "; 'ulimit -v' must allow that much, though little is used"
                                     : "");
        if (fd >= 0) {
            close(fd);
        }
        return -1;
    }
    capture->segment = segment;
    /* The producer inherits the limits, and its own failures do not name them. */
    struct memory_need need = {.bytes = PRODUCER_BYTES, .is_sparse = true};
    if (!headroom_check(need, "besides the shared memory, the producer", error)) {
        close(fd);
        return -1;
    }
    return fd;
}

static bool await_start(struct capture *capture, struct phasim_error *error)
{
    for (uint32_t round = 0; slots_in_use(capture) == 0; round++) {
        if (atomic_load(&capture->has_ended) && stop_is_due(capture->stop, 0)) {
            return error_fail(error,
                              "%s was stopped before it had started, so there are no results",
                              capture->source.name);
        }
        if (atomic_load(&capture->has_ended)) {
            return error_set(error, PHASIM_ERROR_NOT_EXECUTABLE, "%s: %s could not start it",
                             capture->source.name, producer_name(capture->producer));
        }
        feeds_nap(round);
        if (!capture_check_process(capture, error)) {
            return false;
        }
    }
    return true;
}

static struct machine_kind describe_kind(const struct phasim_config *config, uint32_t end_core)
{
    struct machine_kind kind = {end_core,
                                config->chip.frequency_mhz,
                                {{1, 'D', false, config->l1d.ways, config->l1d.size_bytes},
                                 {1, 'I', false, config->l1i.ways, config->l1i.size_bytes}}};
    uint32_t level = 2;
    if (config->l2_private) {
        kind.caches[level++] =
            (struct machine_cache){2, 'U', false, config->l2.ways, config->l2.size_bytes};
    }
    const struct cache_config *slice = config_last_level(config).slice;
    if (slice->size_bytes > 0) {
        kind.caches[level] = (struct machine_cache){
            level, 'U', true, slice->ways, layout_of(config).clusters_per_die * slice->size_bytes};
    }
    return kind;
}

static struct machine machine_of(const struct phasim_config *config)
{
    _Static_assert(MACHINE_KINDS == MAX_KINDS, "the program can see every kind of core");
    const struct layout layout = layout_of(config);
    struct machine machine = {.cpus = (uint32_t)config_contexts(config),
                              .cores = (uint32_t)config->chip.cores,
                              .socket_cores = layout.cores_per_socket,
                              .die_cores = layout.cores_per_die,
                              .nodes = config_visible_nodes(config),
                              .mhz = config->chip.frequency_mhz,
                              .line_bytes = config->cache.line_bytes};
    for (uint32_t kind = 0, end = 0; kind < config_kind_count(config); kind++) {
        const struct phasim_config own = config_of_kind(config, kind);
        end += (uint32_t)config_kind_cores(config, kind);
        machine.kinds[kind] = describe_kind(&own, end);
    }
    return machine;
}

/* The clocks start at a whole second, so that the program's arithmetic on them is the same in each
 * run. */
static uint64_t next_second_ns(clockid_t clock)
{
    return divide_up(clock_ns(clock), NS_PER_SECOND) * NS_PER_SECOND;
}

static void describe_job(struct capture *capture, const struct capture_request *request)
{
    struct job_state *job = &capture->segment->job;
    job->machine = machine_of(request->config);
    job->start_realtime_ns = next_second_ns(CLOCK_REALTIME);
    job->start_monotonic_ns = next_second_ns(CLOCK_MONOTONIC);
    job->phasim_pid = (uint32_t)getpid();
    snprintf(job->kit.segment, sizeof job->kit.segment, "/proc/%d/fd/%d", (int)getpid(),
             capture->segment_fd);
}

static bool start(struct capture *capture, const struct capture_request *request,
                  struct phasim_error *error)
{
    static const uint32_t first_thread = 0;
    capture->command = quote_command(request->argv);
    capture->source = (struct source){
        .operations = &live_operations,
        .gate = request->gate.lane_count > 0 ? &keeper_operations : NULL,
        .name = request->argv[0],
        .command = capture->command,
        .catalog = catalog_create(),
        .first_threads = &first_thread,
        .first_thread_count = 1,
    };
    if (capture->command == NULL || capture->source.catalog == NULL) {
        return error_no_memory(error);
    }
    if (request->trace_path != NULL &&
        (capture->writer = trace_writer_create(request->trace_path, error)) == NULL) {
        return false;
    }
    capture->segment_fd = create_segment(capture, error);
    if (capture->segment_fd < 0) {
        return false;
    }
    describe_job(capture, request);
    keeper_init(capture, request->gate);
    capture->producer = (enum producer_kind)request->config->engine.producer;
    struct launch_kit *kit = &capture->segment->job.kit;
    bool ok = launch_prepare(&capture->producer, kit, &capture->preload_fd, error) &&
              launch(kit, request->argv, capture->segment_fd, request->placement, &capture->warden,
                     &capture->warden_fd, error) &&
              (family_begin(capture) ||
               error_fail(error, "%s could not start %s", kit->usher, request->argv[0]));
    if (ok) {
        if (capture->stop != NULL) {
            atomic_store(&capture->stop->is_heeded, true);
        }
        if (capture->writer != NULL && request->keeps_cut_recording) {
            trace_writer_expose(capture->writer);
        }
    }
    return ok && await_start(capture, error);
}

struct capture *capture_start(const struct capture_request *request, struct phasim_error *error)
{
    struct executable executable;
    if (!executable_find(&executable, request->argv, error)) {
        return NULL;
    }
    executable_destroy(&executable);
    struct capture *capture = lines_allocate(sizeof *capture);
    if (capture == NULL) {
        error_no_memory(error);
    } else {
        capture->hooks = request->hooks;
        capture->stop = request->stop;
        capture->checkpoint_ns = clock_ns(CLOCK_MONOTONIC);
        capture->preload_fd = -1;
        capture->segment_fd = -1;
        capture->warden_fd = -1;
        pthread_mutex_init(&capture->mutex, NULL);
        pthread_mutex_init(&capture->definitions_mutex, NULL);
        spill_init(&capture->spill, SPILL_MEMORY_BYTES);
        if (!start(capture, request, error)) {
            capture_destroy(&capture->source);
            capture = NULL;
        }
    }
    return capture;
}

struct source *capture_source(struct capture *capture)
{
    return &capture->source;
}

uint32_t capture_notes(struct capture *capture)
{
    return atomic_load(&capture->segment->notes);
}

enum producer_kind capture_producer(const struct capture *capture)
{
    return capture->producer;
}

uint64_t capture_spilled_bytes(struct capture *capture)
{
    return atomic_load(&capture->spill.total_bytes);
}

static bool is_half_full(struct segment *segment, uint32_t slot)
{
    return ring_available(&segment->rings[slot]) >= RING_WORDS / 2;
}

static bool has_laggard(struct capture *capture)
{
    struct segment *segment = capture->segment;
    for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
        if (atomic_load(&segment->slots[slot].state) == SLOT_LIVE &&
            !atomic_load(&segment->slots[slot].is_waiting) && !is_half_full(segment, slot)) {
            return true;
        }
    }
    return false;
}

/*
 * The rings are drained in rounds, once every running thread has filled its share. The threads so
 * advance together, as on cores of their own, and share out dynamic work much as they would there.
 */
static bool record_to_end(struct capture *capture, struct phasim_error *error)
{
    uint32_t progress = 0;
    for (uint32_t empty_rounds = 0;;) {
        uint32_t words = feeds_progress(capture) - progress;
        progress += words;
        empty_rounds = words == 0 ? empty_rounds + 1 : 0;
        if (!capture_check_process(capture, error)) {
            return false;
        }
        bool has_ended = atomic_load(&capture->has_ended);
        alarms_follow_host(capture);
        if (!feeds_discover(capture, error) || !feeds_take_definitions(capture, error) ||
            !upkeep_checkpoint(capture, true, error)) {
            return false;
        }
        bool is_round = words < TRICKLE_WORDS || !has_laggard(capture);
        for (uint32_t slot = 0; slot < slots_in_use(capture); slot++) {
            if ((has_ended || (is_round && is_half_full(capture->segment, slot)) ||
                 atomic_load(&capture->segment->slots[slot].state) == SLOT_ENDED) &&
                !feeds_drain(capture, slot, false, error)) {
                return false;
            }
        }
        if (has_ended) {
            return true;
        }
        feeds_nap(empty_rounds);
    }
}

bool capture_finish(struct capture *capture, struct phasim_error *error)
{
    keeper_open(capture);
    if (!record_to_end(capture, error)) {
        return false;
    }
    struct trace_writer *writer = capture->writer;
    const struct symbols *symbols;
    if (writer != NULL && !(source_symbols(&capture->source, &symbols, error) &&
                            trace_writer_put_symbols(writer, symbols, error))) {
        return false;
    }
    capture->writer = NULL;
    return writer == NULL ||
           trace_writer_finish(writer, capture->command, capture->source.ending, error);
}

void capture_destroy(struct source *source)
{
    struct capture *capture = (struct capture *)source;
    family_kill(capture);
    if (capture->writer != NULL) {
        trace_writer_discard(capture->writer);
    }
    if (capture->segment != NULL) {
        munmap(capture->segment, sizeof *capture->segment);
    }
    if (capture->preload_fd >= 0) {
        close(capture->preload_fd);
    }
    if (capture->segment_fd >= 0) {
        close(capture->segment_fd);
    }
    map_clear(&capture->function_entries, NULL);
    map_clear(&capture->feeds, feed_destroy);
    spill_destroy(&capture->spill);
    symbols_destroy(capture->symbols);
    catalog_destroy(source->catalog);
    pthread_mutex_destroy(&capture->mutex);
    pthread_mutex_destroy(&capture->definitions_mutex);
    free(capture->command);
    free(capture);
}
