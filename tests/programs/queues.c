/*
 * Threads take tasks until none is left, and the program prints how many each took. Those numbers
 * show whether the threads ran at the speeds of the simulated cores or at those of the host.
 */
#include <phasim/roi.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "team.h"

#define TASKS 320
#define TASK_STEPS 1500
#define NO_TASK TASKS

/* A power of two that holds every task. */
#define CAPACITY 512

struct padded {
    _Alignas(64) _Atomic unsigned value;
};

struct tally {
    _Alignas(64) unsigned tasks;
    unsigned sum; /* of the tasks' numbers */
};

static unsigned threads;
static struct tally tallies[MAX_THREADS];

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

/* `take` returns the next task from the given source, or NO_TASK. */
static void drain(unsigned id, unsigned (*take)(unsigned source), unsigned source, bool slowly)
{
    for (unsigned task = take(source); task < NO_TASK; task = take(source)) {
        if (slowly) {
            slow_work(TASK_STEPS);
        } else {
            work(TASK_STEPS);
        }
        tallies[id].tasks++;
        tallies[id].sum += task;
    }
}

static unsigned take_from_counter(unsigned source)
{
    static struct padded next;
    (void)source;
    unsigned task = atomic_fetch_add_explicit(&next.value, 1, memory_order_relaxed);
    return task < TASKS ? task : NO_TASK;
}

static unsigned take_under_mutex(unsigned source)
{
    static struct {
        _Alignas(64) pthread_mutex_t mutex;
        unsigned next;
    } queue = {.mutex = PTHREAD_MUTEX_INITIALIZER};
    (void)source;
    pthread_mutex_lock(&queue.mutex);
    unsigned task = queue.next < TASKS ? queue.next++ : NO_TASK;
    pthread_mutex_unlock(&queue.mutex);
    return task;
}

/*
 * Vyukov's bounded queue. A cell's sequence equals a position when the cell is free for that
 * position, and is one more when it is full. Releasing and acquiring it hands over the task.
 */
struct cell {
    _Atomic unsigned sequence;
    unsigned task;
};

static _Alignas(64) struct cell cells[CAPACITY];
static struct padded head;

/* Before the other threads start. */
static void fill_queue(void)
{
    for (unsigned position = 0; position < CAPACITY; position++) {
        cells[position].task = position;
        atomic_store_explicit(&cells[position].sequence, position < TASKS ? position + 1 : position,
                              memory_order_release);
    }
}

static unsigned dequeue(unsigned source)
{
    (void)source;
    for (;;) {
        unsigned position = atomic_load_explicit(&head.value, memory_order_relaxed);
        struct cell *cell = &cells[position % CAPACITY];
        unsigned sequence = atomic_load_explicit(&cell->sequence, memory_order_acquire);
        if (sequence <= position) {
            return NO_TASK;
        }
        if (sequence == position + 1 &&
            atomic_compare_exchange_weak_explicit(&head.value, &position, position + 1,
                                                  memory_order_relaxed, memory_order_relaxed)) {
            unsigned task = cell->task;
            atomic_store_explicit(&cell->sequence, position + CAPACITY, memory_order_release);
            return task;
        }
    }
}

/*
 * Chase and Lev's deque. The owner works at the bottom and thieves at the top. Each side must see
 * the other's claim on the last task, so popping and stealing are sequentially consistent.
 */
struct deque {
    _Alignas(64) _Atomic int top;
    _Alignas(64) _Atomic int bottom;
    _Alignas(64) _Atomic unsigned tasks[CAPACITY];
};

static struct deque deques[MAX_THREADS];

static void push(unsigned owner, unsigned task)
{
    struct deque *deque = &deques[owner];
    int bottom = atomic_load_explicit(&deque->bottom, memory_order_relaxed);
    atomic_store_explicit(&deque->tasks[bottom % CAPACITY], task, memory_order_relaxed);
    atomic_store_explicit(&deque->bottom, bottom + 1, memory_order_release);
}

static unsigned pop(unsigned owner)
{
    struct deque *deque = &deques[owner];
    int bottom = atomic_load_explicit(&deque->bottom, memory_order_relaxed) - 1;
    atomic_store(&deque->bottom, bottom);
    int top = atomic_load(&deque->top);
    bool won = top < bottom;
    if (!won) {
        won = top == bottom && atomic_compare_exchange_strong(&deque->top, &top, top + 1);
        atomic_store_explicit(&deque->bottom, bottom + 1, memory_order_release);
    }
    return won ? atomic_load_explicit(&deque->tasks[bottom % CAPACITY], memory_order_relaxed)
               : NO_TASK;
}

static unsigned steal(unsigned victim)
{
    struct deque *deque = &deques[victim];
    int top = atomic_load(&deque->top);
    while (top < atomic_load(&deque->bottom)) {
        unsigned task = atomic_load_explicit(&deque->tasks[top % CAPACITY], memory_order_relaxed);
        if (atomic_compare_exchange_strong(&deque->top, &top, top + 1)) {
            return task;
        }
    }
    return NO_TASK;
}

/* Parallel. */
static void counter(unsigned id)
{
    drain(id, take_from_counter, 0, false);
}

/* Parallel. */
static void mutex(unsigned id)
{
    drain(id, take_under_mutex, 0, false);
}

/* Parallel. */
static void lock_free(unsigned id)
{
    drain(id, dequeue, 0, false);
}

/* Parallel. Tasks make no new tasks, so one visit to each victim is enough. */
static void stealing(unsigned id)
{
    drain(id, pop, id, false);
    for (unsigned victim = 0; victim < threads; victim++) {
        if (victim != id) {
            drain(id, steal, victim, false);
        }
    }
}

/* Parallel. Even threads are slow, unless all instructions cost the same. */
static void uneven_counter(unsigned id)
{
    drain(id, take_from_counter, 0, id % 2 == 0);
}

/* Parallel, and uneven in the same way. */
static void uneven_mutex(unsigned id)
{
    drain(id, take_under_mutex, 0, id % 2 == 0);
}

static const struct pattern patterns[] = {
    {"counter", counter},
    {"mutex", mutex},
    {"lock-free", lock_free},
    {"stealing", stealing},
    {"uneven-counter", uneven_counter},
    {"uneven-mutex", uneven_mutex},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    if (pattern->body == lock_free) {
        fill_queue();
    }
    for (unsigned task = 0; pattern->body == stealing && task < TASKS; task++) {
        push(0, task);
    }
    phasim_roi_begin();
    run_team(threads, pattern->body);
    phasim_roi_end();

    struct tally total = {0};
    for (unsigned id = 0; id < threads; id++) {
        printf("%u%c", tallies[id].tasks, id + 1 < threads ? ' ' : '\n');
        total.tasks += tallies[id].tasks;
        total.sum += tallies[id].sum;
    }
    require(total.tasks == TASKS && total.sum == TASKS * (TASKS - 1) / 2);
    return 0;
}
