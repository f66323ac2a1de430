/* Comparisons of counts that print both when they fail. */
#ifndef PHASIM_TESTS_SUPPORT_EXPECT_H
#define PHASIM_TESTS_SUPPORT_EXPECT_H

#include <criterion/criterion.h>
#include <inttypes.h>

/* Evaluates each argument once. */
#define expect_count(actual, expected)                                                             \
    do {                                                                                           \
        const uint64_t got_ = (actual);                                                            \
        const __typeof__(expected) wanted_ = (expected);                                           \
        cr_expect_eq(got_, (uint64_t)wanted_, "%s is %" PRIu64 ", not %" PRIu64, #actual, got_,    \
                     (uint64_t)wanted_);                                                           \
    } while (0)

static inline bool is_near(uint64_t value, uint64_t reference)
{
    return 20 * (value > reference ? value - reference : reference - value) <= reference;
}

/* The same, to within 5%. */
#define expect_about(actual, expected)                                                             \
    do {                                                                                           \
        const uint64_t got_ = (actual);                                                            \
        const __typeof__(expected) wanted_ = (expected);                                           \
        cr_expect(is_near(got_, (uint64_t)wanted_), "%s is %" PRIu64 ", not about %" PRIu64,       \
                  #actual, got_, (uint64_t)wanted_);                                               \
    } while (0)

#endif
