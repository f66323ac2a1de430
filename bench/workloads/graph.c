/*
 * PageRank by pushing: each vertex adds a share of its rank to each of its neighbours, with an
 * atomic. Most edges lead to a nearby vertex, and the rest anywhere, as in a graph that has been
 * partitioned. Ranks are whole numbers, so the result does not depend on the order of the
 * additions.
 *
 * Check: no rank is lost, and a sample of the vertices hold what their edges have brought them.
 */
#include <stdatomic.h>
#include <stdlib.h>

#include "harness.h"

enum {
    DEGREE = 8,
    NEARBY_VERTICES = 256,
    FAR_EDGE_ODDS = 3, /* one in so many */
    ROUNDS = 4,
    FIRST_RANK = 1 << 20,
    WATCHED_VERTICES = 64
};

static const struct workload GRAPH = {.name = "graph",
                                      .unit = "vertices",
                                      .default_size = 1 << 17,
                                      .min_size = 2,
                                      .max_size = 1 << 27};

struct graph {
    size_t count;
    uint32_t *neighbours;
    uint64_t *ranks;
    _Atomic uint64_t *received;
};

static void make_edges(const struct graph *graph, size_t vertex)
{
    uint64_t random = vertex;
    for (size_t edge = vertex * DEGREE; edge < (vertex + 1) * DEGREE; edge++) {
        uint64_t bits = random_bits(&random);
        uint64_t distance = bits % FAR_EDGE_ODDS == 0 ? bits >> 32 : (bits >> 32) % NEARBY_VERTICES;
        graph->neighbours[edge] = (uint32_t)((vertex + distance) % graph->count);
    }
}

/* A vertex keeps a ninth of its rank, and what does not divide. */
static uint64_t share_of(uint64_t rank)
{
    return rank / (DEGREE + 1);
}

static void push(const struct graph *graph, struct range vertices)
{
    for (size_t vertex = vertices.begin; vertex < vertices.end; vertex++) {
        uint64_t share = share_of(graph->ranks[vertex]);
        for (size_t edge = vertex * DEGREE; edge < (vertex + 1) * DEGREE; edge++) {
            atomic_fetch_add_explicit(&graph->received[graph->neighbours[edge]], share,
                                      memory_order_relaxed);
        }
    }
}

static void collect(const struct graph *graph, struct range vertices)
{
    for (size_t vertex = vertices.begin; vertex < vertices.end; vertex++) {
        graph->ranks[vertex] +=
            atomic_load_explicit(&graph->received[vertex], memory_order_relaxed) -
            DEGREE * share_of(graph->ranks[vertex]);
        atomic_store_explicit(&graph->received[vertex], 0, memory_order_relaxed);
    }
}

/* Between a push and a collection: works out without atomics what the first vertices were sent. */
static bool was_delivered(struct worker *self, const struct graph *graph, struct range vertices)
{
    double sent = 0;
    double received = 0;
    for (size_t edge = vertices.begin * DEGREE; edge < vertices.end * DEGREE; edge++) {
        if (graph->neighbours[edge] < WATCHED_VERTICES) {
            sent += (double)share_of(graph->ranks[edge / DEGREE]);
        }
    }
    for (size_t vertex = 0; vertex < WATCHED_VERTICES && vertex < graph->count; vertex++) {
        received += (double)atomic_load(&graph->received[vertex]);
    }
    return team_sum(self, sent) == received;
}

static bool work(struct worker *self, void *shared)
{
    const struct graph *graph = shared;
    struct range vertices = worker_share(self, graph->count);
    for (size_t vertex = vertices.begin; vertex < vertices.end; vertex++) {
        make_edges(graph, vertex);
        graph->ranks[vertex] = FIRST_RANK;
        atomic_init(&graph->received[vertex], 0);
    }
    bool correct = true;
    for (int round = 1; round <= ROUNDS; round++) {
        team_barrier(self);
        push(graph, vertices);
        team_barrier(self);
        correct = round < ROUNDS || was_delivered(self, graph, vertices);
        collect(graph, vertices);
    }
    uint64_t sum = 0;
    for (size_t vertex = vertices.begin; vertex < vertices.end; vertex++) {
        sum += graph->ranks[vertex];
    }
    return team_sum(self, (double)sum) == (double)graph->count * FIRST_RANK && correct;
}

int main(int argc, char **argv)
{
    struct job job = job_parse(&GRAPH, argc, argv);
    struct graph graph = {job.size, allocate(job.size * DEGREE, sizeof *graph.neighbours),
                          allocate(job.size, sizeof *graph.ranks),
                          allocate(job.size, sizeof *graph.received)};
    bool correct = team_run(job.threads, work, &graph);
    free(graph.neighbours);
    free(graph.ranks);
    free((void *)graph.received);
    return job_report(&job, correct);
}
