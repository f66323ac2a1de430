/*
 * Placement of a netlist on a chip by simulated annealing. Every thread picks random pairs of
 * elements from the whole netlist, and swaps them if that shortens their wires, or by chance if it
 * does not. Nearly every access is to a random line, which any thread may have written.
 *
 * A swap is priced without synchronisation. If it is accepted, the thread claims both elements by
 * compare-and-swap and prices it again; on meeting another's claim it gives up, and never waits.
 * Claims and reads are sequentially consistent, so of two threads moving the ends of one wire at
 * least one sees the other, and the gain that each books is exact.
 *
 * Checks: every site holds one element, and the wires, measured afresh, are shorter by that gain.
 */
#include <stdatomic.h>
#include <stdlib.h>

#include "harness.h"

enum {
    FANOUT = 3,
    WIRES = 2 * FANOUT,
    TEMPERATURE_STEPS = 6
};

/* A location is one word: x, then y, then the claim. */
enum {
    COORDINATE_BITS = 15,
    COORDINATE_MASK = (1 << COORDINATE_BITS) - 1,
    CLAIMED = 1 << (2 * COORDINATE_BITS),
};

static const double COOLING = 0.4;

static const struct workload ANNEAL = {.name = "anneal",
                                       .unit = "elements",
                                       .default_size = 100000,
                                       .min_size = 64,
                                       .max_size = 1 << 26};

struct element {
    _Atomic uint32_t location;
    uint32_t wired_to[WIRES]; /* those it drives, then those that drive it */
};

struct netlist {
    uint32_t count;
    uint32_t width; /* sites in a row of the chip */
    struct element *elements;
    atomic_bool *occupied; /* by site, for the check */
};

struct swap {
    uint32_t element[2];
    uint32_t location[2];
};

static uint32_t x_of(uint32_t location)
{
    return location & COORDINATE_MASK;
}

static uint32_t y_of(uint32_t location)
{
    return (location >> COORDINATE_BITS) & COORDINATE_MASK;
}

static int distance(uint32_t a, uint32_t b)
{
    return abs((int)x_of(a) - (int)x_of(b)) + abs((int)y_of(a) - (int)y_of(b));
}

static uint32_t location_of(const struct netlist *netlist, size_t element)
{
    return atomic_load(&netlist->elements[element].location);
}

static bool coprime(uint32_t a, uint32_t b)
{
    while (b != 0) {
        uint32_t remainder = a % b;
        a = b;
        b = remainder;
    }
    return a == 1;
}

/* Each output is wired by a permutation, so that no two threads write the same input. */
static void initialise(const struct worker *self, const struct netlist *netlist)
{
    struct range own = worker_share(self, netlist->count);
    for (uint32_t i = (uint32_t)own.begin; i < own.end; i++) {
        uint32_t location = (i / netlist->width) << COORDINATE_BITS | i % netlist->width;
        atomic_init(&netlist->elements[i].location, location);
        atomic_init(&netlist->occupied[i], false);
    }
    uint64_t common_random = 0;
    for (size_t output = 0; output < FANOUT; output++) {
        uint32_t offset = random_below(&common_random, netlist->count);
        uint32_t stride = netlist->count / 4 + random_below(&common_random, netlist->count / 2);
        while (!coprime(stride, netlist->count)) {
            stride++;
        }
        for (size_t i = own.begin; i < own.end; i++) {
            size_t driven = (i * stride + offset) % netlist->count;
            netlist->elements[i].wired_to[output] = (uint32_t)driven;
            netlist->elements[driven].wired_to[FANOUT + output] = (uint32_t)i;
        }
    }
}

/* Finds how much shorter the wires would be. False if one leads to a claimed element. */
static bool price(const struct netlist *netlist, const struct swap *swap, int *gain)
{
    uint32_t seen = 0;
    int sum = 0;
    for (size_t end = 0; end < 2; end++) {
        const struct element *element = &netlist->elements[swap->element[end]];
        for (size_t wire = 0; wire < WIRES; wire++) {
            uint32_t other = element->wired_to[wire];
            if (other != swap->element[0] && other != swap->element[1]) {
                uint32_t there = location_of(netlist, other);
                sum +=
                    distance(swap->location[end], there) - distance(swap->location[1 - end], there);
                seen |= there;
            }
        }
    }
    *gain = sum;
    return (seen & CLAIMED) == 0;
}

