/*
 * The textbook's locks, flags and barriers, round work whose time can be worked out by hand. A run
 * does ALL_STEPS steps whatever the number of threads. Serial work takes as long as on one thread,
 * and parallel work divides by the number of threads.
 */
#include <phasim/roi.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "team.h"

#define ALL_STEPS 480000
#define SECTIONS 1600
#define SHORT_LINK_STEPS 500
#define MAX_TRIES 100000000
#define VERSIONS 40
#define BARRIER_ROUNDS 48
#define MAX_STAGES 12

_Static_assert(1 << MAX_STAGES >= MAX_THREADS, "each stage doubles the threads heard from");

struct padded {
    _Alignas(64) _Atomic unsigned value;
};

static unsigned threads;
static struct padded flags[MAX_THREADS + 1];
static struct padded parallel_steps[MAX_THREADS];

/* Not atomic: only the idiom under test protects it. */
static struct {
    _Alignas(64) volatile unsigned value;
} serial_steps;

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

/* The shares of all the threads add up to `total`. */
static unsigned share(unsigned total, unsigned id)
{
    return total / threads + (id < total % threads ? 1 : 0);
}

/* If two threads are ever in here at once, the count comes out short. */
static void work_alone(unsigned steps)
{
    unsigned before = serial_steps.value;
    work(steps);
    serial_steps.value = before + steps;
}

static unsigned observe(struct padded *word)
{
    return atomic_load_explicit(&word->value, memory_order_acquire);
}

static void publish(struct padded *word, unsigned value)
{
    atomic_store_explicit(&word->value, value, memory_order_release);
}

static void wait_for(struct padded *word, unsigned at_least)
{
    while (observe(word) < at_least) {
        __builtin_ia32_pause();
    }
}

/* Defines a pattern that does all its work inside a lock. */
#define SECTIONS_UNDER(name, take, give)                                                           \
    static void name(unsigned id)                                                                  \
    {                                                                                              \
        for (unsigned left = share(SECTIONS, id); left > 0; left--) {                              \
            take;                                                                                  \
            work_alone(ALL_STEPS / SECTIONS);                                                      \
            give;                                                                                  \
        }                                                                                          \
    }

static struct padded lock_word;

static bool test_and_set(void)
{
    return atomic_exchange_explicit(&lock_word.value, 1, memory_order_acquire) != 0;
}

static void tas_take(void)
{
    while (test_and_set()) {
    }
}

static void ttas_take(void)
{
    do {
        while (atomic_load_explicit(&lock_word.value, memory_order_relaxed) != 0) {
            __builtin_ia32_pause();
        }
    } while (test_and_set());
}

/* Serial. */
SECTIONS_UNDER(tas, tas_take(), publish(&lock_word, 0))

/* Serial. */
SECTIONS_UNDER(ttas, ttas_take(), publish(&lock_word, 0))

static struct padded next_ticket;
static struct padded now_serving;

static unsigned ticket_take(void)
{
    unsigned number = atomic_fetch_add_explicit(&next_ticket.value, 1, memory_order_relaxed);
    wait_for(&now_serving, number);
    return number;
}

/* Serial. */
SECTIONS_UNDER(ticket, unsigned number = ticket_take(), publish(&now_serving, number + 1))

struct mcs_node {
    _Alignas(64) struct mcs_node *_Atomic next;
    _Atomic bool waiting;
};

static struct mcs_node mcs_nodes[MAX_THREADS];
static struct {
    _Alignas(64) struct mcs_node *_Atomic node;
} mcs_tail;

static void mcs_take(struct mcs_node *node)
{
    atomic_store_explicit(&node->next, NULL, memory_order_relaxed);
    atomic_store_explicit(&node->waiting, true, memory_order_relaxed);
    /* Acquires a free lock, and releases the cleared `next` to the thread that will set it. */
    struct mcs_node *ahead = atomic_exchange_explicit(&mcs_tail.node, node, memory_order_acq_rel);
    if (ahead != NULL) {
        atomic_store_explicit(&ahead->next, node, memory_order_release);
        while (atomic_load_explicit(&node->waiting, memory_order_acquire)) {
            __builtin_ia32_pause();
        }
    }
}

