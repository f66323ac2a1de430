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
    GROUP_QUIET = 1 << 4, /* the part of GROUP_RESULTS that is not --json */
};

#define MAX_OWN_OPTIONS 24

/* An option of one command. It hides a common option of the same name or letter. */
struct own_option {
    const char *name;
    const char *argument; /* NULL if it takes none */
    const char *help;
    char letter;
};

struct command {
    const char *name; /* may be two words */
    const char *purpose;
    const char *operands; /* as the usage line shows them */
    const char *details;  /* whole lines */
    const char *example;  /* a command a line, with no newline at the end */
    unsigned groups;
    const struct own_option *own_options; /* ends with a row of zeros; or NULL */
    bool takes_program;                   /* in place of operands, after "--" */
    bool starts_program; /* the operands are a program and its arguments; its status is ours */
    /* May set *status, which starts as 0 and is the exit status after a success. */
    bool (*execute)(const struct options *options, int *status, struct phasim_error *error);
};

/* All of those below, in the order in which the help lists them. */
extern const struct command *const commands[];
extern const size_t command_count;

extern const struct command command_run;
extern const struct command command_record;
extern const struct command command_replay;
extern const struct command command_info;
extern const struct command command_cache;
extern const struct command command_export;
extern const struct command command_config;
extern const struct command command_module_new;
extern const struct command command_designer;
extern const struct command command_sweep;
extern const struct command command_study_epoch;
extern const struct command command_study_speedup;
extern const struct command command_study_scaling;
extern const struct command command_study_protocols;
extern const struct command command_tune;
extern const struct command command_report;
extern const struct command command_validate;
extern const struct command command_doctor;

#endif
