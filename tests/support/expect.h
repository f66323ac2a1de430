/* A comparison of counts that prints both when it fails. */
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

#endif
