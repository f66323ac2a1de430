#include "par/phaser.h"

#include <sched.h>

#include "support/expect.h"
#include "support/race.h"

#define PHASES 300

static struct phaser phaser;

TestSuite(par_phaser, .timeout = 120);

Test(par_phaser, a_party_works_between_arriving_and_the_end_of_the_phase)
{
    phaser_init(&phaser, 3, false);
    for (uint32_t phase = 0; phase < 3; phase++) {
        cr_expect_not(phaser_arrive(&phaser));
        cr_expect_not(phaser_arrive(&phaser));
        cr_expect_not(phaser_is_over(&phaser, phase));
        cr_expect(phaser_arrive(&phaser));
        cr_expect_not(phaser_is_over(&phaser, phase));
        phaser_release(&phaser);
        cr_assert(phaser_is_over(&phaser, phase));
        phaser_await(&phaser, phase);
    }
}

/* Only the phaser orders the accesses to these three. */
static uint32_t contributions[MAX_RACERS];
static uint32_t sum;
static uint32_t serial_sections;
static _Atomic uint32_t wrong_sums;

static void add_up_each_phase(uint32_t number)
{
    for (uint32_t phase = 0; phase < PHASES; phase++) {
        contributions[number] = phase + 1;
        if (phaser_arrive(&phaser)) {
            sum = 0;
            for (uint32_t i = 0; i < phaser.parties; i++) {
                sum += contributions[i];
            }
            serial_sections++;
            phaser_release(&phaser);
        }
        phaser_await(&phaser, phase);
        if (sum != phaser.parties * (phase + 1)) {
            wrong_sums++;
        }
    }
}

static void expect_lockstep(uint32_t parties, bool crowded)
{
    phaser_init(&phaser, parties, crowded);
    race(parties, add_up_each_phase);
    expect_count(serial_sections, PHASES);
    expect_count(wrong_sums, 0);
}

Test(par_phaser, a_lone_party_is_always_last)
{
    expect_lockstep(1, false);
}

Test(par_phaser, the_serial_section_sees_all_parties_and_is_seen_by_all)
{
    expect_lockstep(2, false);
}

Test(par_phaser, many_parties_share_one_cpu)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    cr_assert_eq(sched_setaffinity(0, sizeof one, &one), 0);
    expect_lockstep(16, true);
}

static _Atomic uint32_t woken;

static void release_once_the_others_sleep(uint32_t number)
{
    if (number == 0) {
        while (atomic_load(&phaser.sleepers) < phaser.parties - 1) {
            sched_yield();
        }
        sum = 1;
    }
    if (phaser_arrive(&phaser)) {
        phaser_release(&phaser);
    } else {
        phaser_await(&phaser, 0);
        woken += sum;
    }
}

Test(par_phaser, waiters_fall_asleep_and_are_all_woken)
{
    for (uint32_t crowded = 0; crowded < 2; crowded++) {
        woken = 0;
        sum = 0;
        phaser_init(&phaser, 4, crowded != 0);
        race(4, release_once_the_others_sleep);
        expect_count(woken, 3);
        expect_count(phaser.sleepers, 0);
    }
}
