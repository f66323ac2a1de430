/*
 * While a program runs, a request to stop goes to the program, so that phasim outlives it and
 * reports. At any other time phasim removes its unfinished outputs and dies by the signal.
 */
#ifndef PHASIM_CLI_SIGNALS_H
#define PHASIM_CLI_SIGNALS_H

#include <sys/types.h>

/* Sets handlers, which no program inherits. Signals that are ignored stay so. */
void signals_install(void);

/* 0 for no program. Once it returns, no signal is sent to the earlier id. From any thread. */
void signals_forward_to(pid_t pid);

#endif
