/* PARSEC's region markers. */
#ifndef PHASIM_TESTS_PROGRAMS_HOOKS_H
#define PHASIM_TESTS_PROGRAMS_HOOKS_H

void parsec_roi_begin(void) __asm__("__parsec_roi_begin");
void parsec_roi_end(void) __asm__("__parsec_roi_end");

#endif
