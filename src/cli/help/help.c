#include "cli/help/help.h"

#include <stdio.h>

#include "config/value.h"

/* An example is one line or more, with no newline at its end. */
static void print_examples(const char *lines)
{
    printf("\nExample%s:\n  ", strchr(lines, '\n') != NULL ? "s" : "");
    for (const char *c = lines; *c != '\0'; c++) {
        printf(*c == '\n' ? "%c  " : "%c", *c);
    }
    putchar('\n');
}

void help_print_overview(void)
{
    printf("Usage: phasim COMMAND [OPTIONS] ...\n\n" PHASIM_PURPOSE "\nCommands:\n");
    for (size_t i = 0; i < command_count; i++) {
        printf("  %-17s%s\n", commands[i]->name, commands[i]->purpose);
    }
    printf("\n'phasim COMMAND --help' gives its options. In place of a command, --version,\n"
           "--man-page and --bash-completion print what they name.\n");
    print_examples(commands[0]->example);
}

struct key_help help_of_key(const struct option_info *option)
{
    struct key_help help = {""};
    const struct parameter *parameter = option->parameter;
    if (parameter != NULL && option->argument != NULL) {
        snprintf(help.text, sizeof help.text, "%s: %s (default %s)", parameter->key,
                 value_range(parameter).text, value_format(parameter, parameter->initial).text);
    }
    return help;
}

static void print_option(const struct option_info *option)
{
    char letter[] = {'-', option->letter, ',', '\0'};
    char usage[64];

    snprintf(usage, sizeof usage, "%s %s", option->name,
             option->argument != NULL ? option->argument : "");
    printf("  %3s --%-23s%s\n", option->letter != '\0' ? letter : "", usage, option->help);
    struct key_help key = help_of_key(option);
    if (key.text[0] != '\0') {
        printf("%33s%s\n", "", key.text);
    }
}

void help_print_command(const struct command *command)
{
    printf("Usage: phasim %s [OPTIONS]%s%s\n\n%s\nOptions:\n", command->name,
           command->operands[0] == '\0' ? "" : " ", command->operands, command->details);
    struct option_info option;
    for (size_t i = 0; options_describe(command, i, &option); i++) {
        print_option(&option);
    }
    print_examples(command->example);
}
