/* The part of the reference page that lists the commands and their options. */
#include <stdio.h>
#include <string.h>

#include "cli/help/help.h"
#include "config/parameters.h"

static void print_cell(const char *text)
{
    for (const char *c = text; *c != '\0'; c++) {
        printf(*c == '|' ? "\\%c" : "%c", *c);
    }
}

static void print_option(const struct option_info *option)
{
    fputs("| ", stdout);
    if (option->letter != '\0') {
        printf("`-%c`, ", option->letter);
    }
    printf("`--%s%s", option->name, option->argument != NULL ? " " : "");
    print_cell(option->argument != NULL ? option->argument : "");
    fputs("` | ", stdout);
    print_cell(option->help);
    if (option->parameter != NULL) {
        printf("; sets `%s`", option->parameter->key);
    }
    puts(" |");
}

/* Either the machine options, or all the others. */
static void print_options(const struct command *command, bool of_machine)
{
    const char *heading = "\n| option | meaning |\n| --- | --- |\n";
    struct option_info option;
    for (size_t i = 0; options_describe(command, i, &option); i++) {
        if ((option.group == GROUP_MACHINE) == of_machine && strcmp(option.name, "help") != 0) {
            fputs(heading, stdout);
            heading = "";
            print_option(&option);
        }
    }
}

void help_print_markdown(void)
{
    puts("\n## Machine options\n\nThese describe the simulated machine, and how it is simulated.");
    print_options(&command_config, true);
    puts("\n## Commands");
    for (size_t i = 0; i < command_count; i++) {
        const struct command *command = commands[i];
        printf("\n### phasim %s\n\n    phasim %s [OPTIONS]%s%s\n\n%s", command->name, command->name,
               command->operands[0] != '\0' ? " " : "", command->operands, command->details);
        if ((command->groups & GROUP_MACHINE) != 0) {
            puts("It takes the [machine options](#machine-options).");
        }
        print_options(command, false);
    }
}
