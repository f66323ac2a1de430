/*
 * Finds spin loops, so that they can rest instead of running (rests.c).
 *
 * A loop is suspect if it pauses, yields or sleeps, if it reads a watched word twice, or if it
 * touches no new address for a while. It is then observed block by block. If two laps are the same,
 * the words that it reads are watched. It is a spin unless it counts its laps and never pauses.
 * Such a loop is taken for work, until another thread is seen to write what it reads.
 */
#include "capture/tracer/spins.h"

#include "capture/tracer/watch.h"

#define MAX_LAPS_OBSERVED 6
#define POLL_GAP_WORDS 4096
#define POLLS_OF_A_LOOP 256
#define NEAR_STACK_BYTES UINT64_C(1024)

/* A loop that counts, and has more instructions than this, does more than wait. */
#define COUNTING_SPIN_INSTRUCTIONS 16

static struct lap *lap_ago(uint64_t age)
{
    return &self.notes->spin.laps[(self.notes->spin.lap_count - age) % 2];
}

static void start_lap(uint32_t block)
{
    struct lap *lap = lap_ago(0);
    lap->hint = HINT_NONE;
    lap->has_interacted = false;
    lap->block_count = 1;
    lap->sample_count = 0;
    lap->delay_count = 0;
    lap->has_failed_try = false;
    lap->blocks[0] = block;
    if (self.registers != NULL) {
        memcpy(lap->registers, self.registers, sizeof lap->registers);
    }
}

void spin_sample(struct sample sample)
{
    struct lap *lap = lap_ago(0);
    if ((site_flags(sample.block) & SITE_DELAYS) == 0 && lap->sample_count++ < LAP_ACCESSES) {
        lap->samples[lap->sample_count - 1] = sample;
    }
}

/* True for the loop's own variables. */
static bool is_stored_to(const struct lap *lap, uint64_t address)
{
    for (uint32_t i = 0; i < lap->sample_count; i++) {
        if (lap->samples[i].address == address && lap->samples[i].kind == ACCESS_STORE) {
            return true;
        }
    }
    return false;
}

/* As the C library does to a thread's own flags around each sleep. */
static bool is_changed_and_restored(const struct lap *lap, const struct sample *sample)
{
    for (uint32_t i = 0; i < lap->sample_count; i++) {
        const struct sample *other = &lap->samples[i];
        if (other->address == sample->address && other->value != sample->value) {
            return true;
        }
    }
    return false;
}

static bool is_on_stack(const struct lap *lap, uint64_t address)
{
    return self.registers != NULL &&
           address + NEAR_STACK_BYTES - lap->registers[RSP] < 2 * NEAR_STACK_BYTES;
}

static bool laps_match(const struct lap *lap, const struct lap *previous)
{
    bool same = lap->block_count == previous->block_count &&
                lap->sample_count == previous->sample_count && lap->sample_count <= LAP_ACCESSES &&
                memcmp(lap->blocks, previous->blocks, lap->block_count * sizeof *lap->blocks) == 0;
    for (uint32_t i = 0; same && i < lap->sample_count; i++) {
        const struct sample *sample = &lap->samples[i];
        /* A loop may count its turns on its stack, and one that pauses anywhere. */
        same = sample->address == previous->samples[i].address &&
               (sample->value == previous->samples[i].value ||
                ((lap->hint == HINT_PAUSES || is_on_stack(lap, sample->address)) &&
                 is_stored_to(lap, sample->address)));
    }
    return same;
}

static void choose_words(const struct lap *lap)
{
    struct spin *spin = &self.notes->spin;
    spin->word_count = 0;
    spin->counted_head = NO_BLOCK;
    for (uint32_t i = 0; i < lap->sample_count && spin->word_count < SPIN_WORDS; i++) {
        bool is_new = !is_stored_to(lap, lap->samples[i].address) &&
                      !is_changed_and_restored(lap, &lap->samples[i]);
        for (uint32_t j = 0; j < spin->word_count; j++) {
            is_new = is_new && spin->words[j].address != lap->samples[i].address;
        }
        if (is_new) {
            spin->words[spin->word_count++] = lap->samples[i];
        }
    }
}

