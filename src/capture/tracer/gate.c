/*
 * Holds a thread until phasim grants it a slice and its lane comes round to it.
 *
 * QEMU sometimes needs every thread out of translated code, as for a fork. A thread that is held
 * there cannot leave, so phasim nudges it: it runs one block, at whose end QEMU can stop it, and it
 * goes on waiting for the same grant at the start of the next.
 */
#include "capture/tracer/answers.h"
#include "capture/tracer/sleeps.h"

#define PORTER_NS 300000
#define PORTER_SPINS_PER_LOOK 64
#define YIELD_CYCLES 1000
#define PAROLE_WORDS 4096

/* How often a held thread asks whether its producer wants it to end. */
#define ENDING_POLL_NS 250000000

/* The futex word that each lane's last thread went to sleep on. */
static _Atomic uint64_t dozing_words[MAX_LANES];

static struct gate_state *shared(void)
{
    return &tracer.segment->gate;
}

bool gate_is_closed(void)
{
    return shared()->settings.lane_count > 0 && !atomic_load(&shared()->is_open);
}

bool gate_is_serial(void)
{
    return shared()->settings.lane_count == 1 && self.gate.lane != NULL;
}

bool gate_keeps_time(void)
{
    return shared()->settings.lane_count > 0;
}

static void stay_as_porter(struct gate_lane *lane, uint32_t place)
{
    atomic_store(&lane->porter, place + 1);
    uint64_t end_ns = NEVER;
    for (uint32_t spins = 1; atomic_load(&lane->issued) == place; spins++) {
        spin_pause();
        if (spins % PORTER_SPINS_PER_LOOK == 0) {
            uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
            end_ns = min_u64(end_ns, now_ns + PORTER_NS);
            if (now_ns >= end_ns || sleep_has_expired()) {
                break;
            }
            if (atomic_load(&shared()->waiting_workers) > 0) {
                sched_yield();
            }
        }
    }
    atomic_compare_exchange_strong(&lane->porter, &(uint32_t){place + 1}, 0);
}

static void pass_lane(uint64_t futex_word, bool may_stay)
{
    struct gate_lane *lane = self.gate.lane;
    if (lane == NULL) {
        return;
    }
    self.gate.lane = NULL;
    HINT_SET(dozing_words[lane - shared()->lanes], futex_word);
    /* phasim passes on the lane of a thread that seems to be gone. */
    uint32_t place = self.gate.place + 1;
    if (!atomic_compare_exchange_strong(&lane->serving, &self.gate.place, place)) {
        return;
    }
    if (may_stay && shared()->settings.may_spin && atomic_load(&lane->issued) == place) {
        stay_as_porter(lane, place);
    }
    struct slot *next =
        atomic_load(&lane->issued) != place ? &tracer.segment->slots[lane_slot(lane, place)] : NULL;
    if (next != NULL && next != self.slot) {
        turn_slot_ring(&next->turns);
    }
}

void gate_leave_lane(uint64_t futex_word)
{
    pass_lane(futex_word, true);
}

/* Sleeps until the thread's bell no longer has the value `seen`, or a while less. */
static void gate_sleep(uint32_t seen)
{
    static const struct timespec poll_time = {.tv_nsec = ENDING_POLL_NS};
    struct turn_slot *slot = &self.slot->turns;
    atomic_store(&slot->waits_in_tracer, true);
    futex_sleep(&slot->bell, seen, tracer.is_ending != NULL ? &poll_time : NULL);
    atomic_store(&slot->waits_in_tracer, false);
}

static bool take_grant(struct turn_slot *slot)
{
    struct thread_gate *gate = &self.gate;
    if (atomic_load(&slot->granted_count) != gate->hold_count) {
        return false;
    }
    uint32_t index = slot->lane % MAX_LANES;
    /* The place must have been issued too, or the thread could pass the lane on before it is. */
    if (atomic_load(&shared()->lanes[index].serving) != slot->place ||
        atomic_load(&shared()->lanes[index].issued) == slot->place) {
        return false;
    }
    gate->lane = &shared()->lanes[index];
    gate->place = slot->place;
    gate->grant = slot->grant;
    clocks_note_grant();
    gate->rested_cycles += gate->grant.rested_cycles;
    if (atomic_load(&slot->is_signalled)) {
        atomic_store(&slot->is_signalled, false);
        self.may_be_signalled = true;
    }
    uint64_t dozing_word = HINT_GET(dozing_words[index]);
    if (dozing_word != 0) {
        futexes_await_kernel(dozing_word);
        HINT_SET(dozing_words[index], 0);
    }
    return true;
}

