/* Each thread works for STEPS before a marked region, in it, and after it. */
#include <phasim/roi.h>
#include <unistd.h>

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

/* It must stay a function, with calls of its own. */
static __attribute__((noinline)) void kernel(void)
{
    work(STEPS);
    getppid();
    __asm__ volatile("");
}

static void calls(unsigned id)
{
    (void)id;
    for (int i = 0; i < 2; i++) {
        work(STEPS);
        pthread_barrier_wait(&barrier);
        kernel();
        pthread_barrier_wait(&barrier);
    }
}

static void plain(unsigned id)
{
    (void)id;
    work(STEPS);
}

static void unended(unsigned id)
{
    mark_together(id, phasim_roi_begin);
}

static void unbegun(unsigned id)
{
    mark_together(id, phasim_roi_end);
    header(id);
}

static const struct pattern patterns[] = {
    {"header", header},   {"parsec", parsec},
    {"twice", twice},     {"by-every-thread", by_every_thread},
    {"calls", calls},     {"serial-ends", plain},
    {"unended", unended}, {"unbegun", unbegun},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    unsigned threads;
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_barrier_init(&barrier, NULL, threads);
    work(pattern->body == plain ? STEPS : 0);
    run_team(threads, pattern->body);
    work(pattern->body == plain ? STEPS : 0);
    return 0;
}
