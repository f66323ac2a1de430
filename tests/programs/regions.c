/* Each thread works for STEPS before a marked region, in it, and after it. */
#include <phasim/roi.h>

#include "hooks.h"
#include "team.h"

#define STEPS 250000

static pthread_barrier_t barrier;

static void mark_together(unsigned id, void (*marker)(void))
{
    work(STEPS);
    pthread_barrier_wait(&barrier);
    if (id == 0) {
        marker();
    }
    pthread_barrier_wait(&barrier);
}

static void header(unsigned id)
{
    mark_together(id, phasim_roi_begin);
    mark_together(id, phasim_roi_end);
    work(STEPS);
}

static void parsec(unsigned id)
{
    mark_together(id, parsec_roi_begin);
    mark_together(id, parsec_roi_end);
    work(STEPS);
}

static void twice(unsigned id)
{
    header(id);
    header(id);
}

static void by_every_thread(unsigned id)
{
    (void)id;
    work(STEPS);
    pthread_barrier_wait(&barrier);
    phasim_roi_begin();
    work(STEPS);
    phasim_roi_end();
    pthread_barrier_wait(&barrier);
    work(STEPS);
}

static const struct pattern patterns[] = {
    {"header", header}, {"parsec", parsec}, {"twice", twice}, {"by-every-thread", by_every_thread},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    unsigned threads;
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_barrier_init(&barrier, NULL, threads);
    run_team(threads, pattern->body);
    return 0;
}