static bool is_nudged(void)
{
    uint32_t nudges = atomic_load(&shared()->nudges);
    bool is_new = nudges != self.gate.nudges_seen;
    self.gate.nudges_seen = nudges;
    return is_new && self.gate.is_in_block;
}

void gate_await(void)
{
    struct turn_slot *slot = &self.slot->turns;
    while (self.gate.is_held) {
        uint32_t bell = atomic_load(&slot->bell);
        if (take_grant(slot) || !gate_is_closed() || thread_is_ending()) {
            self.gate.is_held = false;
        } else if (is_nudged()) {
            self.emitter.limit = NULL;
            return;
        } else {
            gate_sleep(bell);
        }
    }
}

/* After a nudge, whatever the thread was called from. */
static void finish_waiting(void)
{
    bool is_in_block = self.gate.is_in_block;
    self.gate.is_in_block = false;
    gate_await();
    self.gate.is_in_block = is_in_block;
}

void gate_post(struct event hold)
{
    struct thread_gate *gate = &self.gate;
    struct turn_slot *slot = &self.slot->turns;
    finish_waiting();
    emitter_publish(&self.emitter);
    if (!gate_is_closed() || thread_is_ending()) {
        return;
    }
    gate->slice_start = emitter_position(&self.emitter);
    gate->turn_position = gate->slice_start;
    gate->has_turn = hold.kind >= HOLD_TURN;
    gate->nudges_seen = atomic_load(&shared()->nudges);
    gate->is_held = hold.kind != HOLD_NONE;
    gate->is_on_parole = false;
    slot->holds[gate->hold_count % SLOT_HOLDS] = (struct hold){hold, gate->slice_start};
    atomic_store(&slot->hold_count, ++gate->hold_count);
    turn_slot_tell(slot);
    if (gate->is_held) {
        pass_lane(0, true);
    }
}

void gate_hold(struct event hold)
{
    /* After a nudge the thread has to get to the end of its block, so it goes without this one. */
    if (!self.gate.is_held) {
        gate_post(hold);
        gate_await();
    }
}

void gate_enter(bool is_resumed)
{
    struct turn_slot *slot = &self.slot->turns;
    atomic_store(&slot->tid, (uint32_t)gettid());
    self.gate.hold_count = atomic_load(&slot->hold_count);
    if (is_resumed && gate_is_closed()) {
        self.gate.lane = &shared()->lanes[slot->lane % MAX_LANES];
        self.gate.place = slot->place;
    }
}

void gate_exit(void)
{
    pass_lane(self.exit_word, false);
}

static void keep_turn(uint32_t words)
{
    if (gate_is_closed() && !self.gate.is_on_parole &&
        !(self.gate.has_turn &&
          emitter_position(&self.emitter) - self.gate.turn_position <= words)) {
        gate_hold((struct event){.kind = HOLD_TURN});
    }
}

void gate_keep_turn(uint32_t words)
{
    if (!thread_is_alone()) {
        keep_turn(words);
    }
}

void gate_learn_time(void)
{
    keep_turn(0);
}

void gate_take_turn(void)
{
    gate_keep_turn(0);
}

void gate_yield(void)
{
    if (self.gate.lane != NULL && gate_is_closed()) {
        atomic_store(&self.slot->turns.rousing_stamp, 0);
        gate_hold((struct event){.kind = HOLD_REST, .order = YIELD_CYCLES});
    } else {
        sched_yield();
    }
}

uint32_t gate_check_lead(void)
{
    struct thread_gate *gate = &self.gate;
    if (!gate_is_closed()) {
        return UINT32_MAX;
    }
    /* Whoever finds a lock held has to queue for it, so a short section is not cut in two. */
    uint32_t words =
        gate->grant.slice_words + (self.locks_held > 0 ? gate->grant.slice_words / 2 : 0);
    uint32_t used = emitter_position(&self.emitter) - gate->slice_start;
    if (used >= words) {
        gate_hold((struct event){.kind = gate->is_on_parole ? HOLD_TURN : HOLD_LEAD});
        return gate->grant.slice_words;
    }
    return words - used;
}

void gate_shorten_slice(void)
{
    struct grant *grant = &self.gate.grant;
    grant->slice_words =
        grant->slice_words == SLICE_MOST_WORDS ? SLICE_LEAST_WORDS : grant->slice_words;
    self.emitter.limit = NULL;
}

void gate_begin_parole(void)
{
    self.gate.is_on_parole = true;
    self.gate.grant.slice_words = PAROLE_WORDS;
}
