/* Runs one function on several host threads at once. */
#ifndef PHASIM_TESTS_SUPPORT_RACE_H
#define PHASIM_TESTS_SUPPORT_RACE_H

#include <criterion/criterion.h>
#include <pthread.h>
#include <stdint.h>

#define MAX_RACERS 64

struct racer {
    pthread_t handle;
    pthread_barrier_t *start;
    void (*run)(uint32_t number);
    uint32_t number;
};

static inline void *racer_main(void *argument)
{
    const struct racer *racer = argument;
    pthread_barrier_wait(racer->start);
    racer->run(racer->number);
    return NULL;
}

/* Returns when all have finished. They must leave the assertions to the caller. */
static inline void race(uint32_t count, void (*run)(uint32_t number))
{
    struct racer racers[MAX_RACERS];
    pthread_barrier_t start;
    cr_assert_leq(count, MAX_RACERS);
    pthread_barrier_init(&start, NULL, count);
    for (uint32_t i = 0; i < count; i++) {
        racers[i] = (struct racer){.start = &start, .run = run, .number = i};
        cr_assert_eq(pthread_create(&racers[i].handle, NULL, racer_main, &racers[i]), 0);
    }
    for (uint32_t i = 0; i < count; i++) {
        pthread_join(racers[i].handle, NULL);
    }
    pthread_barrier_destroy(&start);
}

#endif