/* For a loop that goes on as written. */
static void watch_words(void)
{
    const struct spin *spin = &self.notes->spin;
    tracer_lock();
    for (uint32_t i = 0; i < spin->word_count && !thread_is_alone(); i++) {
        const struct sample *sample = &spin->words[i];
        watch_add(sample->address, guest_peek_word(sample->address));
        site_mark(sample->block, SITE_POLLS);
    }
    tracer_unlock();
}

/* Loops may share their first block, as those do that call one function. */
static struct site *site_of_loop(const struct lap *lap)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < lap->block_count; i++) {
        hash += hash_u64(lap->blocks[i] + UINT64_C(1));
    }
    return site_at((uint32_t)(hash >> 32));
}

/* True if it uses nothing but variables of its own. */
static bool only_counts(const struct lap *lap)
{
    for (uint32_t i = 0; i < lap->sample_count; i++) {
        if (!is_stored_to(lap, lap->samples[i].address) ||
            !is_on_stack(lap, lap->samples[i].address)) {
            return false;
        }
    }
    return true;
}

/* Two laps have been the same. */
static void judge(const struct lap *lap, const struct lap *previous)
{
    struct spin *spin = &self.notes->spin;
    uint32_t head = lap->blocks[0];
    self.spin_phase = SPIN_NONE;
    /* The C library writes a thread's own flags around each sleep. */
    if (lap->has_interacted && lap->hint != HINT_SLEEPS) {
        return;
    }
    choose_words(lap);
    if (lap->hint == HINT_SLEEPS) {
        watch_words();
        return;
    }
    if (spin->word_count == 0) {
        for (uint32_t i = 0; i < lap->block_count && only_counts(lap); i++) {
            site_mark(lap->blocks[i], lap->hint == HINT_PAUSES ? SITE_DELAYS : SITE_COMPUTES);
        }
        return;
    }
    struct site *site = site_of_loop(lap);
    if (HINT_GET(site->temper) == TEMPER_UNKNOWN) {
        bool counts = lap->has_failed_try || lap_counts(lap, previous);
        HINT_SET(site->temper, counts ? TEMPER_COUNTS : TEMPER_ENDLESS);
    }
    bool is_sure = lap->hint == HINT_PAUSES || HINT_GET(site->temper) == TEMPER_ENDLESS;
    bool is_short = is_sure || lap_instructions(lap) <= COUNTING_SPIN_INSTRUCTIONS;
    if (is_sure || (is_short && (site_flags(head) & SITE_SPINS) != 0)) {
        site_mark(head, SITE_SPINS);
        rest_begin(lap, site);
    } else if (is_short) {
        spin->counted_head = head;
        watch_words();
    } else {
        site_mark(head, SITE_COMPUTES);
    }
}

static void observe(uint32_t block)
{
    struct spin *spin = &self.notes->spin;
    struct lap *lap = lap_ago(0);
    if (block != lap->blocks[0]) {
        if (lap->block_count == LAP_BLOCKS) {
            self.spin_phase = SPIN_NONE;
        } else {
            lap->blocks[lap->block_count++] = block;
        }
    } else if (spin->lap_count > 0 && laps_match(lap, lap_ago(1))) {
        judge(lap, lap_ago(1));
    } else if (++spin->lap_count == MAX_LAPS_OBSERVED) {
        self.spin_phase = SPIN_NONE;
    } else {
        start_lap(block);
    }
}

void spin_suspect(enum spin_hint hint)
{
    struct spin *spin = &self.notes->spin;
    if (self.spin_phase == SPIN_NONE) {
        self.spin_phase = SPIN_SUSPECTED;
        spin->hint = HINT_NONE;
    }
    spin->hint = hint > spin->hint ? hint : spin->hint;
    if (self.spin_phase == SPIN_OBSERVING && hint > lap_ago(0)->hint) {
        lap_ago(0)->hint = hint;
    }
    self.emitter.limit = NULL;
}

