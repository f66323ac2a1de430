/*
 * A star cluster under gravity, by the Barnes-Hut method. In each time step the threads build one
 * octree together, with a mutex in every cell; sum its masses from the leaves up, under the same
 * mutexes; share out the bodies in tree order; and walk the tree for the force on each.
 *
 * Checks, in every step: the tree holds every body, and the forces on a sample of them agree with
 * the direct sum.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "harness.h"

enum {
    AXES = 3,
    OCTANTS = 8,
    MAX_DEPTH = 48,
    CELL_BATCH = 8,
    TIME_STEPS = 2,
    SAMPLES = 32
};

static const double OPENING_ANGLE = 0.7;
static const double SOFTENING = 0.05;
static const double STEP_TIME = 0.025;
static const double TOLERANCE = 0.03; /* of the sample's total force */

static const struct workload NBODY = {
    .name = "nbody", .unit = "bodies", .default_size = 4096, .min_size = 2, .max_size = 1 << 24};

struct vector {
    double at[AXES];
};

/* The first member of a body and of a cell. */
struct node {
    struct vector position; /* of a cell, its centre of mass */
    double mass;
    struct cell *parent;
    uint32_t bodies;
    bool is_cell;
};

struct body {
    struct node node;
    struct vector velocity;
    struct vector acceleration;
};

struct cell {
    struct node node;
    struct vector centre;
    double width;
    /* Written under the lock, but read without it by threads on their way down. */
    _Atomic(struct node *) children[OCTANTS];
    pthread_mutex_t lock;
    unsigned unsummed_children;
    unsigned depth;
};

struct cluster {
    size_t count;
    struct body *bodies;
    struct body **in_tree_order;
    struct cell *cells; /* the first is the root */
    size_t cell_capacity;
    atomic_size_t cells_taken;
};

static struct vector difference(struct vector a, struct vector b)
{
    return (struct vector){{a.at[0] - b.at[0], a.at[1] - b.at[1], a.at[2] - b.at[2]}};
}

static double length_squared(struct vector v)
{
    return v.at[0] * v.at[0] + v.at[1] * v.at[1] + v.at[2] * v.at[2];
}

static void add_scaled(struct vector *sum, struct vector v, double scale)
{
    sum->at[0] += scale * v.at[0];
    sum->at[1] += scale * v.at[1];
    sum->at[2] += scale * v.at[2];
}

static struct vector random_vector(uint64_t *random, double length)
{
    double z = random_between(random, -length, length);
    double azimuth = random_between(random, 0, 2 * M_PI);
    double across = sqrt(length * length - z * z);
    return (struct vector){{across * cos(azimuth), across * sin(azimuth), z}};
}

/* Plummer's density profile, less its far tail, with every body at half its escape speed. */
static void initialise(struct worker *self, const struct cluster *cluster, struct range own)
{
    for (size_t i = own.begin; i < own.end; i++) {
        double mass_within = random_between(&self->random, 1e-6, 0.99);
        double radius = 1 / sqrt(pow(mass_within, -2.0 / 3) - 1);
        double escape_speed = sqrt(2 / sqrt(1 + radius * radius));
        struct body *body = &cluster->bodies[i];
        body->node = (struct node){.position = random_vector(&self->random, radius),
                                   .mass = 1 / (double)cluster->count,
                                   .bodies = 1};
        body->velocity = random_vector(&self->random, escape_speed / 2);
        cluster->in_tree_order[i] = body;
    }
}

static void open_cell(struct cell *cell, struct cell *parent, struct vector centre, double width)
{
    cell->node = (struct node){.parent = parent, .is_cell = true};
    cell->centre = centre;
    cell->width = width;
    for (size_t octant = 0; octant < OCTANTS; octant++) {
        atomic_init(&cell->children[octant], NULL);
    }
    pthread_mutex_init(&cell->lock, NULL);
    cell->unsummed_children = 0;
    cell->depth = parent == NULL ? 0 : parent->depth + 1;
}

/* Acquires, so that a new cell is seen whole; `attach` releases. */
static struct node *child_of(const struct cell *cell, size_t octant)
{
    return atomic_load_explicit(&cell->children[octant], memory_order_acquire);
}

static void attach(struct cell *cell, size_t octant, struct node *child)
{
    child->parent = cell;
    atomic_store_explicit(&cell->children[octant], child, memory_order_release);
}

