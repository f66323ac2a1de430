/* What the page's scripts need of a whole document; NULL if memory runs out. */
#ifndef PHASIM_REPORT_DIGEST_H
#define PHASIM_REPORT_DIGEST_H

#include "base/json.h"

/*
 * {baseline, counters: {name: description}, stack: [name], parts: {member of energy: title},
 *  charts: [chart], config: {key: text},
 *  runs: [{label, keys, repeat, failure, totals, energy, programs, warnings, host, config}]}
 * The charts are those of all sections in turn. A run's config has only the keys that differ from
 * the common one, with null for those it lacks.
 */
json_t *digest_document(json_t *document, size_t baseline);

/* Adds the names of the counters, of the cycle stack's shares and of the energy's parts. */
bool digest_add_vocabulary(json_t *digest);

#endif
