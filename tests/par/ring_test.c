#include "par/ring.h"

#include <sched.h>

#include "support/expect.h"
#include "support/race.h"
#include "support/random.h"

static struct ring ring;

TestSuite(par_ring, .timeout = 120);

/* Each word holds its own position. Returns the position after the record. */
static uint32_t produce(uint32_t position, uint32_t count)
{
    ring_await_room(&ring, position, count);
    for (uint32_t i = 0; i < count; i++) {
        ring.words[position % RING_WORDS + i] = position + i;
    }
    ring_wrap(&ring, position, count);
    ring_publish(&ring, position + count);
    return position + count;
}

/* Returns how many of the words were right. */
static uint32_t consume(uint32_t position, uint32_t count)
{
    static uint32_t words[RING_WORDS];
    ring_take(&ring, words, count);
    uint32_t right = 0;
    for (uint32_t i = 0; i < count; i++) {
        right += words[i] == position + i;
    }
    return right;
}

Test(par_ring, words_are_available_from_publishing_until_taking)
{
    expect_count(ring_available(&ring), 0);
    produce(0, 10);
    expect_count(ring_available(&ring), 10);
    expect_count(consume(0, 4), 4);
    expect_count(ring_available(&ring), 6);
}

Test(par_ring, a_record_wraps_round_the_words_and_the_positions)
{
    const uint32_t start = UINT32_MAX - 2;
    ring.published = start;
    ring.consumed = start;
    produce(start, RING_SLACK_WORDS);
    expect_count(ring_available(&ring), RING_SLACK_WORDS);
    expect_count(consume(start, RING_SLACK_WORDS), RING_SLACK_WORDS);
}

Test(par_ring, it_fills_to_the_last_word_without_blocking)
{
    for (uint32_t position = 0; position < RING_WORDS;) {
        position = produce(position, 1024);
    }
    expect_count(consume(0, RING_WORDS), RING_WORDS);
}

#define STREAM_WORDS (20 * RING_WORDS)

static uint32_t available_when_blocked;
static uint32_t right_words;

static void produce_stream(void)
{
    uint64_t seed = 1;
    for (uint32_t position = 0; position < STREAM_WORDS;) {
        position = produce(
            position, (uint32_t)min_u64(1 + random_below(&seed, 1000), STREAM_WORDS - position));
    }
}

static void consume_stream(void)
{
    while (!ring_is_blocking(&ring) || ring_available(&ring) <= RING_WORDS - 1000) {
        sched_yield();
    }
    available_when_blocked = ring_available(&ring);
    uint64_t seed = 2;
    for (uint32_t position = 0; position < STREAM_WORDS;) {
        uint32_t count = (uint32_t)min_u64(ring_available(&ring), random_below(&seed, RING_WORDS));
        if (count == 0) {
            sched_yield();
        }
        right_words += consume(position, count);
        position += count;
    }
}

static void take_a_side(uint32_t number)
{
    (number == 0 ? produce_stream : consume_stream)();
}

Test(par_ring, a_producer_blocks_while_it_is_full_and_loses_nothing)
{
    race(2, take_a_side);
    cr_expect_leq(available_when_blocked, RING_WORDS);
    expect_count(right_words, STREAM_WORDS);
    cr_expect_not(ring_is_blocking(&ring));
}