static size_t octant_of(const struct cell *cell, const struct node *body)
{
    size_t octant = 0;
    for (size_t axis = 0; axis < AXES; axis++) {
        octant |= (size_t)(body->position.at[axis] >= cell->centre.at[axis]) << axis;
    }
    return octant;
}

/* `batch` holds the cells that this thread has taken from the pool and not yet used. */
static struct cell *take_cell(struct cluster *cluster, struct range *batch)
{
    if (batch->begin == batch->end) {
        batch->begin = atomic_fetch_add(&cluster->cells_taken, CELL_BATCH);
        batch->end = batch->begin + CELL_BATCH;
        if (batch->end > cluster->cell_capacity) {
            fail("the tree has run out of cells");
        }
    }
    return &cluster->cells[batch->begin++];
}

/* Moves the body in an octant of a locked cell down into `fresh`, which takes its place. */
static void subdivide(struct cell *cell, size_t octant, struct cell *fresh)
{
    if (cell->depth == MAX_DEPTH) {
        fail("two bodies are in the same place");
    }
    struct vector centre = cell->centre;
    for (size_t axis = 0; axis < AXES; axis++) {
        centre.at[axis] += (((octant >> axis) & 1) != 0 ? 0.25 : -0.25) * cell->width;
    }
    open_cell(fresh, cell, centre, cell->width / 2);
    struct node *resident = child_of(cell, octant);
    attach(fresh, octant_of(fresh, resident), resident);
    fresh->unsummed_children = 1;
    attach(cell, octant, &fresh->node);
}

static void insert(struct cluster *cluster, struct node *body, struct range *batch)
{
    struct cell *cell = cluster->cells;
    for (bool placed = false; !placed;) {
        size_t octant = octant_of(cell, body);
        struct node *child = child_of(cell, octant);
        if (child != NULL && child->is_cell) {
            cell = (struct cell *)child;
            continue;
        }
        pthread_mutex_lock(&cell->lock);
        child = child_of(cell, octant);
        if (child == NULL) {
            attach(cell, octant, body);
            cell->unsummed_children++;
            placed = true;
        } else if (!child->is_cell) {
            subdivide(cell, octant, take_cell(cluster, batch));
        }
        pthread_mutex_unlock(&cell->lock);
    }
}

static void sum_children(struct cell *cell)
{
    struct vector moment = {{0}};
    for (size_t octant = 0; octant < OCTANTS; octant++) {
        const struct node *child = child_of(cell, octant);
        if (child != NULL) {
            add_scaled(&moment, child->position, child->mass);
            cell->node.mass += child->mass;
            cell->node.bodies += child->bodies;
        }
    }
    add_scaled(&cell->node.position, moment, 1 / cell->node.mass);
}

/* Whichever thread brings a cell its last child sums the cell and carries on upwards. */
static void sum_ancestors(const struct node *body)
{
    for (struct cell *cell = body->parent; cell != NULL; cell = cell->node.parent) {
        pthread_mutex_lock(&cell->lock);
        bool last = --cell->unsummed_children == 0;
        pthread_mutex_unlock(&cell->lock);
        if (!last) {
            return;
        }
        pthread_mutex_destroy(&cell->lock);
        sum_children(cell);
    }
}

static void build_tree(struct worker *self, struct cluster *cluster, struct range own)
{
    double reach = 0;
    for (size_t i = own.begin; i < own.end; i++) {
        for (size_t axis = 0; axis < AXES; axis++) {
            reach = larger(reach, fabs(cluster->in_tree_order[i]->node.position.at[axis]));
        }
    }
    reach = team_max(self, reach);
    if (self->id == 0) {
        open_cell(cluster->cells, NULL, (struct vector){{0}}, 2 * reach);
        atomic_store(&cluster->cells_taken, 1);
    }
    team_barrier(self);

    struct range batch = {0, 0};
    for (size_t i = own.begin; i < own.end; i++) {
        insert(cluster, &cluster->in_tree_order[i]->node, &batch);
    }
    team_barrier(self);

    for (size_t i = own.begin; i < own.end; i++) {
        sum_ancestors(&cluster->in_tree_order[i]->node);
    }
    team_barrier(self);
}

