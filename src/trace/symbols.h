/*
 * The names of a program's functions and variables, by the addresses that they had in one run.
 *
 * A trace stores them as spans: each module, followed by its names. A span has its address (8
 * bytes), size (8), span_kind (4) and the length of its name (4), then the name, and one to four
 * zeros up to a whole word.
 */
#ifndef PHASIM_TRACE_SYMBOLS_H
#define PHASIM_TRACE_SYMBOLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <phasim/error.h>

/* A longer name is shortened. */
#define SYMBOL_NAME_MAX_BYTES 4096

struct symbols;

/* The texts live as long as the symbols. They may hold any bytes. */
struct symbol {
    const char *name;   /* demangled; NULL if only the module is known */
    const char *module; /* file name without folder */
    uint64_t address;   /* its start in the program, or the module's if there is no name */
};

/*
 * Functions and data objects alike; false if the address is in no module, or `symbols` is NULL.
 * Any number of threads may call it at once.
 */
bool symbols_find(const struct symbols *symbols, uint64_t address, struct symbol *symbol);

/* True if a symbol is a function's: with or without C++ parameters, or a copy that the compiler has
 * specialised, such as NAME.constprop.0. */
bool symbol_is_named(const char *symbol, const char *name);

/* The values are stored in traces. */
enum span_kind {
    SPAN_MODULE,
    SPAN_NAME,
    SPAN_KINDS,
};

/* 0 if `symbols` is NULL. */
size_t symbols_count(const struct symbols *symbols, enum span_kind kind);

/* ---- Making them ---- */

/* NULL if memory runs out. */
struct symbols *symbols_create(void);
void symbols_destroy(struct symbols *symbols);

/*
 * Copies the name. Spans of one kind come in rising order, are not empty and do not overlap, and
 * a name lies within the latest module.
 */
bool symbols_add(struct symbols *symbols, enum span_kind kind, const char *name, uint64_t address,
                 uint64_t size_bytes, struct phasim_error *error);

/* The form that traces hold. The caller frees it. NULL if memory runs out. */
uint32_t *symbols_encode(const struct symbols *symbols, size_t *word_count);

/* Checks and adds what symbols_encode() gave. */
bool symbols_decode(struct symbols *symbols, const uint32_t *words, size_t word_count,
                    struct phasim_error *error);

#endif
