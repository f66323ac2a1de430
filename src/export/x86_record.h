/*
 * Describes an x86-64 instruction in ChampSim's terms.
 *
 * The general registers and the flags have the numbers of ChampSim's tracer, but part of a register
 * counts as the whole. Address 0, which ChampSim takes for none, becomes 1. The instructions of a
 * trace without code are all at 0x400000.
 */
#ifndef PHASIM_EXPORT_X86_RECORD_H
#define PHASIM_EXPORT_X86_RECORD_H

#include "trace/champsim.h"

/* Fills in the registers and the flags. A conditional branch is not taken. */
struct champsim_record x86_record(const uint8_t *code, size_t length);

#endif