static bool claim(_Atomic uint32_t *location, uint32_t expected)
{
    return (expected & CLAIMED) == 0 &&
           atomic_compare_exchange_strong(location, &expected, expected | CLAIMED);
}

/* Returns the gain, which is zero if another thread was in the way. */
static int commit(const struct netlist *netlist, const struct swap *swap)
{
    _Atomic uint32_t *first = &netlist->elements[swap->element[0]].location;
    _Atomic uint32_t *second = &netlist->elements[swap->element[1]].location;
    if (!claim(first, swap->location[0])) {
        return 0;
    }
    if (!claim(second, swap->location[1])) {
        atomic_store(first, swap->location[0]);
        return 0;
    }
    int gain = 0;
    bool clear = price(netlist, swap, &gain);
    atomic_store(first, swap->location[clear ? 1 : 0]);
    atomic_store(second, swap->location[clear ? 0 : 1]);
    return clear ? gain : 0;
}

static int try_swap(const struct netlist *netlist, double temperature, uint64_t *random)
{
    struct swap swap;
    for (size_t end = 0; end < 2; end++) {
        swap.element[end] = random_below(random, netlist->count);
        swap.location[end] = location_of(netlist, swap.element[end]);
    }
    int gain = 0;
    bool accepted = price(netlist, &swap, &gain) &&
                    (gain > 0 || random_between(random, 0, 1) < exp(gain / temperature));
    return accepted ? commit(netlist, &swap) : 0;
}

/* A whole number that a double holds exactly. */
static double wire_length(struct worker *self, const struct netlist *netlist)
{
    struct range own = worker_share(self, netlist->count);
    int64_t length = 0;
    for (size_t i = own.begin; i < own.end; i++) {
        for (size_t output = 0; output < FANOUT; output++) {
            length += distance(location_of(netlist, i),
                               location_of(netlist, netlist->elements[i].wired_to[output]));
        }
    }
    return team_sum(self, (double)length);
}

static bool sites_are_distinct(const struct worker *self, const struct netlist *netlist)
{
    struct range own = worker_share(self, netlist->count);
    for (size_t i = own.begin; i < own.end; i++) {
        uint32_t location = location_of(netlist, i);
        uint32_t site = y_of(location) * netlist->width + x_of(location);
        if ((location & CLAIMED) != 0 || site >= netlist->count ||
            atomic_exchange(&netlist->occupied[site], true)) {
            return false;
        }
    }
    return true;
}

static bool work(struct worker *self, void *shared)
{
    const struct netlist *netlist = shared;
    initialise(self, netlist);
    team_barrier(self);
    double length_before = wire_length(self, netlist);

    struct range swaps = worker_share(self, netlist->count / 2);
    double temperature = netlist->width / 2.0;
    int64_t own_gain = 0;
    for (size_t step = 0; step < TEMPERATURE_STEPS; step++) {
        for (size_t i = swaps.begin; i < swaps.end; i++) {
            own_gain += try_swap(netlist, temperature, &self->random);
        }
        temperature *= COOLING;
        team_barrier(self);
    }

    double gain = team_sum(self, (double)own_gain);
    double length_after = wire_length(self, netlist);
    return gain > 0 && length_after == length_before - gain && sites_are_distinct(self, netlist);
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&ANNEAL, argc, argv);
    struct netlist netlist = {.count = (uint32_t)job.size,
                              .width = (uint32_t)ceil(sqrt((double)job.size))};
    netlist.elements = allocate(netlist.count, sizeof *netlist.elements);
    netlist.occupied = allocate(netlist.count, sizeof *netlist.occupied);
    bool correct = team_run(job.threads, work, &netlist);
    free(netlist.elements);
    free(netlist.occupied);
    return job_report(&job, correct);
}
