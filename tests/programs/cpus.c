/* Asks about the CPUs, and pins threads to them. */
#include <cpuid.h>
#include <malloc.h>
#include <phasim/roi.h>
#include <sched.h>
#include <unistd.h>

#include "team.h"

#define STEPS 250000

static unsigned threads;
static pthread_barrier_t barrier;

static void pin_to(unsigned cpu)
{
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(cpu, &set);
    if (sched_setaffinity(0, sizeof set, &set) != 0 || sched_getcpu() != (int)cpu ||
        sched_getaffinity(0, sizeof set, &set) != 0 || CPU_COUNT(&set) != 1) {
        abort();
    }
}

/* Thread n works on CPU 7 - n, for n + 1 times as long as the first. */
static void apart(unsigned id)
{
    pin_to(7 - id);
    work((id + UINT64_C(1)) * STEPS);
}

static void together(unsigned id)
{
    (void)id;
    pin_to(5);
    work(STEPS);
}

/* Prints the threads of a core and of the chip, and whether a CPU beyond them is refused. */
static void counts(unsigned id)
{
    (void)id;
    for (unsigned level = 0; level < 2; level++) {
        unsigned registers[4];
        __cpuid_count(11, level, registers[0], registers[1], registers[2], registers[3]);
        printf("%u ", registers[1]);
    }
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET((size_t)sysconf(_SC_NPROCESSORS_CONF), &set);
    printf("%d\n", sched_setaffinity(0, sizeof set, &set));
}

/* Prints the state of malloc, in which each thread has used an arena. */
static void arenas(unsigned id)
{
    void *volatile memory = malloc(2000);
    pthread_barrier_wait(&barrier);
    if (id == 0) {
        malloc_info(0, stdout);
    }
    pthread_barrier_wait(&barrier);
    free(memory);
}

static const struct pattern patterns[] = {
    {"apart", apart}, {"together", together}, {"counts", counts}, {"arenas", arenas}, {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_barrier_init(&barrier, NULL, threads);
    phasim_roi_begin();
    run_team(threads, pattern->body);
    phasim_roi_end();
    return 0;
}
