/*
 * A thread that spins costs the host nothing: it rests until a word that its loop reads is written.
 * The loop's laps are left out of the trace, and the thread follows that write instead.
 *
 * A loop that counts may give up first. Its laps are therefore run after all, untraced and in
 * bursts, as simulated time passes. That is costly, so it is skipped as far as the loop is known to
 * go without giving up, and for good once the loop has been seen to give up only to sleep.
 *
 * Every loop is woken for a look now and then, ever more seldom. That is for signals, and for
 * writes that are not seen, such as the kernel's and other processes'.
 */
#include "capture/tracer/order.h"
#include "capture/tracer/spins.h"

#define FIRST_BURST_LAPS 16
#define IDLE_BURST_LAPS 65536
#define LEADS_BEFORE_LOOK 4

/* Without feedback, a rest is a series of naps. */
#define NAP_NS 4000000

/* A loop that sleeps within this many words after it has given up did nothing else. */
#define PRELUDE_WORDS 1024

static struct rest *own_rest(void)
{
    return &self.notes->spin.rest;
}

static uint64_t rested_cycles(void)
{
    return self.gate.rested_cycles - own_rest()->start_cycles;
}

static uint64_t lead_cycles(void)
{
    return tracer.segment->gate.settings.lead_cycles;
}

/* One word that a thread spins on. Lists lead across processes, so they link by number, from 1. */
struct spinner {
    uint32_t next;
    uint32_t link; /* the offset in the commons of the number that leads to it; 0 if none does */
};

_Static_assert(COMMONS_SPINNERS + sizeof(struct spinner) * SEGMENT_SLOTS * SPIN_WORDS <=
                   COMMONS_SITES,
               "they fit in their place");

static struct spinner *spinner_at(uint32_t number)
{
    return (struct spinner *)(void *)(tracer.segment->commons + COMMONS_SPINNERS) + (number - 1);
}

static uint32_t spinner_number(const struct slot *slot, uint32_t word)
{
    return (uint32_t)(slot - tracer.segment->slots) * SPIN_WORDS + word + 1;
}

static uint32_t link_to(const uint32_t *number)
{
    return (uint32_t)((const unsigned char *)number - tracer.segment->commons);
}

static void rouse(struct turn_slot *slot, uint64_t stamp)
{
    atomic_store(&slot->rousing_stamp, stamp);
    if (!gate_is_closed()) {
        turn_slot_ring(slot);
    }
}

bool spinners_rouse(uint32_t spinners, uint64_t stamp, bool is_for_one)
{
    struct turn_slot *oldest = NULL;
    /* A thread that runs freely may look before the word has really changed, and pass nothing on.
     */
    is_for_one &= gate_is_closed();
    for (uint32_t number = spinners; number != 0; number = spinner_at(number)->next) {
        struct turn_slot *slot = &tracer.segment->slots[(number - 1) / SPIN_WORDS].turns;
        if (atomic_load(&slot->rousing_stamp) == 0) {
            oldest = slot;
            if (!is_for_one) {
                rouse(slot, stamp);
            }
        }
    }
    if (is_for_one && oldest != NULL) {
        rouse(oldest, stamp);
    }
    return oldest != NULL;
}

static void link_spinner(uint32_t index, const struct sample *sample)
{
    uint32_t number = spinner_number(self.slot, index);
    struct spinner *spinner = spinner_at(number);
    struct word *word = watch_add(sample->address, guest_peek_word(sample->address));
    if (word != NULL) {
        *spinner = (struct spinner){word->spinners, link_to(&word->spinners)};
        if (spinner->next != 0) {
            spinner_at(spinner->next)->link = link_to(&spinner->next);
        }
        word->spinners = number;
    }
    site_mark(sample->block, SITE_POLLS);
}

void spinners_forget(const struct slot *slot)
{
    for (uint32_t i = 0; i < SPIN_WORDS; i++) {
        struct spinner *spinner = spinner_at(spinner_number(slot, i));
        if (spinner->link != 0) {
            memcpy(tracer.segment->commons + spinner->link, &spinner->next, sizeof spinner->next);
            if (spinner->next != 0) {
                spinner_at(spinner->next)->link = spinner->link;
            }
            spinner->link = 0;
        }
    }
}

