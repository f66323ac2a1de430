/* The commands of phasim, one a file. */
#ifndef PHASIM_CLI_COMMAND_H
#define PHASIM_CLI_COMMAND_H

#include <phasim/phasim.h>

struct options;

/* A command takes or leaves the options of a group together. */
enum option_group {
    GROUP_MACHINE = 1 << 0,
    GROUP_RESULTS = 1 << 1,
    GROUP_RECORD = 1 << 2,
    GROUP_OUTPUT = 1 << 3,
};

struct command {
    const char *name;
    const char *purpose;
    const char *operands; /* as the usage line shows them */
    const char *details;  /* whole lines */
    const char *example;
    unsigned groups;
    bool starts_program; /* the operands are a program and its arguments; its status is ours */
    /* May set *status, which starts as 0 and is the exit status after a success. */
    bool (*execute)(const struct options *options, int *status, struct phasim_error *error);
};

extern const struct command command_run;
extern const struct command command_record;
extern const struct command command_replay;
extern const struct command command_info;
extern const struct command command_config;

#endif
