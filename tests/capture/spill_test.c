#include "capture/spill.h"

#include "support/expect.h"
#include "support/race.h"

#define PIECE_WORDS 1000
#define PIECE_BYTES (PIECE_WORDS * sizeof(uint32_t))

static struct spill spill;

static void destroy(void)
{
    spill_destroy(&spill);
}

TestSuite(capture_spill, .fini = destroy, .timeout = 120);

static uint32_t word_of(uint32_t piece, uint32_t index)
{
    return (piece * PIECE_WORDS + index) * UINT32_C(2654435761);
}

/* Each piece has a length and words of its own. */
static bool add(struct spill_queue *queue, uint32_t piece)
{
    uint32_t words[PIECE_WORDS];
    struct phasim_error error;
    for (uint32_t i = 0; i < PIECE_WORDS; i++) {
        words[i] = word_of(piece, i);
    }
    return spill_add(&spill, queue, words, PIECE_WORDS - piece, &error);
}

static bool takes(struct spill_queue *queue, uint32_t piece)
{
    uint32_t words[PIECE_WORDS];
    struct phasim_error error;
    bool ok =
        spill_next_count(queue) == PIECE_WORDS - piece && spill_take(&spill, queue, words, &error);
    for (uint32_t i = 0; ok && i < PIECE_WORDS - piece; i++) {
        ok = words[i] == word_of(piece, i);
    }
    return ok;
}

Test(capture_spill, no_file_is_made_within_the_memory_limit)
{
    struct spill_queue queue = {0};
    spill_init(&spill, PIECE_BYTES);
    cr_assert(add(&queue, 0));
    expect_count(spill.memory_bytes, PIECE_BYTES);
    cr_expect(takes(&queue, 0));
    expect_count(spill.memory_bytes, 0);
    expect_count(spill.total_bytes, PIECE_BYTES);
    cr_expect_eq(spill.fd, -1);
}

Test(capture_spill, order_is_kept_across_memory_and_the_file)
{
    struct spill_queue queue = {0};
    spill_init(&spill, 2 * PIECE_BYTES);
    cr_assert(add(&queue, 0) && add(&queue, 1) && add(&queue, 2) && add(&queue, 3));
    uint64_t file_bytes = spill.file_bytes;
    cr_expect_gt(file_bytes, 0);
    cr_expect(takes(&queue, 0));
    cr_assert(add(&queue, 4));
    expect_count(spill.file_bytes, file_bytes); /* it took the room of piece 0 */
    cr_assert(add(&queue, 5));
    for (uint32_t piece = 1; piece <= 5; piece++) {
        cr_expect(takes(&queue, piece), "piece %u", piece);
    }
    expect_count(spill_next_count(&queue), 0);
}

Test(capture_spill, a_cleared_queue_can_be_used_again)
{
    struct spill_queue queue = {0};
    spill_init(&spill, PIECE_BYTES);
    cr_assert(add(&queue, 0) && add(&queue, 1));
    spill_clear(&queue);
    expect_count(spill_next_count(&queue), 0);
    cr_expect(add(&queue, 2) && takes(&queue, 2));
}

static _Atomic uint32_t intact_pieces;

static void fill_and_empty(uint32_t number)
{
    struct spill_queue queue = {0};
    for (uint32_t i = 0; i < 50; i++) {
        add(&queue, 50 * number + i);
    }
    for (uint32_t i = 0; i < 50; i++) {
        intact_pieces += takes(&queue, 50 * number + i);
    }
}

Test(capture_spill, racing_queues_share_the_file_without_mixing)
{
    spill_init(&spill, 10 * PIECE_BYTES);
    race(4, fill_and_empty);
    expect_count(intact_pieces, 4 * 50);
}
