/* Text in two columns for a terminal: a label, and a value that is wrapped beside it. */
#ifndef PHASIM_STATS_SHEET_H
#define PHASIM_STATS_SHEET_H

#include <stdbool.h>
#include <stdio.h>

#include <phasim/error.h>

#define SHEET_COLUMNS 100

/* It stays in one place from sheet_open() to sheet_finish(). */
struct sheet {
    FILE *stream;
    char *text;
    size_t size;
    bool failed;
};

bool sheet_open(struct sheet *sheet, struct phasim_error *error);

/* Control characters become '?'. A failure is reported by sheet_finish(). */
__attribute__((format(printf, 3, 4))) void sheet_row(struct sheet *sheet, const char *label,
                                                     const char *format, ...);

/* Ends the sheet and gives its text, which the caller frees. */
char *sheet_finish(struct sheet *sheet, struct phasim_error *error);

#endif
