/*
 * One rule covers every hand-written lock, flag, barrier and queue: an access to a watched word
 * comes after the write whose value it met. Each write is followed by a MARK, and the next thread
 * to use the word gets a FOLLOW in front of its block. That holds in a replay on any machine.
 *
 * The rule only keeps an order. To make it the simulated chip's order, a block waits for its turn
 * if it has lately met other threads at a word. Its address is not known until it has run, so it
 * is the block that is hot, and not the word. A word that one thread has to itself needs no turn.
 *
 * A flag is a plain store and a plain load, and its word is first watched when a thread spins on
 * it. But no thread need ever spin if each runs a little ahead, as through a short section under a
 * ticket lock. So the words that are tested just after a hot block are watched too, for a trial. A
 * store that a poll or such a test has met is a signal, and all the words that it writes are
 * watched.
 *
 * Without feedback the order is the host's, and keeping all of it would make threads wait for no
 * reason. A thread then follows a write only if it polls, or if the writer is itself waiting.
 */
#include "capture/tracer/order.h"

#include "capture/tracer/spins.h"

/* A function's own variables lie in so many bytes, from just below the stack pointer. */
#define FRAME_BYTES 512
#define RED_ZONE_BYTES 128

#define HOT_TURNS 32
#define SIGNAL_CREDIT 255
#define TRIAL_BLOCKS 4
#define MAX_TESTS 200
#define REPORT_YIELDS 64

bool order_is_close(struct use *last)
{
    uint64_t cycle = self.gate.grant.cycle;
    uint64_t distance = max_u64(cycle, last->cycle) - min_u64(cycle, last->cycle);
    bool is_close = last->has_happened && last->thread != self.number &&
                    distance < 2 * tracer.segment->gate.settings.lead_cycles;
    *last = (struct use){cycle, self.number, true};
    return is_close;
}

static uint64_t *followed_stamp(uint64_t stamp)
{
    return &self.notes->followed_stamps[stamp_thread(stamp) % FOLLOWED_THREADS];
}

static bool is_news(uint64_t stamp)
{
    uint64_t followed = *followed_stamp(stamp);
    return stamp != 0 && stamp_thread(stamp) != self.number &&
           (stamp_thread(followed) != stamp_thread(stamp) || followed < stamp);
}

static struct event follow_event(uint64_t stamp)
{
    *followed_stamp(stamp) = stamp;
    return (struct event){
        .kind = EVENT_FOLLOW, .number = stamp_thread(stamp), .order = stamp_mark(stamp)};
}

void order_prepare_block(uint32_t block, uint32_t flags)
{
    struct site *site = site_at(block);
    if ((flags & SITE_SIGNALS) != 0) {
        self.samples_all = true;
    }
    if ((flags & SITE_HOT) != 0 && !thread_is_alone() && !spin_repeats(block)) {
        uint8_t heat = HINT_GET(site->heat);
        HINT_SET(site->heat, (uint8_t)(heat - (heat > 0)));
        if (heat <= 1) {
            site_clear(block, SITE_HOT);
        }
        gate_take_turn();
        self.trial_blocks = gate_is_closed() ? TRIAL_BLOCKS : 0;
    }
    if (self.trial_blocks > 0) {
        self.trial_blocks--;
        self.is_on_trial =
            HINT_GET(site->test_access) != 0 && HINT_GET(site->test_count) < MAX_TESTS;
        self.samples_all |= self.is_on_trial;
    }
}

static bool is_tested(struct sample sample)
{
    return self.is_on_trial && HINT_GET(site_at(sample.block)->test_access) == sample.access + 1 &&
           (self.registers == NULL ||
            sample.address - self.registers[RSP] + RED_ZONE_BYTES > FRAME_BYTES);
}

static bool polls(const struct sample *sample)
{
    return (site_flags(sample->block) & SITE_POLLS) != 0;
}

static bool is_signal(struct sample sample)
{
    return sample.kind == ACCESS_STORE && (site_flags(sample.block) & SITE_SIGNALS) != 0 &&
           HINT_GET(site_at(sample.block)->signal_access) == sample.access;
}

void order_notice(struct sample sample)
{
    struct word *word = watch_find(sample.address);
    if (thread_is_alone() || (word == NULL && sample.kind != ACCESS_ATOMIC && !is_signal(sample) &&
                              !is_tested(sample))) {
        return;
    }
    sample.value = guest_peek_word(sample.address);
    if (sample.kind == ACCESS_LOAD && word != NULL && sample.value == HINT_GET(word->value) &&
        !is_news(HINT_GET(word->stamp))) {
        spin_note_poll(sample);
    } else if (self.noticed_count < MAX_NOTICED) {
        self.notes->noticed[self.noticed_count++] = sample;
        self.emitter.limit = NULL;
    }
}

uint64_t order_mark(struct event details)
{
    details.kind = EVENT_MARK;
    emit_at(details);
    return stamp_of(self.number, ++self.mark_count);
}

static bool must_follow(const struct word *word, const struct sample *sample, uint64_t stamp)
{
    if (!gate_is_closed()) {
        return polls(sample) ||
               (sample->kind == ACCESS_ATOMIC && thread_is_waiting(stamp_thread(stamp)));
    }
    /* A replay may grant locks in another order, and what they guard has to go with them. */
    return self.locks_held == 0 || !word->was_written_under_lock || polls(sample);
}

