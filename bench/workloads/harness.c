#include "harness.h"

#include <ctype.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_THREADS = 64,
    MAX_THREADS = 1024,
    STACK_BYTES = 256 * 1024,
    EXIT_USAGE = 2,
    REDUCTION_SLOTS = 3,
};

struct team {
    worker_body *body;
    void *shared;
    _Alignas(HOST_LINE_BYTES) pthread_barrier_t barrier;
    _Alignas(HOST_LINE_BYTES) pthread_mutex_t reduction_lock;
    double reduced[REDUCTION_SLOTS];
};

struct member {
    _Alignas(HOST_LINE_BYTES) struct worker worker;
    pthread_t thread;
    bool correct;
};

static void print_usage(const struct workload *workload, FILE *stream)
{
    fprintf(stream, "usage: %s [THREADS [SIZE]]\n", workload->name);
    fprintf(stream, "  THREADS  1 to %d (default %d)\n", MAX_THREADS, DEFAULT_THREADS);
    fprintf(stream, "  SIZE     %zu to %zu %s", workload->min_size, workload->max_size,
            workload->unit);
    if (workload->size_is_power_of_two) {
        fputs(", a power of two", stream);
    }
    if (workload->size_multiple != 0) {
        fprintf(stream, ", a multiple of %zu", workload->size_multiple);
    }
    fprintf(stream, " (default %zu)\n", workload->default_size);
}

static size_t parse_number(const char *program, const char *argument, const char *text, size_t min,
                           size_t max)
{
    char *end = NULL;
    unsigned long long value = strtoull(text, &end, 10); /* overflow gives more than any `max` */
    if (!isdigit((unsigned char)text[0]) || *end != '\0' || value < min || value > max) {
        fprintf(stderr, "%s: %s must be a whole number from %zu to %zu, not '%s'\n", program,
                argument, min, max, text);
        exit(EXIT_USAGE);
    }
    return (size_t)value;
}

static size_t parse_size(const struct workload *workload, const char *text)
{
    size_t size =
        parse_number(workload->name, "SIZE", text, workload->min_size, workload->max_size);
    if (workload->size_is_power_of_two && (size & (size - 1)) != 0) {
        fprintf(stderr, "%s: SIZE must be a power of two, not '%s'\n", workload->name, text);
        exit(EXIT_USAGE);
    }
    if (workload->size_multiple != 0 && size % workload->size_multiple != 0) {
        fprintf(stderr, "%s: SIZE must be a multiple of %zu, not '%s'\n", workload->name,
                workload->size_multiple, text);
        exit(EXIT_USAGE);
    }
    return size;
}

struct job job_parse(const struct workload *workload, int argc, char **argv)
{
    if (argc == 2 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)) {
        print_usage(workload, stdout);
        exit(EXIT_SUCCESS);
    }
    if (argc > 3) {
        print_usage(workload, stderr);
        exit(EXIT_USAGE);
    }
    struct job job = {workload, DEFAULT_THREADS, workload->default_size};
    if (argc > 1) {
        job.threads = parse_number(workload->name, "THREADS", argv[1], 1, MAX_THREADS);
    }
    if (argc > 2) {
        job.size = parse_size(workload, argv[2]);
    }
    return job;
}

int job_report(const struct job *job, bool correct)
{
    printf("%s: %zu %s, %zu thread%s: %s\n", job->workload->name, job->size, job->workload->unit,
           job->threads, job->threads == 1 ? "" : "s", correct ? "ok" : "WRONG ANSWER");
    return correct ? EXIT_SUCCESS : EXIT_FAILURE;
}

_Noreturn void fail(const char *message)
{
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, message);
    _Exit(EXIT_FAILURE);
}

void *allocate(size_t count, size_t item_bytes)
{
    void *memory = NULL;
    if (posix_memalign(&memory, HOST_LINE_BYTES, count * item_bytes) != 0) {
        fail("out of memory; try a smaller SIZE");
    }
    return memory;
}

static void require(int error, const char *action)
{
    if (error != 0) {
        char message[256];
        snprintf(message, sizeof message, "cannot %s: %s", action, strerror(error));
        fail(message);
    }
}

static void *member_main(void *argument)
{
    struct member *member = argument;
    const struct team *team = member->worker.team;
    member->correct = team->body(&member->worker, team->shared);
    return NULL;
}

bool team_run(size_t threads, worker_body *body, void *shared)
{
    struct team team = {
        .body = body, .shared = shared, .reduction_lock = PTHREAD_MUTEX_INITIALIZER};
    require(pthread_barrier_init(&team.barrier, NULL, (unsigned)threads), "make a barrier");
    pthread_attr_t attributes;
    require(pthread_attr_init(&attributes), "make thread attributes");
    require(pthread_attr_setstacksize(&attributes, STACK_BYTES), "set the stack size");

    struct member *members = allocate(threads, sizeof *members);
    for (size_t id = 0; id < threads; id++) {
        members[id].worker = (struct worker){
            .team = &team, .id = id, .threads = threads, .random = scramble(id + 1)};
        if (id != 0) {
            require(pthread_create(&members[id].thread, &attributes, member_main, &members[id]),
                    "start a thread");
        }
    }
    member_main(&members[0]);

    bool correct = members[0].correct;
    for (size_t id = 1; id < threads; id++) {
        require(pthread_join(members[id].thread, NULL), "join a thread");
        correct = correct && members[id].correct;
    }
    free(members);
    pthread_attr_destroy(&attributes);
    pthread_barrier_destroy(&team.barrier);
    return correct;
}

void team_barrier(struct worker *self)
{
    pthread_barrier_wait(&self->team->barrier);
}

/*
 * Reductions take three slots in turn, so that each needs only one barrier. Once past it, every
 * thread has read the previous slot, and none can add to that slot again before the next barrier:
 * this is when it is cleared.
 */
static double reduce(struct worker *self, double value, double (*combine)(double, double))
{
    struct team *team = self->team;
    size_t slot = self->reductions++ % REDUCTION_SLOTS;
    pthread_mutex_lock(&team->reduction_lock);
    team->reduced[slot] = combine(team->reduced[slot], value);
    pthread_mutex_unlock(&team->reduction_lock);
    team_barrier(self);
    if (self->id == 0) {
        team->reduced[(slot + REDUCTION_SLOTS - 1) % REDUCTION_SLOTS] = 0;
    }
    return team->reduced[slot];
}

static double add(double a, double b)
{
    return a + b;
}

double team_sum(struct worker *self, double value)
{
    return reduce(self, value, add);
}

double team_max(struct worker *self, double magnitude)
{
    return reduce(self, magnitude, larger);
}

struct tile worker_tile(const struct worker *self)
{
    size_t rows = 1;
    for (size_t divisor = 2; divisor * divisor <= self->threads; divisor++) {
        if (self->threads % divisor == 0) {
            rows = divisor;
        }
    }
    size_t columns = self->threads / rows;
    return (struct tile){self->id / columns, rows, self->id % columns, columns};
}
