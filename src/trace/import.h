/*
 * Turns another tool's trace into an ordinary trace file of one thread.
 *
 * A ChampSim record that writes register 26 is a branch, whatever its flag says. Its other
 * registers make it conditional, a jump, a call or a return, by ChampSim's rules. A load waits for
 * all its sources, and a store takes the last for its data. Pushes, pops, calls and returns move
 * the stack pointer at no cost. Of a CloudSuite record's four destinations two are followed.
 *
 * In din and Lackey traces, an instruction is a fetch with the accesses that follow it. Those at
 * the very start belong to the first fetch. An instruction takes at most 511; beyond that, and in a
 * trace with no fetches, each access is an instruction.
 */
#ifndef PHASIM_TRACE_IMPORT_H
#define PHASIM_TRACE_IMPORT_H

#include "trace/foreign.h"

/* Stops after `max_instructions`. Returns a scratch file, which the caller closes; -1 on failure.
 */
int import_convert(struct foreign *foreign, uint64_t max_instructions, struct phasim_error *error);

#endif