static void mcs_give(struct mcs_node *node)
{
    struct mcs_node *behind = atomic_load_explicit(&node->next, memory_order_acquire);
    if (behind == NULL) {
        struct mcs_node *last = node;
        if (atomic_compare_exchange_strong_explicit(&mcs_tail.node, &last, NULL,
                                                    memory_order_release, memory_order_relaxed)) {
            return;
        }
        while ((behind = atomic_load_explicit(&node->next, memory_order_acquire)) == NULL) {
            __builtin_ia32_pause();
        }
    }
    atomic_store_explicit(&behind->waiting, false, memory_order_release);
}

/* Serial. */
SECTIONS_UNDER(mcs, mcs_take(&mcs_nodes[id]), mcs_give(&mcs_nodes[id]))

/*
 * Serial. A node is an index into `flags`, and its flag is set while its owner wants the lock. The
 * queue starts with node 0, and a thread leaves with the node of the one ahead of it.
 */
static void clh(unsigned id)
{
    static struct padded tail;
    unsigned node = id + 1;
    for (unsigned left = share(SECTIONS, id); left > 0; left--) {
        atomic_store_explicit(&flags[node].value, 1, memory_order_relaxed);
        /* The thread behind must see the flag set. */
        unsigned ahead = atomic_exchange_explicit(&tail.value, node, memory_order_acq_rel);
        while (observe(&flags[ahead]) != 0) {
            __builtin_ia32_pause();
        }
        work_alone(ALL_STEPS / SECTIONS);
        publish(&flags[node], 0);
        node = ahead;
    }
}

/* Anderson's lock. The first ticket has nobody to wait for. */
static unsigned array_take(void)
{
    /* The next thread to wait at a slot must see that the last one cleared it. */
    unsigned number = atomic_fetch_add_explicit(&next_ticket.value, 1, memory_order_acq_rel);
    unsigned slot = number % threads;
    if (number > 0) {
        wait_for(&flags[slot], 1);
    }
    atomic_store_explicit(&flags[slot].value, 0, memory_order_relaxed);
    return slot + 1 == threads ? 0 : slot + 1;
}

/* Serial. */
SECTIONS_UNDER(array, unsigned next = array_take(), publish(&flags[next], 1))

static void run_link(unsigned id, unsigned steps)
{
    if (id > 0) {
        wait_for(&flags[id], 1);
    }
    work_alone(steps);
    publish(&flags[id + 1], 1);
}

/* Serial. Each thread waits just once, so there is no earlier wait to learn from. */
static void chain(unsigned id)
{
    run_link(id, share(ALL_STEPS, id));
}

/* Serial. The only pattern whose total is not ALL_STEPS. */
static void short_chain(unsigned id)
{
    run_link(id, SHORT_LINK_STEPS);
}

static bool is_set_within_tries(struct padded *flag)
{
    for (unsigned tries = 0; tries < MAX_TRIES; tries++) {
        if (observe(flag) != 0) {
            return true;
        }
    }
    return false;
}

/* Serial. A register changes in each pass of the wait. On a busy host the tries can run out. */
static void bounded_spin_chain(unsigned id)
{
    while (id > 0 && !is_set_within_tries(&flags[id])) {
        sched_yield();
    }
    work_alone(share(ALL_STEPS, id));
    publish(&flags[id + 1], 1);
}

/* Twice the version, plus one during a write. */
static struct padded sequence;
static struct padded snapshot[2];

static void write_version(unsigned version)
{
    /* A reader that acquires either new word sees this odd number, or a later one. */
    atomic_store_explicit(&sequence.value, 2 * version - 1, memory_order_relaxed);
    publish(&snapshot[0], version);
    publish(&snapshot[1], ~version);
    publish(&sequence, 2 * version);
}

/* The writer waits for nobody, so a slow reader may find a later version. */
static void read_version(unsigned at_least)
{
    for (;;) {
        wait_for(&sequence, 2 * at_least);
        unsigned before = observe(&sequence);
        unsigned version = observe(&snapshot[0]);
        unsigned inverse = observe(&snapshot[1]);
        if (before % 2 == 0 && observe(&sequence) == before) {
            require(version == before / 2 && inverse == ~version);
            return;
        }
    }
}

/* Serial. */
static void seqlock(unsigned id)
{
    for (unsigned version = 1; version <= VERSIONS; version++) {
        if (id == 0) {
            work_alone(ALL_STEPS / VERSIONS);
            write_version(version);
        } else {
            read_version(version);
        }
    }
}

