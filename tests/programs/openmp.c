/* Programs of known parallelism in OpenMP. */
#include "team.h"

/* Each compiler has an <omp.h> of its own, which the linter's lacks. */
int omp_get_max_threads(void);
int omp_get_num_procs(void);
int omp_get_thread_num(void);
void omp_set_num_threads(int count);

#define PIECES 1920

static unsigned threads;
static unsigned counter;
static int default_threads;

static void balanced_loop(unsigned unused)
{
    (void)unused;
    for (unsigned round = 0; round < ROUNDS; round++) {
#pragma omp parallel for schedule(static)
        for (unsigned piece = 0; piece < PIECES; piece++) {
            work(TOTAL_STEPS / ROUNDS / PIECES);
        }
    }
}

static void reduction(unsigned unused)
{
    (void)unused;
    uint64_t sum = 0;
#pragma omp parallel for reduction(+ : sum)
    for (unsigned piece = 0; piece < PIECES; piece++) {
        work(TOTAL_STEPS / PIECES);
        sum += piece;
    }
    if (sum != PIECES * (PIECES - 1) / 2) {
        abort();
    }
}

static void dynamic_loop(unsigned unused)
{
    (void)unused;
#pragma omp parallel for schedule(dynamic)
    for (unsigned piece = 0; piece < PIECES; piece++) {
        work(TOTAL_STEPS / PIECES);
    }
}

static void tasks(unsigned unused)
{
    (void)unused;
#pragma omp parallel
#pragma omp single
    for (unsigned piece = 0; piece < PIECES / 4; piece++) {
#pragma omp task
        work(4 * TOTAL_STEPS / PIECES);
    }
}

static void brief_critical(unsigned unused)
{
    (void)unused;
#pragma omp parallel for
    for (unsigned piece = 0; piece < PIECES; piece++) {
        work(TOTAL_STEPS / PIECES);
#pragma omp critical
        counter++;
    }
}

static void one_critical(unsigned unused)
{
    (void)unused;
#pragma omp parallel for
    for (unsigned piece = 0; piece < 16 * ROUNDS; piece++) {
#pragma omp critical
        work(TOTAL_STEPS / 16 / ROUNDS);
    }
}

static void barrier_turns(unsigned unused)
{
    (void)unused;
#pragma omp parallel
    for (unsigned round = 0; round < 16 * ROUNDS; round++) {
        work(round % threads == (unsigned)omp_get_thread_num() ? TOTAL_STEPS / 16 / ROUNDS : 0);
#pragma omp barrier
    }
}

static void single_rounds(unsigned unused)
{
    (void)unused;
    for (unsigned round = 0; round < ROUNDS; round++) {
#pragma omp parallel
#pragma omp single
        work(TOTAL_STEPS / ROUNDS);
    }
}

static void count_cpus(unsigned unused)
{
    (void)unused;
    printf("%d %d\n", omp_get_num_procs(), default_threads);
}

static const struct pattern patterns[] = {
    {"count-cpus", count_cpus},
    {"balanced-loop", balanced_loop},
    {"reduction", reduction},
    {"dynamic-loop", dynamic_loop},
    {"tasks", tasks},
    {"brief-critical", brief_critical},
    {"one-critical", one_critical},
    {"barrier-turns", barrier_turns},
    {"single-rounds", single_rounds},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    default_threads = omp_get_max_threads();
    omp_set_num_threads((int)threads);
    pattern->body(0);
    return 0;
}
