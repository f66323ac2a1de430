/*
 * The requests of a port are decided one after another, and any thread may carry out any of them.
 *
 * A port's `current` word is a ticket: the count of its decisions, and the thread whose proposal
 * holds the last one. In a round, a thread reads the ticket and finishes that decision: it marks
 * the slots, then answers the request, both of which can be repeated. It picks a request, finds a
 * run for it, writes a proposal and tries to swap in the next ticket. The swap succeeds only if
 * nothing was decided meanwhile; then the slots it saw were stable and the request is still
 * undecided, so no slot and no request is booked twice.
 *
 * A thread that has fallen behind does no harm. Its marks are there already, or their word has
 * moved to a later lap and refuses them; its answer names a sequence number that has passed; its
 * ticket is out of date. The floor may pass the request it works on only once that is answered.
 *
 * Decision n + 1 goes to thread n mod T if that is waiting at the port. So at most T + 1 decisions
 * follow an announcement up to its own, and as each round sees a new ticket, a request takes at
 * most T + 2 rounds. A round reads each row from the chosen request's earliest cycle to the end of
 * the backlog, and stops within SEARCH_CYCLES once the ticket changes. A swap on a slot word fails
 * only when the word gains a bit or a lap, up to the lap that is wanted.
 *
 * The one step without a bound is calloc(), when a search outruns a row's rings and adds another.
 */
#include "par/port_waitfree.h"

#include <stdlib.h>

#include "base/pages.h"
#include "par/port_slots.h"

#define PENDING (UINT64_C(1) << 63)
#define PROPOSER_MASK ((UINT64_C(1) << PORT_WAITFREE_THREAD_BITS) - 1)
#define SEARCH_CYCLES 1024

struct request {
    uint32_t thread;
    uint32_t length;
    uint64_t pending; /* the announcement's state until it is answered */
    uint64_t earliest;
};

struct decision {
    uint32_t thread;
    uint32_t length;
    uint64_t pending;
    struct port_run run;
};

/*
 * Announcements and proposals are read while their owner may be rewriting them. Fields are stored
 * with release and loaded with acquire, so whoever sees a newer field then sees that the state or
 * the version has changed.
 */
struct announcement {
    _Alignas(HOST_LINE_BYTES) _Atomic uint64_t state; /* PENDING | sequence, or the slot granted */
    _Atomic uint64_t earliest;
    _Atomic uint32_t first_row;
    _Atomic uint32_t length;
    uint64_t sequence; /* the owner's alone */
};

struct proposal {
    _Alignas(HOST_LINE_BYTES) _Atomic uint64_t version; /* odd while it is being written */
    _Atomic uint64_t ticket;
    _Atomic uint64_t pending;
    _Atomic uint64_t start;
    _Atomic uint32_t first_row;
    _Atomic uint32_t row;
    _Atomic uint32_t thread;
    _Atomic uint32_t length;
};

/*
 * `current` and `state` are sequentially consistent: a thread that reads a ticket issued after an
 * announcement must see the announcement. They also publish the relaxed marks made before them.
 */
struct port_waitfree {
    struct port_set *set;
    uint32_t thread_count;
    _Atomic uint64_t *current; /* by a port's first row; 0 before its first decision */
    struct {
        struct announcement announcement;
        struct proposal proposal;
    } threads[];
};

struct port_waitfree *port_waitfree_create(struct port_set *set, uint32_t thread_count)
{
    struct port_waitfree *ports =
        lines_allocate(sizeof *ports + thread_count * sizeof ports->threads[0]);
    if (ports == NULL) {
        return NULL;
    }
    ports->set = set;
    ports->thread_count = thread_count;
    ports->current = lines_allocate(set->row_count * sizeof *ports->current);
    if (ports->current == NULL) {
        free(ports);
        return NULL;
    }
    return ports;
}

void port_waitfree_destroy(struct port_waitfree *ports)
{
    if (ports != NULL) {
        free(ports->current);
        free(ports);
    }
}

void port_waitfree_announce(struct port_waitfree *ports, uint32_t thread, struct port port,
                            uint64_t earliest, uint32_t length)
{
    struct announcement *own = &ports->threads[thread].announcement;
    /* Relaxed: an older floor is as good for a request that keeps its promise. */
    uint64_t floor = atomic_load_explicit(&ports->set->floor_window, memory_order_relaxed);
    atomic_store_explicit(&own->earliest, max_u64(earliest, floor << PORT_WINDOW_BITS),
                          memory_order_release);
    atomic_store_explicit(&own->first_row, port.first_row, memory_order_release);
    atomic_store_explicit(&own->length, length, memory_order_release);
    own->sequence++;
    atomic_store(&own->state, PENDING | own->sequence);
}

