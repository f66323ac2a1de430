/* Short programs that show what a process sees, or that end in a given way. */
#include <sched.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "team.h"

#define STEPS 1000000

static unsigned threads;
static pthread_barrier_t barrier;

static void finish(unsigned id)
{
    work(STEPS);
    if (id == 0) {
        puts("finished");
    }
}

static void count_cpus(unsigned id)
{
    (void)id;
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) {
        abort();
    }
    printf("%ld %d %d\n", sysconf(_SC_NPROCESSORS_ONLN), get_nprocs(), CPU_COUNT(&allowed));
}

/* The last thread crashes after its work, and the main thread is left waiting for it. */
static void crash(unsigned id)
{
    if (id == threads - 1) {
        work(STEPS);
        volatile char *forbidden = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        *forbidden = 1;
    }
}

static void brief(unsigned id)
{
    (void)id;
    work(1000);
}

/* Every thread exists before any of them works. */
static void all_at_once(unsigned id)
{
    pthread_barrier_wait(&barrier);
    brief(id);
    pthread_barrier_wait(&barrier);
}

/* The main thread starts and joins three others, once for each of `threads`. */
static void come_and_go(unsigned id)
{
    (void)id;
    for (unsigned wave = 0; wave < threads; wave++) {
        run_team(4, brief);
    }
}

static const struct pattern patterns[] = {
    {"all-at-once", all_at_once},
    {"come-and-go", come_and_go},
    {"finish", finish},
    {"count-cpus", count_cpus},
    {"crash", crash},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_barrier_init(&barrier, NULL, threads);
    run_team(pattern->body == come_and_go ? 1 : threads, pattern->body);
    return 0;
}
