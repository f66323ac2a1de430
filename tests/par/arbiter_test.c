#include "par/arbiter.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <criterion/criterion.h>

#include "par/port_slots.h"
#include "par/port_waitfree.h"

/* The smallest ring, so that laps are reused and backlogs overflow. */
#define RING_CYCLES UINT64_C(512)
#define ROW_COUNT 6
#define RACERS 4
#define RACE_REQUESTS 20000

static const struct port ports[] = {{0, 1}, {1, 3}, {4, 2}};
static const enum arbiter_kind kinds[] = {ARBITER_LOCKED, ARBITER_WAITFREE};

struct booking {
    uint32_t port;
    uint32_t length;
    uint64_t earliest;
    uint64_t start;
};

static uint32_t random_below(uint64_t *seed, uint32_t limit)
{
    *seed = *seed * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(*seed >> 33) % limit;
}

/* Mostly short and near; some cross several words, and some lie rings ahead. */
static struct booking random_booking(uint64_t *seed, uint64_t now)
{
    struct booking booking = {.port = random_below(seed, COUNT_OF(ports))};
    booking.length = 1 + random_below(seed, random_below(seed, 16) == 0 ? 100 : 6);
    booking.earliest = now + random_below(seed, random_below(seed, 512) == 0 ? 6000 : 40);
    return booking;
}

/* Time stands still for the last part of every 1000 requests, which builds a backlog. */
static uint64_t cycles_after(uint32_t request, uint32_t step_cycles)
{
    return request % 1000 < 600 ? step_cycles : 0;
}

Test(arbiter, one_thread_gets_the_grants_of_the_lock_free_port)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        struct port_set plain;
        struct port_set set;
        cr_assert(port_set_init(&plain, ROW_COUNT, RING_CYCLES));
        cr_assert(port_set_init(&set, ROW_COUNT, RING_CYCLES));
        struct arbiter *arbiter = arbiter_create(kinds[k], &set, ARBITER_MAX_THREADS);
        cr_assert_not_null(arbiter);
        uint64_t seed = 1;
        uint64_t now = 0;
        uint32_t differences = 0;
        for (uint32_t i = 0; i < 50000; i++) {
            struct booking b = random_booking(&seed, now);
            uint32_t thread = random_below(&seed, ARBITER_MAX_THREADS);
            b.earliest = i % 97 == 0 ? now / 2 : b.earliest; /* before the floor */
            differences += arbiter_reserve(arbiter, thread, ports[b.port], b.earliest, b.length) !=
                           port_reserve(&plain, ports[b.port], b.earliest, b.length);
            now += cycles_after(i, 7);
            port_set_advance(&plain, now);
            port_set_advance(&set, now);
        }
        cr_assert_eq(differences, 0);
        arbiter_destroy(arbiter);
        port_set_destroy(&set);
        port_set_destroy(&plain);
    }
}

Test(arbiter, destroying_nothing_is_fine)
{
    arbiter_destroy(NULL);
}

struct race {
    struct port_set set;
    struct arbiter *arbiter;
    bool moves_floor;
    pthread_barrier_t start;
    _Atomic uint64_t clock;
    _Atomic uint64_t promises[RACERS];
    atomic_flag is_advancing;
    struct booking bookings[RACERS][RACE_REQUESTS];
};

struct racer {
    struct race *race;
    uint32_t thread;
    pthread_t handle;
};

static void advance_floor(struct race *race)
{
    if (!atomic_flag_test_and_set(&race->is_advancing)) {
        uint64_t floor = atomic_load(&race->clock);
        for (uint32_t i = 0; i < RACERS; i++) {
            floor = min_u64(floor, atomic_load(&race->promises[i]));
        }
        port_set_advance(&race->set, floor);
        atomic_flag_clear(&race->is_advancing);
    }
}

static void stall(int signal_number)
{
    (void)signal_number;
    nanosleep(&(struct timespec){.tv_nsec = 1}, NULL);
}

/* A timer that stalls the calling thread in mid-request, so that a busy host interleaves too. */
static timer_t create_stall_timer(void)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stall, .sa_flags = SA_RESTART}, NULL);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGUSR1};
    event._sigev_un._tid = gettid();
    timer_t timer;
    if (timer_create(CLOCK_MONOTONIC, &event, &timer) != 0) {
        abort();
    }
    return timer;
}

static void *run_racer(void *argument)
{
    struct racer *racer = argument;
    struct race *race = racer->race;
    uint64_t seed = hash_u64(racer->thread + 1);
    timer_t timer = create_stall_timer();
    for (uint32_t i = 0; i < RACE_REQUESTS; i++) {
        if (i % 500 == 0) {
            pthread_barrier_wait(&race->start);
        }
        if (i % 100 == 0) {
            long delay_ns = 2000 + (long)random_below(&seed, 10000);
            timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = delay_ns}, NULL);
        }
        uint64_t now = atomic_fetch_add(&race->clock, cycles_after(i, 7));
        atomic_store(&race->promises[racer->thread], now);
        struct booking *b = &race->bookings[racer->thread][i];
        *b = random_booking(&seed, now);
        b->start =
            arbiter_reserve(race->arbiter, racer->thread, ports[b->port], b->earliest, b->length);
        if (race->moves_floor) {
            advance_floor(race);
        }
    }
    timer_delete(timer);
    return NULL;
}

