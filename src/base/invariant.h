/* Checks of what the code relies on. They are made in the sanitizer builds, which the tests use. */
#ifndef PHASIM_BASE_INVARIANT_H
#define PHASIM_BASE_INVARIANT_H

#ifdef PHASIM_CHECKS_INVARIANTS
#include <assert.h>
#define INVARIANT(condition) assert(condition)
#else
#define INVARIANT(condition) ((void)sizeof(condition))
#endif

#endif
