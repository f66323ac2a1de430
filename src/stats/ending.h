/* How a program ended. */
#ifndef PHASIM_STATS_ENDING_H
#define PHASIM_STATS_ENDING_H

#include "stats/result.h"

struct ending_text {
    char text[160];
};

/* To follow the program's name: "exited with status 0", "crashed with SIGSEGV (...); ...". */
struct ending_text ending_describe(const struct program_result *program, bool simulated);

/* As a shell gives it: 128+N for signal N. */
int ending_exit_status(const struct program_result *program);

#endif
