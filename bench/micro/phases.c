#include "micro.h"
#include "par/phaser.h"

#define PHASES 20000

struct team {
    struct phaser phaser;
    bool works_between_points;
    uint32_t mean_work;
};

static void work(const struct team *team, uint64_t *random)
{
    *random = hash_u64(*random) + 1;
    uint64_t state = *random;
    for (uint64_t steps = (*random >> 32) % (2 * team->mean_work + 1); steps > 0; steps--) {
        state = hash_u64(state) + 1;
        __asm__ volatile("" : "+r"(state));
    }
}

static void meet(void *shared, uint32_t thread)
{
    struct team *team = shared;
    uint64_t random = thread + 1;
    for (uint32_t phase = 0; phase < PHASES; phase++) {
        if (!team->works_between_points) {
            work(team, &random);
        }
        if (phaser_arrive(&team->phaser)) {
            phaser_release(&team->phaser);
        }
        if (team->works_between_points) {
            work(team, &random);
        }
        phaser_await(&team->phaser, phase);
    }
}

double time_phases(bool works_between_points, uint32_t mean_work)
{
    struct team team = {.works_between_points = works_between_points, .mean_work = mean_work};
    phaser_init(&team.phaser, 2, false);
    return run_threads(2, meet, &team) / PHASES;
}
