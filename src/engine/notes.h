/* What users are told of the things that a recording could not follow. */
#ifndef PHASIM_ENGINE_NOTES_H
#define PHASIM_ENGINE_NOTES_H

#include "stats/result.h"
#include "trace/source.h"

/* False if memory runs out. */
bool notes_warn(const struct source *source, struct phasim_result *result);

/* Adds to an error those of the program_note bits that may well have caused it. */
void notes_explain(uint32_t notes, struct phasim_error *error);

#endif
