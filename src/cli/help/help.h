/* Help, the manual page, the reference and completion, from the tables of commands and options. */
#ifndef PHASIM_CLI_HELP_HELP_H
#define PHASIM_CLI_HELP_HELP_H

#include "cli/options.h"

#define PHASIM_PURPOSE                                                                             \
    "Tells how long a multithreaded x86-64 Linux program would take on a many-core chip,\n"        \
    "and why.\n"

/* Each prints on standard output. */
void help_print_overview(void);
void help_print_command(const struct command *command);
void help_print_man_page(void);
void help_print_completion(void);
void help_print_markdown(void);

struct key_help {
    char text[768];
};

/* The key, range and default of a shorthand option that takes a value; otherwise "". */
struct key_help help_of_key(const struct option_info *option);

#endif
