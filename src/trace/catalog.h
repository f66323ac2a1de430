/* All block definitions of one program. Any thread may call any function at any time. */
#ifndef PHASIM_TRACE_CATALOG_H
#define PHASIM_TRACE_CATALOG_H

#include <phasim/error.h>

#include "trace/definition.h"

struct catalog;

/* NULL if memory runs out. */
struct catalog *catalog_create(void);
void catalog_destroy(struct catalog *catalog);

/* Copies and checks a run of whole encoded definitions, which take the next ids. */
bool catalog_add(struct catalog *catalog, const uint32_t *words, size_t count,
                 struct phasim_error *error);

uint32_t catalog_count(struct catalog *catalog);

/* False if there is no such block. The pointers in *definition live as long as the catalog. */
bool catalog_find(struct catalog *catalog, uint32_t id, struct definition *definition);

#endif