/* A writer reports at the end of its block, so a thread in another lane can see the value first. */
static void await_report(const struct sample *sample)
{
    if (sample->kind != ACCESS_LOAD || gate_is_serial() || !polls(sample)) {
        return;
    }
    struct word *word = watch_find(sample->address);
    for (uint32_t i = 0; word != NULL && i < REPORT_YIELDS && !is_news(HINT_GET(word->stamp)) &&
                         HINT_GET(word->value) != sample->value;
         i++) {
        sched_yield();
    }
}

/* Of the word's last write. */
static void learn_signal(const struct word *word)
{
    if (word->writing_block != NO_BLOCK) {
        struct site *site = site_at(word->writing_block);
        HINT_SET(site->signal_access, word->writing_access);
        HINT_SET(site->signal_credit, SIGNAL_CREDIT);
        site_mark(word->writing_block, SITE_SIGNALS);
    }
}

static struct word *word_of(const struct sample *sample)
{
    struct word *word = watch_find(sample->address);
    if (sample->kind == ACCESS_ATOMIC ||
        (word != NULL && sample->kind == ACCESS_LOAD && polls(sample))) {
        /* The first atomic on a word counts as a write. */
        return watch_add(sample->address, ~sample->value);
    }
    if (word == NULL && is_tested(*sample)) {
        _Atomic uint8_t *count = &site_at(sample->block)->test_count;
        HINT_SET(*count, (uint8_t)(HINT_GET(*count) + 1));
        return watch_add(sample->address, sample->value);
    }
    if (word == NULL && is_signal(*sample)) {
        _Atomic uint8_t *credit = &site_at(sample->block)->signal_credit;
        HINT_SET(*credit, (uint8_t)(HINT_GET(*credit) - 1));
        if (HINT_GET(*credit) == 0) {
            site_clear(sample->block, SITE_SIGNALS);
        }
        return watch_add(sample->address, sample->value);
    }
    return word;
}

/* Returns whether it has roused a thread. The thread's next mark must follow. */
static bool note_write(struct word *word, bool is_for_one)
{
    uint64_t stamp = stamp_of(self.number, self.mark_count + 1);
    HINT_SET(word->stamp, stamp);
    word->was_written_under_lock = self.locks_held > 0;
    return spinners_rouse(word->spinners, stamp, is_for_one);
}

static void heat(uint32_t block)
{
    if (block != NO_BLOCK) {
        site_heat(block, HOT_TURNS);
    }
}

/* What a block's accesses add up to. */
struct outcome {
    bool has_written;
    bool has_roused;
};

static void settle(const struct sample *sample, struct outcome *outcome)
{
    struct word *word = word_of(sample);
    if (word == NULL) {
        return;
    }
    uint64_t stamp = HINT_GET(word->stamp);
    if (is_news(stamp)) {
        spin_note_news(sample);
        if (sample->kind == ACCESS_LOAD &&
            (polls(sample) || is_tested(*sample) ||
             (word->writing_block != NO_BLOCK &&
              (site_flags(word->writing_block) & SITE_SIGNALS) != 0))) {
            learn_signal(word);
        }
        if (must_follow(word, sample, stamp)) {
            emitter_event_before_block(&self.emitter, follow_event(stamp));
        }
    }
    /* An atomic that changes nothing, as when it finds a lock held, is only a read. */
    bool writes = sample->kind == ACCESS_STORE ||
                  (sample->kind == ACCESS_ATOMIC && sample->value != HINT_GET(word->value));
    /* If writes wait for their turns, a read can only be early, which keeps nobody waiting. */
    uint32_t block =
        (writes && word->last_use.has_happened) || polls(sample) ? sample->block : NO_BLOCK;
    if (order_is_close(&word->last_use)) {
        heat(word->block);
        heat(block);
    }
    word->block = block;
    HINT_SET(word->value, sample->value);
    if (writes) {
        word->writing_block = sample->kind == ACCESS_STORE ? sample->block : NO_BLOCK;
        word->writing_access = sample->access;
    }
    if (writes && note_write(word, false)) {
        learn_signal(word);
        outcome->has_roused = true;
    }
    outcome->has_written |= writes;
    if (sample->kind == ACCESS_STORE && word->spinners == 0 && --word->credit == 0) {
        watch_drop(word);
    }
}

void order_settle(void)
{
    const struct sample *noticed = self.notes->noticed;
    struct outcome outcome = {0};
    await_report(&noticed[0]);
    tracer_lock();
    for (uint32_t i = 0; i < self.noticed_count; i++) {
        settle(&noticed[i], &outcome);
    }
    if (outcome.has_written) {
        spin_note_write();
        order_mark((struct event){.number = outcome.has_roused ? MARK_ROUSES : 0});
    }
    tracer_unlock();
    self.noticed_count = 0;
}

void order_follow(uint64_t address)
{
    struct word *word = watch_find(address);
    if (word != NULL && is_news(HINT_GET(word->stamp))) {
        emit(follow_event(HINT_GET(word->stamp)));
    }
}

void order_write(uint64_t address, bool is_for_one)
{
    struct word *word = watch_add(address, 0);
    if (word != NULL) {
        order_mark((struct event){.number = note_write(word, is_for_one) ? MARK_ROUSES : 0});
    }
}
