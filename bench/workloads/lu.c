/*
 * Blocked, right-looking LU factorisation of a dense matrix, which is diagonally dominant and so
 * needs no pivoting. Each block is contiguous, and blocks are dealt cyclically over a rectangle of
 * threads. Only its owner writes a block. Threads fall idle as the trailing matrix shrinks.
 *
 * Check: for a random vector x, L (U x) against the A x taken before the factorisation.
 */
#include <stdlib.h>

#include "harness.h"

enum {
    BLOCK = 16
};

static const double TOLERANCE = 1e-12; /* for each row of the matrix */

static const struct workload LU = {.name = "lu",
                                   .unit = "rows",
                                   .default_size = 512,
                                   .min_size = BLOCK,
                                   .max_size = 16384,
                                   .size_multiple = BLOCK};

struct block {
    double at[BLOCK][BLOCK];
};

struct lu {
    size_t order;
    size_t blocks; /* along one side */
    struct block *matrix;
    double *x;
    double *a_x;
    double *u_x;
};

static struct block *block_at(const struct lu *lu, size_t row, size_t column)
{
    return &lu->matrix[row * lu->blocks + column];
}

/* The first index from `start` on that falls to `owner` when indices are dealt to `owners`. */
static size_t first_owned(size_t start, size_t owner, size_t owners)
{
    return start + (owner + owners - start % owners) % owners;
}

static void fill_block(struct block *block, double diagonal, uint64_t *random)
{
    for (size_t i = 0; i < BLOCK; i++) {
        for (size_t j = 0; j < BLOCK; j++) {
            block->at[i][j] = random_between(random, -1, 1);
        }
        block->at[i][i] += diagonal;
    }
}

static void initialise(struct worker *self, const struct lu *lu)
{
    struct tile tile = worker_tile(self);
    for (size_t i = tile.row; i < lu->blocks; i += tile.rows) {
        for (size_t j = tile.column; j < lu->blocks; j += tile.columns) {
            fill_block(block_at(lu, i, j), i == j ? (double)lu->order : 0, &self->random);
        }
    }
    struct range rows = worker_share(self, lu->order);
    for (size_t i = rows.begin; i < rows.end; i++) {
        lu->x[i] = random_between(&self->random, 1, 2);
    }
}

static void subtract_multiple(double *restrict row, const double *restrict other, double factor,
                              size_t first)
{
    for (size_t j = first; j < BLOCK; j++) {
        row[j] -= factor * other[j];
    }
}

static void factor_diagonal(struct block *block)
{
    for (size_t k = 0; k < BLOCK; k++) {
        for (size_t i = k + 1; i < BLOCK; i++) {
            block->at[i][k] /= block->at[k][k];
            subtract_multiple(block->at[i], block->at[k], block->at[i][k], k + 1);
        }
    }
}

/* Turns a block below the diagonal into a block of L. */
static void solve_lower(struct block *block, const struct block *diagonal)
{
    for (size_t i = 0; i < BLOCK; i++) {
        for (size_t k = 0; k < BLOCK; k++) {
            block->at[i][k] /= diagonal->at[k][k];
            subtract_multiple(block->at[i], diagonal->at[k], block->at[i][k], k + 1);
        }
    }
}

/* Turns a block to the right of the diagonal into a block of U. */
static void solve_upper(struct block *block, const struct block *diagonal)
{
    for (size_t i = 1; i < BLOCK; i++) {
        for (size_t k = 0; k < i; k++) {
            subtract_multiple(block->at[i], block->at[k], diagonal->at[i][k], 0);
        }
    }
}

static void subtract_product(struct block *block, const struct block *lower,
                             const struct block *upper)
{
    for (size_t i = 0; i < BLOCK; i++) {
        for (size_t k = 0; k < BLOCK; k++) {
            subtract_multiple(block->at[i], upper->at[k], lower->at[i][k], 0);
        }
    }
}

static void factor(struct worker *self, const struct lu *lu)
{
    struct tile tile = worker_tile(self);
    for (size_t k = 0; k < lu->blocks; k++) {
        bool in_row = k % tile.rows == tile.row;
        bool in_column = k % tile.columns == tile.column;
        size_t top = first_owned(k + 1, tile.row, tile.rows);
        size_t left = first_owned(k + 1, tile.column, tile.columns);

        struct block *diagonal = block_at(lu, k, k);
        if (in_row && in_column) {
            factor_diagonal(diagonal);
        }
        team_barrier(self);

        for (size_t i = top; in_column && i < lu->blocks; i += tile.rows) {
            solve_lower(block_at(lu, i, k), diagonal);
        }
        for (size_t j = left; in_row && j < lu->blocks; j += tile.columns) {
            solve_upper(block_at(lu, k, j), diagonal);
        }
        team_barrier(self);

        for (size_t i = top; i < lu->blocks; i += tile.rows) {
            for (size_t j = left; j < lu->blocks; j += tile.columns) {
                subtract_product(block_at(lu, i, j), block_at(lu, i, k), block_at(lu, k, j));
            }
        }
    }
}

static double row_times_vector(const struct lu *lu, size_t row, struct range columns,
                               const double *vector)
{
    double sum = 0;
    for (size_t j = columns.begin; j < columns.end; j++) {
        sum += block_at(lu, row / BLOCK, j / BLOCK)->at[row % BLOCK][j % BLOCK] * vector[j];
    }
    return sum;
}

static bool factors_give_product(struct worker *self, const struct lu *lu)
{
    struct range rows = worker_share(self, lu->order);
    for (size_t i = rows.begin; i < rows.end; i++) {
        lu->u_x[i] = row_times_vector(lu, i, (struct range){i, lu->order}, lu->x);
    }
    team_barrier(self);
    double error = 0;
    for (size_t i = rows.begin; i < rows.end; i++) {
        double l_u_x = lu->u_x[i] + row_times_vector(lu, i, (struct range){0, i}, lu->u_x);
        error = larger(error, fabs(l_u_x - lu->a_x[i]));
    }
    return error < TOLERANCE * (double)lu->order;
}

static bool work(struct worker *self, void *shared)
{
    const struct lu *lu = shared;
    initialise(self, lu);
    team_barrier(self);
    struct range rows = worker_share(self, lu->order);
    for (size_t i = rows.begin; i < rows.end; i++) {
        lu->a_x[i] = row_times_vector(lu, i, (struct range){0, lu->order}, lu->x);
    }
    team_barrier(self);
    factor(self, lu);
    return factors_give_product(self, lu);
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&LU, argc, argv);
    struct lu lu = {.order = job.size, .blocks = job.size / BLOCK};
    lu.matrix = allocate(lu.blocks * lu.blocks, sizeof *lu.matrix);
    lu.x = allocate(lu.order, sizeof *lu.x);
    lu.a_x = allocate(lu.order, sizeof *lu.a_x);
    lu.u_x = allocate(lu.order, sizeof *lu.u_x);
    bool correct = team_run(job.threads, work, &lu);
    free(lu.matrix);
    free(lu.x);
    free(lu.a_x);
    free(lu.u_x);
    return job_report(&job, correct);
}
