/* The life of a captured program: its start, its end, and recording without a simulation. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "base/headroom.h"
#include "capture/launch.h"
#include "capture/live.h"

/* The least that QEMU or Valgrind starts in, mostly for translated code. */
#define PRODUCER_BYTES ((uint64_t)256 << 20)

#define SPILL_MEMORY_BYTES ((uint64_t)96 << 20)

/* Less than this in one nap is a trickle, which the other threads are not held back for. */
#define TRICKLE_WORDS 2048

static void tell_pid(const struct capture *capture, pid_t pid)
{
    if (capture->hooks != NULL && capture->hooks->process != NULL) {
        capture->hooks->process(capture->hooks->context, pid);
    }
}

/* By somebody who wants the whole run to end, unlike a crash or a closed pipe. */
static bool is_sent_to_stop(int signal)
{
    return signal == SIGKILL || signal == SIGTERM || signal == SIGINT || signal == SIGHUP ||
           signal == SIGQUIT || signal == SIGXCPU;
}

static void reap(struct capture *capture)
{
    int status = 0;
    tell_pid(capture, 0);
    while (waitpid(capture->pid, &status, 0) < 0 && errno == EINTR) {
    }
    capture->pid = 0;
    capture->source.ending.exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
    capture->source.ending.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    capture->source.ending.notes =
        (atomic_load(&capture->segment->notes) & (NOTE_INTERRUPTED - 1)) |
        (stop_is_due(capture->stop, 0) ? NOTE_INTERRUPTED : 0);
    if (capture->stop != NULL && is_sent_to_stop(capture->source.ending.signal)) {
        stop_request(capture->stop);
    }
    capture->audit_ns = 0; /* so the rings are audited as the program has left them */
    atomic_store(&capture->has_ended, true);
}

bool capture_check_process(struct capture *capture, struct phasim_error *error)
{
    siginfo_t info = {0};
    if (capture->pid != 0 &&
        (waitid(P_PID, (id_t)capture->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
         info.si_pid != 0)) {
        reap(capture);
    }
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
    default:
        return upkeep_audit(capture, error);
    }
}

/* As a shell would read it back. */
static char *quote_command(char *const argv[])
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=/.,:@%";
    size_t size = 1;
    for (size_t i = 0; argv[i] != NULL; i++) {
        size += 4 * strlen(argv[i]) + 3;
    }
    char *command = calloc(size, 1);
    char *end = command;
    for (size_t i = 0; command != NULL && argv[i] != NULL; i++) {
        const char *quote =
            argv[i][0] != '\0' && argv[i][strspn(argv[i], plain)] == '\0' ? "" : "'";
        end = stpcpy(stpcpy(end, i > 0 ? " " : ""), quote);
        for (const char *c = argv[i]; *c != '\0'; c++) {
            end = *c == '\'' ? stpcpy(end, "'\\''") : mempcpy(end, c, 1);
        }
        end = stpcpy(end, quote);
    }
    return command;
}

/* Returns its descriptor, or -1. It has no name, so nothing can be left behind. */
static int create_segment(struct capture *capture, struct phasim_error *error)
{
    int fd = memfd_create("phasim-rings", MFD_CLOEXEC | MFD_ALLOW_SEALING);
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
            return error_fail(error, "%s was stopped before it had started", capture->source.name);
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

static bool start(struct capture *capture, const struct capture_request *request,
                  struct executable *executable, struct phasim_error *error)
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
    int fd = create_segment(capture, error);
    if (fd < 0) {
        return false;
    }
    capture->segment->cores = request->cores;
    capture->segment->is_static = executable->is_static;
    keeper_init(capture, request->gate);
    pid_t pid = 0;
    capture->producer = request->producer;
    bool ok = launch(&capture->producer, executable, fd, request->cores, request->placement, &pid,
                     &capture->preload_fd, error);
    close(fd);
    if (ok) {
        capture->pid = pid;
        capture->keeper.pid = pid;
        tell_pid(capture, pid);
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
    struct capture *capture = calloc(1, sizeof *capture);
    if (capture == NULL) {
        error_no_memory(error);
    } else {
        capture->hooks = request->hooks;
        capture->stop = request->stop;
        capture->checkpoint_ns = clock_ns(CLOCK_MONOTONIC);
        capture->preload_fd = -1;
        pthread_mutex_init(&capture->mutex, NULL);
        pthread_mutex_init(&capture->definitions_mutex, NULL);
        pthread_mutex_init(&capture->keeper.mutex, NULL);
        spill_init(&capture->spill, SPILL_MEMORY_BYTES);
        if (!start(capture, request, &executable, error)) {
            capture_destroy(&capture->source);
            capture = NULL;
        }
    }
    executable_destroy(&executable);
    return capture;
}

struct source *capture_source(struct capture *capture)
{
    return &capture->source;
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
    if (capture->pid != 0) {
        kill(capture->pid, SIGKILL);
        reap(capture);
    }
    if (capture->writer != NULL) {
        trace_writer_discard(capture->writer);
    }
    if (capture->segment != NULL) {
        munmap(capture->segment, sizeof *capture->segment);
    }
    if (capture->preload_fd >= 0) {
        close(capture->preload_fd);
    }
    map_clear(&capture->feeds, feed_destroy);
    spill_destroy(&capture->spill);
    symbols_destroy(capture->symbols);
    catalog_destroy(source->catalog);
    pthread_mutex_destroy(&capture->mutex);
    pthread_mutex_destroy(&capture->definitions_mutex);
    pthread_mutex_destroy(&capture->keeper.mutex);
    free(capture->command);
    free(capture);
}
