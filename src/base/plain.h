/* Turns a line that was typed, or pasted from a document, into plain ASCII. */
#ifndef PHASIM_BASE_PLAIN_H
#define PHASIM_BASE_PLAIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <phasim/error.h>

/* Code points that stand for a plain character, or for none. */
struct lookalike {
    uint32_t first;
    uint32_t last;
    const char *plain;
};

extern const struct lookalike plain_lookalikes[];
extern const size_t plain_lookalike_count;

/* Ends the line at the first of the `marks`, or at "//". */
void plain_drop_comment(char *line, const char *marks);

/*
 * Replaces what word processors put for spaces, quotes and hyphens, and drops what is invisible.
 * A byte that is not UTF-8 is taken as Windows-1252. Other characters past ASCII, and control
 * characters, are refused with a message that does not name the place.
 */
bool plain_convert(char *line, struct phasim_error *error);

#endif