/* In every cycle the grants fit the port; from the floor on, all its other slots are free. */
static void check_port(struct race *race, uint32_t port)
{
    uint64_t end = atomic_load(&race->clock) + 100000;
    uint8_t *used = calloc(end, 1);
    cr_assert_not_null(used);
    uint32_t misplaced = 0;
    for (uint32_t i = 0; i < RACERS * RACE_REQUESTS; i++) {
        const struct booking *b = &race->bookings[i % RACERS][i / RACERS];
        if (b->start < b->earliest || b->start + b->length > end) {
            misplaced++;
        } else if (b->port == port) {
            for (uint32_t slot = 0; slot < b->length; slot++) {
                used[b->start + slot]++;
            }
        }
    }
    uint64_t floor = atomic_load(&race->set.floor_window) << PORT_WINDOW_BITS;
    uint32_t overbooked = 0;
    uint32_t misrecorded = 0;
    for (uint64_t cycle = 0; cycle < end; cycle++) {
        overbooked += used[cycle] > ports[port].capacity;
        uint32_t busy = 0;
        for (uint32_t i = 0; cycle >= floor && i < ports[port].capacity; i++) {
            struct port row = {ports[port].first_row + i, 1};
            busy += port_find(&race->set, row, cycle, 1, cycle + 1).start != cycle;
        }
        misrecorded += cycle >= floor && busy != used[cycle];
    }
    free(used);
    cr_assert_eq(misplaced, 0);
    cr_assert_eq(overbooked, 0);
    cr_assert_eq(misrecorded, 0);
}

static void run_race(enum arbiter_kind kind, bool moves_floor)
{
    struct race *race = calloc(1, sizeof *race);
    cr_assert_not_null(race);
    cr_assert(port_set_init(&race->set, ROW_COUNT, RING_CYCLES));
    race->arbiter = arbiter_create(kind, &race->set, RACERS);
    cr_assert_not_null(race->arbiter);
    race->moves_floor = moves_floor;
    atomic_flag_clear(&race->is_advancing);
    cr_assert_eq(pthread_barrier_init(&race->start, NULL, RACERS), 0);

    struct racer racers[RACERS];
    for (uint32_t i = 0; i < RACERS; i++) {
        racers[i] = (struct racer){.race = race, .thread = i};
        cr_assert_eq(pthread_create(&racers[i].handle, NULL, run_racer, &racers[i]), 0);
    }
    for (uint32_t i = 0; i < RACERS; i++) {
        pthread_join(racers[i].handle, NULL);
    }

    cr_assert_not_null(atomic_load(&race->set.overflows[0]), "no backlog outran the ring");
    cr_assert_not(atomic_load(&race->set.out_of_memory));
    for (uint32_t port = 0; port < COUNT_OF(ports); port++) {
        check_port(race, port);
    }
    pthread_barrier_destroy(&race->start);
    arbiter_destroy(race->arbiter);
    port_set_destroy(&race->set);
    free(race);
}

Test(arbiter, racing_threads_neither_overbook_nor_lose_a_slot)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        run_race(kinds[k], false);
    }
}

Test(arbiter, the_floor_may_advance_during_a_race)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        run_race(kinds[k], true);
    }
}

static uint64_t reserve(struct port_waitfree *waitfree, uint32_t thread, struct port port,
                        uint64_t earliest, uint32_t length)
{
    port_waitfree_announce(waitfree, thread, port, earliest, length);
    return port_waitfree_complete(waitfree, thread, port);
}

Test(port_waitfree, a_stalled_request_is_booked_once_by_another_thread)
{
    for (uint32_t stalled = 0; stalled < RACERS; stalled++) {
        struct port_set set;
        cr_assert(port_set_init(&set, ROW_COUNT, RING_CYCLES));
        struct port_waitfree *waitfree = port_waitfree_create(&set, RACERS);
        cr_assert_not_null(waitfree);
        uint32_t other = (stalled + 1) % RACERS;

        port_waitfree_announce(waitfree, stalled, ports[0], 120, 10);
        for (uint32_t i = 0; i < 3 * RACERS; i++) {
            cr_assert_eq(reserve(waitfree, other, ports[0], 0, 1), i);
        }
        cr_assert_eq(reserve(waitfree, other, ports[0], 120, 1), 130);
        cr_assert_eq(port_waitfree_complete(waitfree, stalled, ports[0]), 120);
        cr_assert_eq(reserve(waitfree, other, ports[0], 120, 1), 131);

        port_waitfree_destroy(waitfree);
        port_set_destroy(&set);
    }
}

Test(port_waitfree, a_stalled_request_is_not_booked_at_another_port)
{
    struct port_set set;
    cr_assert(port_set_init(&set, ROW_COUNT, RING_CYCLES));
    struct port_waitfree *waitfree = port_waitfree_create(&set, 2);
    cr_assert_not_null(waitfree);

    port_waitfree_announce(waitfree, 0, ports[1], 0, 10);
    for (uint32_t i = 0; i < 8; i++) {
        cr_assert_eq(reserve(waitfree, 1, ports[0], 0, 1), i);
    }
    cr_assert_eq(port_waitfree_complete(waitfree, 0, ports[1]), 0);

    port_waitfree_destroy(waitfree);
    port_set_destroy(&set);
}

Test(port_waitfree, a_late_mark_leaves_the_next_lap_alone)
{
    struct port_set set;
    cr_assert(port_set_init(&set, ROW_COUNT, RING_CYCLES));
    struct port_run run = port_find(&set, ports[0], 30, 4, NEVER);
    port_mark(&set, run, 4);
    cr_assert_eq(port_find(&set, ports[0], 30, 4, NEVER).start, 34);

    port_set_advance(&set, RING_CYCLES);
    cr_assert_eq(port_find(&set, ports[0], RING_CYCLES + 30, 4, NEVER).start, RING_CYCLES + 30);
    port_mark(&set, run, 4);
    cr_assert_eq(port_find(&set, ports[0], RING_CYCLES + 30, 4, NEVER).start, RING_CYCLES + 30);
    cr_assert_null(atomic_load(&set.overflows[0]));
    port_set_destroy(&set);
}
