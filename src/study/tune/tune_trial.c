#include "study/tune/tune_trial.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "capture/capture.h"
#include "engine/engine.h"
#include "study/tune/tune_guard.h"

struct packet {
    struct point point;
    int status;
    bool has_failed;
    struct phasim_error error;
};

/* ---- In the trial's process, whose end frees everything ---- */

struct reporter {
    int socket;
    struct capture *capture;
    uint64_t start_ns;
    struct packet packet;
};

static void report(const struct reporter *reporter)
{
    send(reporter->socket, &reporter->packet, sizeof reporter->packet, MSG_NOSIGNAL);
}

static void on_progress(void *context, const struct phasim_progress *progress)
{
    struct reporter *reporter = context;
    reporter->packet.point = (struct point){
        .seconds = seconds_since(reporter->start_ns),
        .instructions = progress->instructions,
        .threads = capture_count_busy_threads(reporter->capture),
    };
    report(reporter);
}

static bool simulate(const struct trial *trial, struct reporter *reporter,
                     struct phasim_result *result)
{
    struct packet *packet = &reporter->packet;
    struct phasim_hooks hooks = {.context = reporter, .progress = on_progress};
    struct source *source = capture_source(reporter->capture);
    reporter->start_ns = clock_ns(CLOCK_MONOTONIC);
    if (!engine_simulate(&source, 1, trial->placement, (struct onlookers){.hooks = &hooks}, result,
                         &packet->error)) {
        return false;
    }
    packet->point = (struct point){
        .seconds = seconds_since(reporter->start_ns),
        .instructions = max_u64(packet->point.instructions, result->totals.of[COUNT_INSTRUCTIONS]),
        .is_end = true,
    };
    /* Past a limit the program would go on, so its status is not waited for. */
    if (trial->config->region.limit_instructions > 0) {
        report(reporter);
    }
    if (!capture_finish(reporter->capture, &packet->error)) {
        return false;
    }
    packet->status =
        source->ending.signal != 0 ? 128 + source->ending.signal : source->ending.exit_code;
    return true;
}

static void run_guarded(const void *context, int socket)
{
    const struct trial *trial = context;
    struct reporter reporter = {.socket = socket};
    struct phasim_error *error = &reporter.packet.error;
    struct capture_request request = {
        .argv = trial->argv, .config = trial->config, .placement = trial->placement};
    struct phasim_result *result = result_create(trial->config);
    bool ok =
        ((result != NULL && (result->programs = calloc(1, sizeof *result->programs)) != NULL) ||
         error_no_memory(error)) &&
        (reporter.capture = capture_start(&request, error)) != NULL &&
        simulate(trial, &reporter, result);
    reporter.packet.has_failed = !ok;
    report(&reporter);
}

/* ---- In the caller's ---- */

static bool watch(const struct trial *trial, int socket, int *status, struct phasim_error *error)
{
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    for (;;) {
        double left_ms = 1000 * (trial->most_seconds - seconds_since(start_ns));
        if (left_ms <= 0) {
            return true;
        }
        if (poll(&(struct pollfd){socket, POLLIN, 0}, 1, 1 + (int)left_ms) <= 0) {
            continue;
        }
        struct packet packet;
        if (recv(socket, &packet, sizeof packet, 0) != (ssize_t)sizeof packet) {
            return error_fail(error, "a trial run of %s was killed", trial->argv[0]);
        }
        if (packet.has_failed) {
            *error = packet.error;
            return false;
        }
        *status = packet.status;
        if (!trial->observe(trial->context, packet.point) || packet.point.is_end) {
            return true;
        }
    }
}

static bool run_with_input(const struct trial *trial, int input, int *status,
                           struct phasim_error *error)
{
    struct guard guard;
    if (!guard_start(&guard, run_guarded, trial, input, error)) {
        return false;
    }
    bool ok = watch(trial, guard.socket, status, error);
    guard_stop(&guard);
    return ok;
}

/* Many programs inherit a pipe that they never read. A line break in another pipe tells which. */
static bool run_with_decoy(const struct trial *trial, int *status, struct phasim_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return error_fail(error, "cannot make a pipe: %s", strerror(errno));
    }
    char byte = '\n';
    bool ok = write(ends[1], &byte, 1) == 1 ||
              error_fail(error, "cannot write to a pipe: %s", strerror(errno));
    close(ends[1]);
    ok = ok && run_with_input(trial, ends[0], status, error) &&
         (read(ends[0], &byte, 1) == 1 ||
          error_usage(error,
                      "%s reads its standard input, which is %s, and tuning runs it several times; "
                      "redirect the input from a file",
                      trial->argv[0], isatty(STDIN_FILENO) ? "a terminal" : "a pipe"));
    close(ends[0]);
    return ok;
}

static bool is_stream(int fd, const struct stat *file)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_dev == file->st_dev &&
           status.st_ino == file->st_ino;
}

/* Such as the shell's <(COMMAND). A name for a standard stream leads to the trial's own. */
static bool check_arguments(char *const argv[], struct phasim_error *error)
{
    for (size_t i = 1; argv[i] != NULL; i++) {
        const char *equals = strchr(argv[i], '=');
        const char *path = equals != NULL && access(argv[i], F_OK) != 0 ? equals + 1 : argv[i];
        struct stat file;
        if (stat(path, &file) == 0 && S_ISFIFO(file.st_mode) && !is_stream(STDIN_FILENO, &file) &&
            !is_stream(STDOUT_FILENO, &file) && !is_stream(STDERR_FILENO, &file)) {
            return error_usage(error, "%s is a pipe, and tuning runs %s several times; use a file",
                               path, argv[0]);
        }
    }
    return true;
}

bool trial_run(const struct trial *trial, int *status, struct phasim_error *error)
{
    *status = 0;
    if (!check_arguments(trial->argv, error)) {
        return false;
    }
    /* If it was closed, a file of ours may have its number. */
    if (fcntl(STDIN_FILENO, F_GETFD) != 0) {
        return run_with_input(trial, -1, status, error);
    }
    if (lseek(STDIN_FILENO, 0, SEEK_CUR) >= 0 && !isatty(STDIN_FILENO)) {
        return run_with_input(trial, STDIN_FILENO, status, error);
    }
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    bool has_ended = poll(&input, 1, 0) == 1 && input.revents == POLLHUP;
    return has_ended ? run_with_input(trial, -1, status, error)
                     : run_with_decoy(trial, status, error);
}
