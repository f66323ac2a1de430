/* Runs every microbenchmark once, and prints the results as one JSON object. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "micro.h"
#include "par/placement.h"

/* About 5 us of work a phase. */
#define UNEVEN_WORK 4000

struct runner {
    const struct placement *placement;
    void (*body)(void *shared, uint32_t thread);
    void *shared;
    uint32_t thread;
};

void fail(const char *message)
{
    fprintf(stderr, "micro: %s\n", message);
    exit(EXIT_FAILURE);
}

static void *runner_main(void *argument)
{
    const struct runner *runner = argument;
    placement_bind_worker(runner->placement, runner->thread);
    runner->body(runner->shared, runner->thread);
    return NULL;
}

double run_threads(uint32_t count, void (*body)(void *shared, uint32_t thread), void *shared)
{
    struct phasim_error error;
    struct placement *placement = placement_create(
        &(struct placement_request){.pin = true, .workers = count, .max_workers = count}, &error);
    if (placement == NULL) {
        fail(error.message);
    }
    struct runner runners[] = {{placement, body, shared, 0}, {placement, body, shared, 1}};
    pthread_t second;
    uint64_t start_ns = clock_ns(CLOCK_MONOTONIC);
    if (count > 1 && pthread_create(&second, NULL, runner_main, &runners[1]) != 0) {
        fail("cannot start a thread");
    }
    runner_main(&runners[0]);
    if (count > 1) {
        pthread_join(second, NULL);
    }
    double ns = (double)(clock_ns(CLOCK_MONOTONIC) - start_ns);
    placement_unbind(placement);
    placement_destroy(placement);
    return ns;
}

int main(void)
{
    static const char *const ports[] = {
        [PORT_LOCKFREE] = "lockfree", [PORT_WAITFREE] = "waitfree", [PORT_LOCKED] = "locked"};
    printf("{\n");
    for (enum port_kind kind = 0; kind < COUNT_OF(ports); kind++) {
        printf("\"%s port, one thread\": %.2f,\n", ports[kind], time_ports(kind, 1));
        printf("\"%s port, two threads\": %.2f,\n", ports[kind], time_ports(kind, 2));
    }
    printf("\"empty phase\": %.2f,\n", time_phases(false, 0));
    printf("\"uneven phase, barrier\": %.2f,\n", time_phases(false, UNEVEN_WORK));
    printf("\"uneven phase, phaser\": %.2f,\n", time_phases(true, UNEVEN_WORK));
    printf("\"word through a ring\": %.2f\n}\n", time_ring());
    return 0;
}
