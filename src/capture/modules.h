/*
 * Collects the symbols of the files that a program had mapped.
 *
 * They are read when the program has ended, however it ended. A file that was changed or removed
 * during the run gives no names, and files after the first 4096 are left out.
 */
#ifndef PHASIM_CAPTURE_MODULES_H
#define PHASIM_CAPTURE_MODULES_H

#include "base/map.h"
#include "capture/mapping.h"
#include "trace/catalog.h"
#include "trace/symbols.h"

/*
 * Gives every variable, and the functions that have a block in the catalog. Where mappings
 * overlap, the later one wins. The caller destroys the result.
 */
struct symbols *modules_read_symbols(const struct mapping *mappings, size_t count,
                                     struct catalog *catalog, struct phasim_error *error);

/* Adds the addresses at which functions of that name start in a mapping's file. */
bool modules_find_function(const struct mapping *mapping, const char *name, struct map *entries,
                           struct phasim_error *error);

#endif
