/*
 * Conjugate gradients on a sparse matrix in compressed rows. Each iteration streams the whole
 * matrix, gathers from a vector that other threads have just written, and makes two reductions. At
 * the default size the data is larger than the default machine's L2.
 *
 * Check: the solution is close to the one from which the right-hand side was made.
 */
#include <stdlib.h>

#include "harness.h"

enum {
    BANDS = 4,
    ROW_ENTRIES = 2 * BANDS + 1,
    ITERATIONS = 6
};

/* The matrix's condition number is under 3, so each iteration leaves about a quarter of the error.
 */
#define DIAGONAL (4.0 * BANDS)
#define TOLERANCE 0.01

static const struct workload SPARSE = {
    .name = "sparse", .unit = "rows", .default_size = 300000, .min_size = 2, .max_size = 1 << 26};

struct system {
    size_t count;
    uint32_t *row_starts;
    uint32_t *columns;
    double *values;
    double *solution;
    double *residual;
    double *direction;
    double *product;
};

static double fraction_of(uint64_t number)
{
    return (double)(scramble(number) >> 11) * 0x1p-53;
}

/* The bands lie ever further from the diagonal, and wrap round. */
static void make_row(const struct system *system, size_t row)
{
    size_t count = system->count;
    const size_t distances[BANDS] = {1, count / 4096 + 2, count / 60 + 3, count / 3 + 4};
    size_t entry = row * ROW_ENTRIES;
    system->row_starts[row + 1] = (uint32_t)(entry + ROW_ENTRIES);
    system->columns[entry] = (uint32_t)row;
    system->values[entry++] = DIAGONAL;
    for (size_t band = 0; band < BANDS; band++) {
        size_t after = (row + distances[band]) % count;
        size_t before = (row + count - distances[band] % count) % count;
        system->columns[entry] = (uint32_t)after;
        system->values[entry++] = -(double)((row + band) % 8) / 8;
        system->columns[entry] = (uint32_t)before;
        system->values[entry++] = -(double)((before + band) % 8) / 8;
    }
}

/* Returns the thread's part of the product's dot product with the direction. */
static double multiply(const struct system *system, struct range rows)
{
    double dot = 0;
    for (size_t row = rows.begin; row < rows.end; row++) {
        double sum = 0;
        for (size_t entry = system->row_starts[row]; entry < system->row_starts[row + 1]; entry++) {
            sum += system->values[entry] * system->direction[system->columns[entry]];
        }
        system->product[row] = sum;
        dot += sum * system->direction[row];
    }
    return dot;
}

/* Returns the residual's squared length. */
static double set_up(struct worker *self, const struct system *system, struct range rows)
{
    for (size_t row = rows.begin; row < rows.end; row++) {
        make_row(system, row);
        system->direction[row] = fraction_of(row + 1);
    }
    team_barrier(self);
    multiply(system, rows);
    team_barrier(self);
    double square = 0;
    for (size_t row = rows.begin; row < rows.end; row++) {
        system->solution[row] = 0;
        system->residual[row] = system->direction[row] = system->product[row];
        square += system->product[row] * system->product[row];
    }
    return team_sum(self, square);
}

static double iterate(struct worker *self, const struct system *system, struct range rows,
                      double square)
{
    double step = square / team_sum(self, multiply(system, rows));
    double next_square = 0;
    for (size_t row = rows.begin; row < rows.end; row++) {
        system->solution[row] += step * system->direction[row];
        system->residual[row] -= step * system->product[row];
        next_square += system->residual[row] * system->residual[row];
    }
    next_square = team_sum(self, next_square);
    double kept = next_square / square;
    for (size_t row = rows.begin; row < rows.end; row++) {
        system->direction[row] = system->residual[row] + kept * system->direction[row];
    }
    team_barrier(self);
    return next_square;
}

static bool work(struct worker *self, void *shared)
{
    const struct system *system = shared;
    struct range rows = worker_share(self, system->count);
    double square = set_up(self, system, rows);
    for (int i = 0; i < ITERATIONS && square > 0; i++) {
        square = iterate(self, system, rows, square);
    }
    double error = 0;
    for (size_t row = rows.begin; row < rows.end; row++) {
        error = larger(error, fabs(system->solution[row] - fraction_of(row + 1)));
    }
    return error < TOLERANCE;
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&SPARSE, argc, argv);
    size_t count = job.size;
    struct system system = {count,
                            allocate(count + 1, sizeof(uint32_t)),
                            allocate(count * ROW_ENTRIES, sizeof(uint32_t)),
                            allocate(count * ROW_ENTRIES, sizeof(double)),
                            allocate(count, sizeof(double)),
                            allocate(count, sizeof(double)),
                            allocate(count, sizeof(double)),
                            allocate(count, sizeof(double))};
    system.row_starts[0] = 0;
    bool correct = team_run(job.threads, work, &system);
    free(system.row_starts);
    free(system.columns);
    free(system.values);
    free(system.solution);
    free(system.residual);
    free(system.direction);
    free(system.product);
    return job_report(&job, correct);
}
