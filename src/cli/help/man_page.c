/* phasim(1), in roff. */
#include <stdio.h>
#include <string.h>

#include "cli/help/help.h"

static const char closing_sections[] =
    ".SH EXIT STATUS\n"
    "0 for success, 1 for a failure and 2 for bad usage, unless a command says otherwise above.\n"
    ".SH ENVIRONMENT\n"
    ".TP\n.B PHASIM_QEMU\nQEMU's user-mode emulator, in place of qemu\\-x86_64 on PATH.\n"
    ".TP\n.B PHASIM_VALGRIND_LOG\nA file for Valgrind's own messages.\n"
    ".TP\n.B PHASIM_LIBDIR\nThe folder of phasim's own files, if they are not where it looks.\n"
    ".TP\n.B TMPDIR\nThe folder for scratch files, in place of /tmp.\n"
    ".SH SEE ALSO\n"
    ".B phasim config\n"
    "lists every key. The full manual is in share/doc/phasim, under the same prefix as this "
    "page.\n";

/* A blank line starts a paragraph. */
static void print_text(const char *text)
{
    bool starts_line = true;
    for (const char *c = text; *c != '\0'; c++) {
        if (starts_line && (*c == '\n' || *c == '.')) {
            fputs(*c == '\n' ? ".PP" : "\\&", stdout);
        }
        if (*c == '-' || *c == '\\' || *c == '\'') {
            fputs(*c == '-' ? "\\-" : *c == '\\' ? "\\e" : "\\(aq", stdout);
        } else {
            putchar(*c);
        }
        starts_line = *c == '\n';
    }
}

static void print_between(const char *before, const char *text, const char *after)
{
    fputs(before, stdout);
    print_text(text);
    fputs(after, stdout);
}

static void print_option(const struct option_info *option)
{
    puts(".TP");
    if (option->letter != '\0') {
        printf("\\fB\\-%c\\fR, ", option->letter);
    }
    print_between("\\fB\\-\\-", option->name, "\\fR");
    if (option->argument != NULL) {
        print_between(" \\fI", option->argument, "\\fR");
    }
    print_between("\n", option->help, "\n");
    struct key_help key = help_of_key(option);
    if (key.text[0] != '\0') {
        print_between(".br\n", key.text, "\n");
    }
}

static void print_command(const struct command *command)
{
    printf(".SS \"phasim %s\"\n\\fBphasim %s\\fR [OPTIONS]", command->name, command->name);
    print_between(command->operands[0] != '\0' ? " " : "", command->operands, "\n.PP\n");
    print_text(command->details);
    if ((command->groups & GROUP_MACHINE) != 0) {
        puts(".PP\nIt takes the\n.BR \"MACHINE OPTIONS\" .");
    }
    struct option_info option;
    for (size_t i = 0; options_describe(command, i, &option); i++) {
        if (option.group != GROUP_MACHINE && strcmp(option.name, "help") != 0) {
            print_option(&option);
        }
    }
    print_between(".PP\nFor example:\n.PP\n.RS 2\n.EX\n", command->example, "\n.EE\n.RE\n");
}

void help_print_man_page(void)
{
    puts(".TH PHASIM 1 \"\" \"phasim " PACKAGE_VERSION "\" \"User Commands\"\n.nh\n.ad l\n"
         ".SH NAME\nphasim \\- simulate a multithreaded program on a many-core chip\n"
         ".SH SYNOPSIS\n\\fBphasim\\fR \\fICOMMAND\\fR [OPTIONS] ...\n.br\n"
         "\\fBphasim\\fR [\\fICOMMAND\\fR] \\fB\\-\\-help\\fR\n.br\n"
         ".B phasim \\-\\-version | \\-\\-man\\-page | \\-\\-bash\\-completion\n.SH DESCRIPTION");
    print_text(PHASIM_PURPOSE);
    for (size_t i = 0; i < command_count; i++) {
        printf(".TP 17\n.B %s\n", commands[i]->name);
        print_between("", commands[i]->purpose, "\n");
    }
    puts(".SH MACHINE OPTIONS");
    struct option_info option;
    for (size_t i = 0; options_describe(&command_config, i, &option); i++) {
        if (option.group == GROUP_MACHINE) {
            print_option(&option);
        }
    }
    puts(".SH COMMANDS");
    for (size_t i = 0; i < command_count; i++) {
        print_command(commands[i]);
    }
    fputs(closing_sections, stdout);
}