uint64_t rest_cycle(void)
{
    return own_rest()->first_cycle + own_rest()->laps * own_rest()->lap_cycles;
}

/* Memory that is still in use by the loop, or that was a moment ago. */
static bool any_word_changed(void)
{
    const struct spin *spin = &self.notes->spin;
    for (uint32_t i = 0; i < spin->word_count; i++) {
        const struct sample *word = &spin->words[i];
        if (guest_peek(word->address, word->size_bytes) != word->value) {
            return true;
        }
    }
    return false;
}

static bool is_roused(void)
{
    return atomic_load(&self.slot->turns.rousing_stamp) != 0;
}

void rest_begin(const struct lap *lap, struct site *site)
{
    struct spin *spin = &self.notes->spin;
    uint64_t lap_cycles = lap_instructions(lap);
    struct event mark = {.number = MARK_SPINS, .after = lap_cycles};
    rest_review(false);
    emitter_make_room(&self.emitter);
    tracer_lock();
    atomic_store(&self.slot->turns.rousing_stamp, 0);
    atomic_store(&self.slot->turns.signal_stamp, 0);
    for (uint32_t i = 0; i < spin->word_count; i++) {
        link_spinner(i, &spin->words[i]);
        const struct sample *sample = &spin->words[i];
        mark.object = sample->kind == ACCESS_ATOMIC ? sample->address : mark.object;
    }
    spin->rest = (struct rest){.site = site,
                               .mark = stamp_mark(order_mark(mark)),
                               .start_cycles = self.gate.rested_cycles,
                               .first_cycle = max_u64(self.cycle, self.gate.grant.cycle),
                               .lap_cycles = lap_cycles,
                               .tries = lap->has_failed_try};
    tracer_unlock();
    self.spin_phase = SPIN_RESTING;
    thread_set_waiting(true);
    if (!gate_is_closed()) {
        tracer_note(NOTE_INFERRED);
    }
}

/* The loop has ended by itself, so it has taken as long as its laps. */
static uint64_t give_up(struct rest *rest)
{
    uint64_t cycles = rest->laps * rest->lap_cycles;
    rest->has_given_up = true;
    rest->was_late = rested_cycles() > cycles + lead_cycles();
    rest->end_position = emitter_position(&self.emitter);
    return HINT_GET(rest->site->temper) == TEMPER_SLEEPS ? min_u64(cycles, rested_cycles())
                                                         : cycles;
}

/* A burst runs ahead of time, so the write may yet come before the loop's last lap is due. */
static void await_last_lap(const struct rest *rest)
{
    uint64_t cycles = rest->laps * rest->lap_cycles;
    if (gate_is_closed() && !thread_is_alone() && !is_roused() && !rest->is_interrupted &&
        cycles > rested_cycles() && HINT_GET(rest->site->temper) == TEMPER_GIVES_UP &&
        !any_word_changed()) {
        gate_hold(
            (struct event){.kind = HOLD_REST, .number = 1, .order = cycles - rested_cycles()});
    }
}

void rest_end(void)
{
    struct spin *spin = &self.notes->spin;
    struct rest *rest = &spin->rest;
    await_last_lap(rest);
    bool had_turn = emitter_position(&self.emitter) == self.gate.turn_position;
    emitter_make_room(&self.emitter);
    tracer_lock();
    spinners_forget(self.slot);
    for (uint32_t i = 0; i < spin->word_count; i++) {
        order_follow(spin->words[i].address);
    }
    tracer_unlock();
    uint64_t sender = rest->is_interrupted ? atomic_load(&self.slot->turns.signal_stamp) : 0;
    if (sender != 0) {
        emit((struct event){EVENT_FOLLOW, stamp_thread(sender), .order = stamp_mark(sender)});
    } else if (!is_roused()) {
        bool is_unseen = any_word_changed() && !rest->is_interrupted;
        if (is_unseen && !rest->tries && rested_cycles() > lead_cycles() &&
            self.gate.grant.verdict != VERDICT_IDLE && gate_is_serial()) {
            tracer_note(NOTE_LATE_SPIN);
        }
        uint64_t cycles = is_unseen || rest->is_interrupted ? rested_cycles() : give_up(rest);
        emit((struct event){EVENT_FOLLOW, self.number, 0, rest->mark, cycles});
    } else if (had_turn) {
        self.gate.turn_position = emitter_position(&self.emitter);
    }
    self.spin_phase = SPIN_NONE;
    thread_set_waiting(false);
}

