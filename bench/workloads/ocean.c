/*
 * Viscous decay of the currents in a square basin. Each implicit time step solves a Helmholtz
 * equation for the stream function by red-black over-relaxation of a five-point stencil, until a
 * global reduction finds the residual small. A thread owns a rectangle of the grid, and shares its
 * edges with four neighbours.
 *
 * Check: the flow starts as two eigenvectors of the stencil, whose decay is known in closed form.
 */
#include <stdlib.h>

#include "harness.h"

enum {
    TIME_STEPS = 4,
    MAX_SWEEPS = 100,
    MODES = 2
};

static const double VISCOSITY = 1;     /* in grid spacings squared for each time step */
static const double RELAXATION = 1.25; /* the optimum for that viscosity */
static const double RESIDUAL_LIMIT = 1e-6;
static const double TOLERANCE = 1e-5;

static const struct workload OCEAN = {.name = "ocean",
                                      .unit = "points a side",
                                      .default_size = 512,
                                      .min_size = 2,
                                      .max_size = 16384};

/* A standing wave along one side, zero at both shores. */
struct wave {
    double radians_per_point;
    double *height;
};

struct mode {
    struct wave down;
    struct wave across;
};

/* The grids include the shore, which is one point wide and stays at zero. */
struct ocean {
    size_t side; /* without the shore */
    size_t pitch;
    double *stream;
    double *previous;
    struct mode modes[MODES];
};

struct patch {
    struct range rows;
    struct range columns;
};

static struct patch own_patch(const struct worker *self, const struct ocean *ocean)
{
    struct tile tile = worker_tile(self);
    struct range rows = range_split(ocean->side, tile.row, tile.rows);
    struct range columns = range_split(ocean->side, tile.column, tile.columns);
    return (struct patch){{rows.begin + 1, rows.end + 1}, {columns.begin + 1, columns.end + 1}};
}

static void tabulate(const struct wave *wave, struct range points)
{
    for (size_t i = points.begin; i < points.end; i++) {
        wave->height[i] = sin(wave->radians_per_point * (double)i);
    }
}

static double decay_per_step(const struct mode *mode)
{
    double eigenvalue =
        4 - 2 * cos(mode->down.radians_per_point) - 2 * cos(mode->across.radians_per_point);
    return 1 / (1 + VISCOSITY * eigenvalue);
}

static double superpose(const struct ocean *ocean, const double amplitudes[MODES], size_t row,
                        size_t column)
{
    double sum = 0;
    for (size_t m = 0; m < MODES; m++) {
        const struct mode *mode = &ocean->modes[m];
        sum += amplitudes[m] * mode->down.height[row] * mode->across.height[column];
    }
    return sum;
}

static void initialise(struct worker *self, const struct ocean *ocean, struct patch patch)
{
    size_t pitch = ocean->pitch;
    struct range points = worker_share(self, pitch);
    double amplitudes[MODES];
    for (size_t m = 0; m < MODES; m++) {
        tabulate(&ocean->modes[m].down, points);
        tabulate(&ocean->modes[m].across, points);
        amplitudes[m] = 1;
    }
    for (size_t i = points.begin; i < points.end; i++) {
        if (i == 0 || i == pitch - 1) {
            continue; /* the stencil never reads a corner */
        }
        ocean->stream[i] = 0;
        ocean->stream[(pitch - 1) * pitch + i] = 0;
        ocean->stream[i * pitch] = 0;
        ocean->stream[i * pitch + pitch - 1] = 0;
    }
    team_barrier(self);
    for (size_t i = patch.rows.begin; i < patch.rows.end; i++) {
        for (size_t j = patch.columns.begin; j < patch.columns.end; j++) {
            ocean->stream[i * pitch + j] = superpose(ocean, amplitudes, i, j);
        }
    }
    team_barrier(self);
}

/* Updates the points of one colour from those of the other. Returns their largest residual. */
static double relax(const struct ocean *ocean, struct patch patch, size_t colour)
{
    const double centre_weight = 1 + 4 * VISCOSITY;
    double worst = 0;
    for (size_t i = patch.rows.begin; i < patch.rows.end; i++) {
        double *row = &ocean->stream[i * ocean->pitch];
        const double *north = row - ocean->pitch;
        const double *south = row + ocean->pitch;
        const double *previous = &ocean->previous[i * ocean->pitch];
        size_t first = patch.columns.begin + (i + patch.columns.begin + colour) % 2;
        for (size_t j = first; j < patch.columns.end; j += 2) {
            double around = north[j] + south[j] + row[j - 1] + row[j + 1];
            double residual = previous[j] + VISCOSITY * around - centre_weight * row[j];
            row[j] += RELAXATION / centre_weight * residual;
            worst = fabs(residual) > worst ? fabs(residual) : worst;
        }
    }
    return worst;
}

static void advance(struct worker *self, const struct ocean *ocean, struct patch patch)
{
    for (size_t i = patch.rows.begin; i < patch.rows.end; i++) {
        for (size_t j = patch.columns.begin; j < patch.columns.end; j++) {
            ocean->previous[i * ocean->pitch + j] = ocean->stream[i * ocean->pitch + j];
        }
    }
    for (size_t sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        double red = relax(ocean, patch, 0);
        team_barrier(self);
        double black = relax(ocean, patch, 1);
        if (team_max(self, larger(red, black)) < RESIDUAL_LIMIT) {
            break;
        }
    }
}

static bool matches_closed_form(const struct ocean *ocean, struct patch patch)
{
    double amplitudes[MODES];
    for (size_t m = 0; m < MODES; m++) {
        amplitudes[m] = pow(decay_per_step(&ocean->modes[m]), TIME_STEPS);
    }
    double error = 0;
    for (size_t i = patch.rows.begin; i < patch.rows.end; i++) {
        for (size_t j = patch.columns.begin; j < patch.columns.end; j++) {
            double expected = superpose(ocean, amplitudes, i, j);
            error = larger(error, fabs(ocean->stream[i * ocean->pitch + j] - expected));
        }
    }
    return error < TOLERANCE;
}

static bool work(struct worker *self, void *shared)
{
    const struct ocean *ocean = shared;
    struct patch patch = own_patch(self, ocean);
    initialise(self, ocean, patch);
    for (size_t step = 0; step < TIME_STEPS; step++) {
        advance(self, ocean, patch);
    }
    return matches_closed_form(ocean, patch);
}

static struct wave make_wave(size_t side, size_t half_periods)
{
    return (struct wave){M_PI * (double)half_periods / (double)(side + 1),
                         allocate(side + 2, sizeof(double))};
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&OCEAN, argc, argv);
    size_t side = job.size;
    struct mode gyres = {make_wave(side, 2), make_wave(side, 1)};
    struct mode eddies = {make_wave(side, side / 8 + 1), make_wave(side, side / 6 + 1)};
    struct ocean ocean = {.side = side, .pitch = side + 2, .modes = {gyres, eddies}};
    ocean.stream = allocate(ocean.pitch * ocean.pitch, sizeof *ocean.stream);
    ocean.previous = allocate(ocean.pitch * ocean.pitch, sizeof *ocean.previous);
    bool correct = team_run(job.threads, work, &ocean);
    free(ocean.stream);
    free(ocean.previous);
    for (size_t m = 0; m < MODES; m++) {
        free(ocean.modes[m].down.height);
        free(ocean.modes[m].across.height);
    }
    return job_report(&job, correct);
}
