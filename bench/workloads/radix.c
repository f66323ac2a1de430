/*
 * Radix sort of random 32-bit keys, least significant digit first. In each pass a thread counts the
 * digits in its share of the keys, the team turns the counts into positions, and each thread
 * scatters its keys to them: all-to-all writes, with false sharing where two threads' runs meet.
 *
 * Checks: the keys end in order, and the sum of their hashes is unchanged.
 */
#include <stdlib.h>

#include "harness.h"

enum {
    KEY_BITS = 32,
    DIGIT_BITS = 8,
    RADIX = 1 << DIGIT_BITS
};

static const struct workload RADIX_SORT = {
    .name = "radix", .unit = "keys", .default_size = 1 << 21, .min_size = 2, .max_size = 1 << 28};

struct histogram {
    uint32_t count[RADIX];
};

struct sort {
    size_t count;
    uint32_t *keys;
    uint32_t *spare;
    struct histogram *by_thread;
    struct histogram *total;
};

static size_t digit_of(uint32_t key, unsigned shift)
{
    return (key >> shift) % RADIX;
}

/* Replaces each thread's count of a digit with the count in all the threads before it. */
static void scan_over_threads(const struct worker *self, const struct sort *sort)
{
    struct range digits = worker_share(self, RADIX);
    for (size_t digit = digits.begin; digit < digits.end; digit++) {
        uint32_t before = 0;
        for (size_t thread = 0; thread < self->threads; thread++) {
            uint32_t count = sort->by_thread[thread].count[digit];
            sort->by_thread[thread].count[digit] = before;
            before += count;
        }
        sort->total->count[digit] = before;
    }
}

static void sort_by_digit(struct worker *self, const struct sort *sort, uint32_t *to,
                          const uint32_t *from, unsigned shift)
{
    struct range keys = worker_share(self, sort->count);
    struct histogram *own = &sort->by_thread[self->id];
    *own = (struct histogram){{0}};
    for (size_t i = keys.begin; i < keys.end; i++) {
        own->count[digit_of(from[i], shift)]++;
    }
    team_barrier(self);

    scan_over_threads(self, sort);
    team_barrier(self);

    uint32_t next[RADIX];
    uint32_t smaller = 0;
    for (size_t digit = 0; digit < RADIX; digit++) {
        next[digit] = smaller + own->count[digit];
        smaller += sort->total->count[digit];
    }
    for (size_t i = keys.begin; i < keys.end; i++) {
        to[next[digit_of(from[i], shift)]++] = from[i];
    }
    team_barrier(self);
}

/* Hashes have 24 bits, so a double holds the sum exactly, in whatever order it is taken. */
static double checksum(struct worker *self, const struct sort *sort)
{
    struct range keys = worker_share(self, sort->count);
    uint64_t sum = 0;
    for (size_t i = keys.begin; i < keys.end; i++) {
        sum += scramble(sort->keys[i]) >> 40;
    }
    return team_sum(self, (double)sum);
}

static bool in_order(const struct worker *self, const struct sort *sort)
{
    struct range pairs = worker_share(self, sort->count - 1);
    for (size_t i = pairs.begin; i < pairs.end; i++) {
        if (sort->keys[i] > sort->keys[i + 1]) {
            return false;
        }
    }
    return true;
}

static bool work(struct worker *self, void *shared)
{
    const struct sort *sort = shared;
    struct range keys = worker_share(self, sort->count);
    for (size_t i = keys.begin; i < keys.end; i++) {
        sort->keys[i] = (uint32_t)random_bits(&self->random);
    }
    double before = checksum(self, sort);
    for (unsigned shift = 0; shift < KEY_BITS; shift += 2 * DIGIT_BITS) {
        sort_by_digit(self, sort, sort->spare, sort->keys, shift);
        sort_by_digit(self, sort, sort->keys, sort->spare, shift + DIGIT_BITS);
    }
    return checksum(self, sort) == before && in_order(self, sort);
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&RADIX_SORT, argc, argv);
    struct sort sort = {.count = job.size};
    sort.keys = allocate(sort.count, sizeof *sort.keys);
    sort.spare = allocate(sort.count, sizeof *sort.spare);
    sort.by_thread = allocate(job.threads, sizeof *sort.by_thread);
    sort.total = allocate(1, sizeof *sort.total);
    bool correct = team_run(job.threads, work, &sort);
    free(sort.keys);
    free(sort.spare);
    free(sort.by_thread);
    free(sort.total);
    return job_report(&job, correct);
}
