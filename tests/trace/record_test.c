#include <criterion/criterion.h>

#include "trace/record.h"

#define BASE UINT64_C(0x500000000)

static void expect_coding(uint64_t previous, uint64_t address, const uint32_t *expected,
                          size_t count)
{
    uint32_t words[3] = {0};
    uint64_t history = previous;
    cr_assert_eq(address_encode(words, &history, address), words + count);
    cr_assert_eq(history, address);
    cr_assert_arr_eq(words, expected, count * sizeof *words);

    const uint32_t *cursor = words;
    history = previous;
    cr_assert(address_decode(&cursor, &history));
    cr_assert_eq(history, address);
    cr_assert_eq(cursor, words + count);
}

Test(trace_record, a_near_address_takes_one_word)
{
    expect_coding(BASE, BASE, (uint32_t[]){0}, 1);
    expect_coding(BASE, BASE - 1, (uint32_t[]){0xffffffff}, 1);
    expect_coding(BASE, BASE + 0x7fffffff, (uint32_t[]){0x7fffffff}, 1);
    expect_coding(BASE, BASE - 0x7ffffffe, (uint32_t[]){0x80000002}, 1);
}

Test(trace_record, a_difference_that_would_look_like_a_marker_is_written_far)
{
    expect_coding(BASE, BASE - 0x7fffffff, (uint32_t[]){ADDRESS_FAR, 0x80000001, 4}, 3);
    expect_coding(BASE, BASE - 0x80000000, (uint32_t[]){ADDRESS_FAR, 0x80000000, 4}, 3);
    expect_coding(BASE, BASE + 0x80000000, (uint32_t[]){ADDRESS_FAR, 0x80000000, 5}, 3);
    expect_coding(BASE, BASE + 0x100000000, (uint32_t[]){ADDRESS_FAR, 0, 6}, 3);
}

Test(trace_record, differences_wrap_around_the_address_space)
{
    expect_coding(0, UINT64_MAX, (uint32_t[]){0xffffffff}, 1);
    expect_coding(UINT64_MAX, 7, (uint32_t[]){8}, 1);
}

Test(trace_record, an_absent_access_leaves_the_history_alone)
{
    const uint32_t words[3] = {ADDRESS_ABSENT};
    const uint32_t *cursor = words;
    uint64_t history = BASE;
    cr_assert_not(address_decode(&cursor, &history));
    cr_assert_eq(history, BASE);
    cr_assert_eq(cursor, words + 1);
}

Test(trace_record, an_event_is_eight_words_with_the_top_bit_set)
{
    struct event event = {EVENT_BARRIER, 3, 0x100000002, 4, NEVER};
    const uint32_t expected[] = {0x80000005, 3, 2, 1, 4, 0, 0xffffffff, 0xffffffff};
    uint32_t words[EVENT_WORDS];
    event_encode(event, words);
    cr_assert_arr_eq(words, expected, sizeof expected);
    struct event decoded = event_decode(words);
    cr_assert_arr_eq(&decoded, &event, sizeof event);
}
