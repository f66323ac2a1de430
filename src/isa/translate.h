/* Turns one instruction into micro-ops. */
#ifndef PHASIM_ISA_TRANSLATE_H
#define PHASIM_ISA_TRANSLATE_H

#include <stdint.h>

#include "isa/block.h"
#include "isa/classify.h"
#include "isa/dataflow.h"

/* An instruction becomes no more micro-ops than the first, plus the second for each access. */
#define TRANSLATE_UOPS_PER_INSTRUCTION (REGISTER_LIST_MAX + 4)
#define TRANSLATE_UOPS_PER_ACCESS 2

/* A micro-op with no sources and no results. */
struct uop uop_plain(enum uop_kind kind);
struct uop uop_plain_access(const struct access *access);

/*
 * Writes one memory micro-op for each access, in order, and whatever else the instruction needs.
 * The accesses need not be those that the dataflow suggests. Returns the end of what it wrote,
 * which is at least one micro-op.
 */
struct uop *instruction_translate(const struct classification *classification,
                                  const struct dataflow *flow, const struct access *accesses,
                                  uint32_t access_count, struct uop *uops);

#endif