/* False unless the thread is waiting at this port. */
static bool read_request(struct port_waitfree *ports, uint32_t thread, struct port port,
                         struct request *request)
{
    struct announcement *announcement = &ports->threads[thread].announcement;
    request->thread = thread;
    request->pending = atomic_load(&announcement->state);
    if ((request->pending & PENDING) == 0 ||
        atomic_load_explicit(&announcement->first_row, memory_order_acquire) != port.first_row) {
        return false;
    }
    request->earliest = atomic_load_explicit(&announcement->earliest, memory_order_acquire);
    request->length = atomic_load_explicit(&announcement->length, memory_order_acquire);
    return atomic_load(&announcement->state) == request->pending;
}

static void write_proposal(struct proposal *own, struct port port, uint64_t ticket,
                           const struct decision *decision)
{
    /* Relaxed, as only the owner writes it. */
    uint64_t version = atomic_load_explicit(&own->version, memory_order_relaxed);
    /* Release: whoever finds the last decision gone also finds it finished. */
    atomic_store_explicit(&own->version, version + 1, memory_order_release);
    atomic_store_explicit(&own->ticket, ticket, memory_order_release);
    atomic_store_explicit(&own->first_row, port.first_row, memory_order_release);
    atomic_store_explicit(&own->thread, decision->thread, memory_order_release);
    atomic_store_explicit(&own->length, decision->length, memory_order_release);
    atomic_store_explicit(&own->pending, decision->pending, memory_order_release);
    atomic_store_explicit(&own->start, decision->run.start, memory_order_release);
    atomic_store_explicit(&own->row, decision->run.row, memory_order_release);
    atomic_store_explicit(&own->version, version + 2, memory_order_release);
}

/* False if the proposer has gone on to another proposal, which it does only after finishing. */
static bool read_decision(struct port_waitfree *ports, struct port port, uint64_t ticket,
                          struct decision *decision)
{
    struct proposal *proposal = &ports->threads[ticket & PROPOSER_MASK].proposal;
    /* Acquire, each time: pairs with write_proposal(). */
    uint64_t version = atomic_load_explicit(&proposal->version, memory_order_acquire);
    if (version % 2 != 0 ||
        atomic_load_explicit(&proposal->ticket, memory_order_acquire) != ticket ||
        atomic_load_explicit(&proposal->first_row, memory_order_acquire) != port.first_row) {
        return false;
    }
    decision->thread = atomic_load_explicit(&proposal->thread, memory_order_acquire);
    decision->length = atomic_load_explicit(&proposal->length, memory_order_acquire);
    decision->pending = atomic_load_explicit(&proposal->pending, memory_order_acquire);
    decision->run.start = atomic_load_explicit(&proposal->start, memory_order_acquire);
    decision->run.row = atomic_load_explicit(&proposal->row, memory_order_acquire);
    return atomic_load_explicit(&proposal->version, memory_order_acquire) == version;
}

static void finish(struct port_waitfree *ports, const struct decision *decision)
{
    _Atomic uint64_t *state = &ports->threads[decision->thread].announcement.state;
    uint64_t pending = decision->pending;
    if (atomic_load(state) == pending) {
        port_mark(ports->set, decision->run, decision->length);
        atomic_compare_exchange_strong(state, &pending, decision->run.start);
    }
}

/* False if the ticket changes first: others could keep a backlog growing ahead of the search. */
static bool search(struct port_waitfree *ports, struct port port, uint64_t ticket,
                   const struct request *request, struct port_run *run)
{
    for (uint64_t from = request->earliest; atomic_load(&ports->current[port.first_row]) == ticket;
         from += SEARCH_CYCLES) {
        *run = port_find(ports->set, port, from, request->length, from + SEARCH_CYCLES);
        if (run->start < from + SEARCH_CYCLES) {
            return true;
        }
    }
    return false;
}

/* Tries to make the decision after `ticket`, which must be finished. */
static void propose(struct port_waitfree *ports, uint32_t thread, struct port port, uint64_t ticket)
{
    uint64_t count = ticket >> PORT_WAITFREE_THREAD_BITS;
    struct request request;
    struct port_run run;
    if (!read_request(ports, (uint32_t)(count % ports->thread_count), port, &request) &&
        !read_request(ports, thread, port, &request)) {
        return;
    }
    if (!search(ports, port, ticket, &request, &run)) {
        return;
    }
    struct decision decision = {
        .thread = request.thread, .length = request.length, .pending = request.pending, .run = run};
    uint64_t next = (count + 1) << PORT_WAITFREE_THREAD_BITS | thread;
    write_proposal(&ports->threads[thread].proposal, port, next, &decision);
    if (atomic_compare_exchange_strong(&ports->current[port.first_row], &ticket, next)) {
        finish(ports, &decision);
    }
}

uint64_t port_waitfree_complete(struct port_waitfree *ports, uint32_t thread, struct port port)
{
    for (;;) {
        uint64_t state = atomic_load(&ports->threads[thread].announcement.state);
        if ((state & PENDING) == 0) {
            return state;
        }
        uint64_t ticket = atomic_load(&ports->current[port.first_row]);
        struct decision last;
        if (ticket != 0 && read_decision(ports, port, ticket, &last)) {
            finish(ports, &last);
        }
        propose(ports, thread, port, ticket);
    }
}
