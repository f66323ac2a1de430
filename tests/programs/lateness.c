/* Two threads whose order feedback keeps only roughly, or has to work for. */
#include <phasim/roi.h>
#include <stdatomic.h>
#include <sys/random.h>
#include <time.h>

#include "team.h"

#define STEPS 100000

static _Alignas(64) _Atomic uint64_t flag;
static pthread_barrier_t barrier;

/* Thread 1 sleeps, and reads the flag once, about 20,000 cycles before thread 0 sets it. */
static void glance(unsigned id)
{
    pthread_barrier_wait(&barrier);
    if (id == 0) {
        work(STEPS + 5000);
        atomic_store_explicit(&flag, 1, memory_order_relaxed);
    } else {
        /* At 1 GHz, this is as long as STEPS. */
        nanosleep(&(struct timespec){.tv_nsec = 4L * STEPS}, NULL);
        puts(atomic_load_explicit(&flag, memory_order_relaxed) != 0 ? "after" : "before");
    }
}

/* Thread 0 spins in vain for 100,000 laps of six instructions, and then works. */
static void give_up(unsigned id)
{
    if (id == 0) {
        uint64_t left = STEPS;
        __asm__ volatile("1:\tpause\n\t"
                         "nop\n\t"
                         "cmpq $0, %1\n\t"
                         "jne 2f\n\t"
                         "sub $1, %0\n\t"
                         "jnz 1b\n"
                         "2:"
                         : "+r"(left)
                         : "m"(flag)
                         : "cc");
        work(STEPS);
    }
}

/* The kernel writes the flag that thread 1 spins on. Thread 0 works on, so time does not stand
 * still. */
static void kernel_write(unsigned id)
{
    if (id == 0) {
        work(STEPS);
        while (flag == 0) {
            if (getrandom(&flag, sizeof flag, 0) < 0) {
                abort();
            }
        }
        work(UINT64_C(8) * STEPS);
        return;
    }
    while (flag == 0) {
        __builtin_ia32_pause();
    }
    work(STEPS);
}

static const struct pattern patterns[] = {
    {"glance", glance},
    {"give-up", give_up},
    {"kernel-write", kernel_write},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    unsigned threads;
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    pthread_barrier_init(&barrier, NULL, threads);
    phasim_roi_begin();
    run_team(threads, pattern->body);
    phasim_roi_end();
    return 0;
}