void rest_review(bool sleeps)
{
    struct rest *rest = own_rest();
    if (!rest->has_given_up) {
        return;
    }
    bool is_prelude = emitter_position(&self.emitter) - rest->end_position < PRELUDE_WORDS;
    if (is_prelude && !sleeps && self.spin_phase != SPIN_NONE) {
        /* It has given up only to spin again, so it has lost nothing by doing that late. */
        is_prelude = false;
        rest->was_late = false;
    }
    if (is_prelude && !sleeps) {
        return;
    }
    rest->has_given_up = false;
    HINT_SET(rest->site->temper, is_prelude ? TEMPER_SLEEPS : TEMPER_GIVES_UP);
    if (!is_prelude && rest->was_late) {
        tracer_note(NOTE_LATE_SPIN);
    }
}

/* The laps for which the loop is sure to go on. */
static uint64_t safe_laps(const struct rest *rest)
{
    return max_u64(rest->laps, HINT_GET(rest->site->temper) == TEMPER_COUNTS
                                   ? HINT_GET(rest->site->patience)
                                   : 0);
}

/* Returns how many laps are to be run now. */
static uint64_t nap(void)
{
    struct turn_slot *slot = &self.slot->turns;
    uint32_t bell = atomic_load(&slot->bell);
    emitter_publish(&self.emitter);
    if (!is_roused()) {
        futex_sleep(&slot->bell, bell, &(struct timespec){.tv_nsec = NAP_NS});
    }
    return !is_roused() && threads_are_all_waiting() ? IDLE_BURST_LAPS : FIRST_BURST_LAPS;
}

/* Likewise. */
static uint64_t hold(const struct rest *rest)
{
    uint8_t temper = HINT_GET(rest->site->temper);
    bool counts = temper == TEMPER_COUNTS || temper == TEMPER_GIVES_UP;
    uint64_t before = rested_cycles();
    uint64_t until = counts ? safe_laps(rest) * rest->lap_cycles
                            : LEADS_BEFORE_LOOK * max_u64(before, lead_cycles());
    /* Its spinning uses up the time of such a timer, which is looked at with each grant. */
    bool is_timed = HINT_GET(tracer.own.has_cpu_timers);
    until = is_timed ? min_u64(until, before + lead_cycles()) : until;
    if (until > before) {
        gate_hold((struct event){
            .kind = HOLD_REST, .number = counts || is_timed, .order = until - before});
    }
    uint64_t cycles = rested_cycles();
    if (!counts || cycles < safe_laps(rest) * rest->lap_cycles) {
        return self.gate.grant.verdict == VERDICT_IDLE && temper == TEMPER_SLEEPS ? IDLE_BURST_LAPS
                                                                                  : 1;
    }
    /* The burst runs ahead of time: by as long again, but not by much more than the lead. */
    cycles += max_u64(min_u64(cycles, lead_cycles()), cycles / 8);
    return max_u64(cycles / rest->lap_cycles, rest->laps + FIRST_BURST_LAPS) - rest->laps;
}

static bool is_in_lap(const struct lap *lap, uint32_t block)
{
    for (uint32_t i = 0; i < lap->block_count; i++) {
        if (lap->blocks[i] == block) {
            return true;
        }
    }
    return false;
}

void rest_step(const struct lap *lap, uint32_t block)
{
    struct rest *rest = own_rest();
    if (block != lap->blocks[0]) {
        if (!is_in_lap(lap, block)) {
            rest_end();
        }
        return;
    }
    if (rest->laps >= rest->allowed_laps && !any_word_changed()) {
        if (rest->laps > HINT_GET(rest->site->patience)) {
            HINT_SET(rest->site->patience, (uint32_t)min_u64(rest->laps, UINT32_MAX));
        }
        rest->allowed_laps = rest->laps + (gate_is_closed() ? hold(rest) : nap());
        self.may_be_signalled = true;
    }
    rest->laps++;
    /* After a nudge it may not have had its grant, which it needs before it records anything. */
    if (!self.gate.is_held && (is_roused() || any_word_changed())) {
        rest_end();
    }
}
