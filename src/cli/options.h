/* The command line. One table gives the parser and the help. */
#ifndef PHASIM_CLI_OPTIONS_H
#define PHASIM_CLI_OPTIONS_H

#include "cli/command.h"

/* A key and its value; without a key, the text is "SECTION.KEY=VALUE". */
struct setting {
    const char *key;
    const char *text;
};

/* The strings belong to argv. Those of options that were not given are NULL. */
struct options {
    const struct command *command;
    const char *preset;
    const char **config_paths;
    size_t config_count;
    struct setting *settings; /* in the order typed */
    size_t setting_count;
    const char *json_path;
    const char *trace_path; /* to write */
    bool quiet;
    bool help;
    char **operands; /* NULL-terminated */
    size_t operand_count;
};

/* argv[0] is the command's name. Call it once, and options_release() whatever it returns. */
bool options_parse(struct options *options, const struct command *command, int argc, char **argv,
                   struct phasim_error *error);
void options_release(struct options *options);

/* The checked configuration: the preset, then the files, then the settings. */
struct phasim_config *options_configure(const struct options *options, struct phasim_error *error);

void options_print_help(const struct command *command);

#endif
