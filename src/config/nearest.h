/* Finds the valid name that a mistyped one was most likely meant to be. */
#ifndef PHASIM_CONFIG_NEAREST_H
#define PHASIM_CONFIG_NEAREST_H

#include <stddef.h>

/* Insertions, deletions, changes and swaps of neighbours from one to the other, ignoring case. */
size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length);

/* Start with {.typed = text}, and offer each valid name. The first of equally near names wins. */
struct nearest {
    const char *typed;
    const char *name;
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *name);
/* For a caller with a measure of its own. */
void nearest_offer_at(struct nearest *nearest, const char *name, size_t distance);

#endif
