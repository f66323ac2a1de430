#include "config/nearest.h"

#include <ctype.h>
#include <string.h>

#include "base/bits.h"

/* Longer than any valid name. What lies beyond is not compared. */
#define MAX_COMPARED 48

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    /* cost[i][j] is the distance from the first i letters of a to the first j of b. */
    uint8_t cost[MAX_COMPARED + 1][MAX_COMPARED + 1] = {{0}};

    a_length = min_u64(a_length, MAX_COMPARED);
    b_length = min_u64(b_length, MAX_COMPARED);
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            uint64_t least = i + j;
            if (i > 0 && j > 0) {
                least = min_u64(min_u64(cost[i - 1][j], cost[i][j - 1]) + 1,
                                cost[i - 1][j - 1] + (same_letter(a[i - 1], b[j - 1]) ? 0U : 1U));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1])) {
                least = min_u64(least, cost[i - 2][j - 2] + 1U);
            }
            cost[i][j] = (uint8_t)least;
        }
    }
    return cost[a_length][b_length];
}

void nearest_offer_at(struct nearest *nearest, const char *name, size_t distance)
{
    if (nearest->name == NULL || distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}

void nearest_offer(struct nearest *nearest, const char *name)
{
    nearest_offer_at(nearest, name,
                     edit_distance(nearest->typed, strlen(nearest->typed), name, strlen(name)));
}