void spin_interrupt(void)
{
    if (self.spin_phase == SPIN_RESTING) {
        rest_end();
    }
    self.spin_phase = SPIN_NONE;
}

bool spin_repeats(uint32_t block)
{
    return self.spin_phase == SPIN_OBSERVING && self.notes->spin.lap_count == 1 &&
           (site_flags(lap_ago(0)->blocks[0]) & SITE_SPINS) != 0 &&
           lap_ago(1)->blocks[lap_ago(0)->block_count - 1] == block;
}

void spin_note_poll(struct sample sample)
{
    struct spin *spin = &self.notes->spin;
    if (spin->last_poll.address == sample.address && spin->last_poll.block == sample.block &&
        spin->counted_head == NO_BLOCK && (site_flags(sample.block) & SITE_COMPUTES) == 0 &&
        self.emitter.moved == 0) {
        spin_suspect(HINT_NONE);
    }
    spin->last_poll = sample;
}

/* Such a loop runs as written, so a trace keeps the number of its laps and not what ended it. */
void spin_note_kernel_poll(void)
{
    struct spin *spin = &self.notes->spin;
    uint32_t position = emitter_position(&self.emitter);
    spin->kernel_polls =
        position - spin->poll_position < POLL_GAP_WORDS ? spin->kernel_polls + 1 : 0;
    spin->poll_position = position;
    if (spin->kernel_polls == POLLS_OF_A_LOOP) {
        tracer_note(NOTE_POLLED);
    }
}

void spin_note_write(void)
{
    lap_ago(0)->has_interacted = true;
}

void spin_note_news(const struct sample *sample)
{
    struct spin *spin = &self.notes->spin;
    lap_ago(0)->has_interacted = true;
    for (uint32_t i = 0; spin->counted_head != NO_BLOCK && i < spin->word_count; i++) {
        const struct sample *word = &spin->words[i];
        if (word->address == sample->address && word->block == sample->block) {
            site_mark(spin->counted_head, SITE_SPINS);
            spin->counted_head = NO_BLOCK;
        }
    }
}

void spin_note_failed_try(uint64_t address)
{
    spin_suspect(HINT_PAUSES);
    if (self.spin_phase == SPIN_OBSERVING) {
        struct lap *lap = lap_ago(0);
        lap->has_failed_try = true;
        spin_sample((struct sample){.address = address,
                                    .value = guest_peek(address, sizeof(uint32_t)),
                                    .block = lap->blocks[0],
                                    .size_bytes = sizeof(uint32_t),
                                    .kind = ACCESS_LOAD});
    }
}

void spin_step(uint32_t block)
{
    struct spin *spin = &self.notes->spin;
    uint32_t flags = site_flags(block);
    if ((flags & SITE_SUSPECT) != 0) {
        spin_suspect((flags & SITE_PAUSES) != 0 ? HINT_PAUSES : HINT_NONE);
    }
    /* A loop that only pauses is a delay within a larger one, whose laps are taken without it. */
    if ((flags & SITE_DELAYS) != 0) {
        lap_ago(0)->delay_count += self.spin_phase == SPIN_OBSERVING;
        return;
    }
    if (self.spin_phase == SPIN_OBSERVING) {
        observe(block);
    } else if (self.spin_phase == SPIN_SUSPECTED) {
        bool computes = (flags & (SITE_COMPUTES | SITE_SPINS)) == SITE_COMPUTES;
        self.spin_phase = computes && spin->hint == HINT_NONE ? SPIN_NONE : SPIN_OBSERVING;
        spin->lap_count = 0;
        start_lap(block);
    }
    if (self.spin_phase == SPIN_RESTING) {
        rest_step(lap_ago(0), block);
    }
}
