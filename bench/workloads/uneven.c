/*
 * Uneven phases: each thread switches at random between short loops that run several instructions
 * a cycle and chains of divisions that run hardly any. The host time that an epoch takes so varies
 * from thread to thread and from epoch to epoch. SIZE is the number of phases, over all threads.
 */
#include "harness.h"

#define MAX_TERMS 2000
#define MAX_STEPS 90

static const struct workload UNEVEN = {
    .name = "uneven", .unit = "phases", .default_size = 100000, .min_size = 1, .max_size = 1 << 30};

/* The sum of the first odd numbers is a square. */
static bool add_odd_numbers(uint64_t terms)
{
    uint64_t sum = 0;
    for (uint64_t i = 0; i < terms; i++) {
        sum += 2 * i + 1;
        /* The compiler knows that too. */
        __asm__ volatile("" : "+r"(sum));
    }
    return sum == terms * terms;
}

/* Euclid's algorithm takes one step for each number in Fibonacci's series. */
static bool divide_fibonacci_numbers(const uint64_t *series, uint32_t steps)
{
    uint64_t larger_one = series[steps + 1];
    uint64_t smaller = series[steps];
    uint32_t taken = 0;
    for (; smaller != 0; taken++) {
        uint64_t remainder = larger_one % smaller;
        larger_one = smaller;
        smaller = remainder;
    }
    return larger_one == 1 && taken == steps;
}

static bool work(struct worker *self, void *shared)
{
    const struct job *job = shared;
    uint64_t series[MAX_STEPS + 2] = {1, 1};
    for (size_t i = 2; i < MAX_STEPS + 2; i++) {
        series[i] = series[i - 1] + series[i - 2];
    }
    bool correct = true;
    struct range share = worker_share(self, job->size);
    for (size_t phase = share.begin; phase < share.end; phase++) {
        correct &=
            random_below(&self->random, 2) == 0
                ? add_odd_numbers(random_below(&self->random, MAX_TERMS))
                : divide_fibonacci_numbers(series, 1 + random_below(&self->random, MAX_STEPS));
    }
    return correct;
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&UNEVEN, argc, argv);
    return job_report(&job, team_run(job.threads, work, &job));
}