/* Episodes count from 1. A flag holds the latest episode, so it never needs to be cleared. */
typedef void barrier_wait(unsigned id, unsigned episode);

static void wait_centrally(unsigned id, unsigned episode)
{
    static struct padded arrived;
    static struct padded finished;
    (void)id;
    /* The last to arrive acquires what all the others did, and passes it on. */
    if (atomic_fetch_add_explicit(&arrived.value, 1, memory_order_acq_rel) + 1 == threads) {
        atomic_store_explicit(&arrived.value, 0, memory_order_relaxed);
        publish(&finished, episode);
    } else {
        wait_for(&finished, episode);
    }
}

/* Arrivals climb a binary tree whose root is thread 0, and the release comes back down. */
static void wait_in_tree(unsigned id, unsigned episode)
{
    static struct padded arrived[MAX_THREADS];
    unsigned first_child = 2 * id + 1;
    unsigned end = first_child + 2 < threads ? first_child + 2 : threads;
    for (unsigned child = first_child; child < end; child++) {
        wait_for(&arrived[child], episode);
    }
    if (id > 0) {
        publish(&arrived[id], episode);
        wait_for(&flags[id], episode);
    }
    for (unsigned child = first_child; child < end; child++) {
        publish(&flags[child], episode);
    }
}

static void wait_by_dissemination(unsigned id, unsigned episode)
{
    static struct padded heard[MAX_THREADS][MAX_STAGES];
    for (unsigned stage = 0; 1U << stage < threads; stage++) {
        unsigned partner = id + (1U << stage);
        publish(&heard[partner < threads ? partner : partner - threads][stage], episode);
        wait_for(&heard[id][stage], episode);
    }
}

static void work_in_turns(unsigned id, barrier_wait *wait)
{
    for (unsigned round = 0; round < BARRIER_ROUNDS; round++) {
        if (round % threads == id) {
            work_alone(ALL_STEPS / BARRIER_ROUNDS);
        }
        wait(id, round + 1);
    }
}

/* Past each barrier, a thread checks that its neighbour has done that round's work. */
static void work_together(unsigned id, barrier_wait *wait)
{
    unsigned neighbour = (id + 1) % threads;
    unsigned steps = share(ALL_STEPS / BARRIER_ROUNDS, id);
    unsigned neighbour_steps = share(ALL_STEPS / BARRIER_ROUNDS, neighbour);
    for (unsigned episode = 1; episode <= BARRIER_ROUNDS; episode++) {
        work(steps);
        publish(&parallel_steps[id], episode * steps);
        wait(id, episode);
        require(observe(&parallel_steps[neighbour]) >= episode * neighbour_steps);
    }
}

/* Serial. */
static void central_barrier(unsigned id)
{
    work_in_turns(id, wait_centrally);
}

/* Serial. */
static void tree_barrier(unsigned id)
{
    work_in_turns(id, wait_in_tree);
}

/* Serial. */
static void dissemination_barrier(unsigned id)
{
    work_in_turns(id, wait_by_dissemination);
}

/* Parallel. */
static void central_rounds(unsigned id)
{
    work_together(id, wait_centrally);
}

/* Parallel. */
static void tree_rounds(unsigned id)
{
    work_together(id, wait_in_tree);
}

/* Parallel. */
static void dissemination_rounds(unsigned id)
{
    work_together(id, wait_by_dissemination);
}

static const struct pattern patterns[] = {
    {"tas", tas},
    {"ttas", ttas},
    {"ticket", ticket},
    {"mcs", mcs},
    {"clh", clh},
    {"array", array},
    {"chain", chain},
    {"short-chain", short_chain},
    {"bounded-spin-chain", bounded_spin_chain},
    {"seqlock", seqlock},
    {"central-barrier", central_barrier},
    {"tree-barrier", tree_barrier},
    {"dissemination-barrier", dissemination_barrier},
    {"central-rounds", central_rounds},
    {"tree-rounds", tree_rounds},
    {"dissemination-rounds", dissemination_rounds},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    phasim_roi_begin();
    run_team(threads, pattern->body);
    phasim_roi_end();

    unsigned steps = serial_steps.value;
    for (unsigned id = 0; id < threads; id++) {
        steps += observe(&parallel_steps[id]);
    }
    require(steps == (pattern->body == short_chain ? SHORT_LINK_STEPS * threads : ALL_STEPS));
    return 0;
}