/* The body that a depth-first walk of the tree would reach after `rank` others. */
static struct body *body_of_rank(const struct cluster *cluster, size_t rank)
{
    const struct cell *cell = cluster->cells;
    for (size_t octant = 0; octant < OCTANTS;) {
        struct node *child = child_of(cell, octant++);
        if (child == NULL) {
            continue;
        }
        if (rank >= child->bodies) {
            rank -= child->bodies;
        } else if (child->is_cell) {
            cell = (const struct cell *)child;
            octant = 0;
        } else {
            return (struct body *)child;
        }
    }
    fail("the tree has lost a body");
}

/* Softening makes a body's pull on itself zero, so no caller needs to leave it out. */
static void add_pull(struct vector *acceleration, struct vector offset, double mass)
{
    double softened = length_squared(offset) + SOFTENING * SOFTENING;
    add_scaled(acceleration, offset, mass / (softened * sqrt(softened)));
}

static struct vector tree_acceleration(const struct cluster *cluster, struct vector position)
{
    struct vector acceleration = {{0}};
    const struct cell *to_open[(MAX_DEPTH + 1) * OCTANTS];
    size_t waiting = 0;
    to_open[waiting++] = cluster->cells;
    while (waiting > 0) {
        const struct cell *cell = to_open[--waiting];
        double near = cell->width / 2 / OPENING_ANGLE;
        for (size_t octant = 0; octant < OCTANTS; octant++) {
            const struct node *child = child_of(cell, octant);
            if (child == NULL) {
                continue;
            }
            struct vector offset = difference(child->position, position);
            if (child->is_cell && length_squared(offset) < near * near) {
                to_open[waiting++] = (const struct cell *)child;
            } else {
                add_pull(&acceleration, offset, child->mass);
            }
        }
    }
    return acceleration;
}

static struct vector direct_acceleration(const struct cluster *cluster, struct vector position)
{
    struct vector acceleration = {{0}};
    for (size_t i = 0; i < cluster->count; i++) {
        const struct node *other = &cluster->bodies[i].node;
        add_pull(&acceleration, difference(other->position, position), other->mass);
    }
    return acceleration;
}

static bool sample_matches_direct_sum(struct worker *self, const struct cluster *cluster,
                                      struct range own)
{
    size_t spacing = (cluster->count + SAMPLES - 1) / SAMPLES;
    double error = 0;
    double total = 0;
    for (size_t i = own.begin; i < own.end; i++) {
        if (i % spacing == 0) {
            const struct body *body = cluster->in_tree_order[i];
            struct vector direct = direct_acceleration(cluster, body->node.position);
            error += sqrt(length_squared(difference(body->acceleration, direct)));
            total += sqrt(length_squared(direct));
        }
    }
    error = team_sum(self, error);
    return error < TOLERANCE * team_sum(self, total);
}

static bool advance(struct worker *self, struct cluster *cluster, struct range own)
{
    build_tree(self, cluster, own);
    bool complete = cluster->cells->node.bodies == cluster->count;
    for (size_t i = own.begin; i < own.end; i++) {
        struct body *body = body_of_rank(cluster, i);
        cluster->in_tree_order[i] = body;
        body->acceleration = tree_acceleration(cluster, body->node.position);
    }
    /* Its reductions also keep every body still until all the forces are known. */
    bool accurate = sample_matches_direct_sum(self, cluster, own);
    for (size_t i = own.begin; i < own.end; i++) {
        struct body *body = cluster->in_tree_order[i];
        add_scaled(&body->velocity, body->acceleration, STEP_TIME);
        add_scaled(&body->node.position, body->velocity, STEP_TIME);
    }
    return complete && accurate;
}

static bool work(struct worker *self, void *shared)
{
    struct cluster *cluster = shared;
    struct range own = worker_share(self, cluster->count);
    initialise(self, cluster, own);
    bool correct = true;
    for (size_t step = 0; step < TIME_STEPS; step++) {
        correct = advance(self, cluster, own) && correct;
    }
    return correct;
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&NBODY, argc, argv);
    /* A tree needs about one cell for two bodies, and each thread may leave a batch unused. */
    struct cluster cluster = {.count = job.size,
                              .cell_capacity = job.size + MAX_DEPTH + job.threads * CELL_BATCH};
    cluster.bodies = allocate(cluster.count, sizeof *cluster.bodies);
    cluster.in_tree_order = allocate(cluster.count, sizeof(struct body *));
    cluster.cells = allocate(cluster.cell_capacity, sizeof *cluster.cells);
    bool correct = team_run(job.threads, work, &cluster);
    free(cluster.bodies);
    free(cluster.in_tree_order);
    free(cluster.cells);
    return job_report(&job, correct);
}
