/* Picks the command, and turns its outcome into a message and an exit status. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/headroom.h"
#include "cli/help/help.h"
#include "cli/signals.h"
#include "config/nearest.h"

enum {
    STATUS_FAILED = 1,
    STATUS_USAGE = 2,
    /* As env and timeout do, a command that passes on a program's status keeps clear of it. */
    STATUS_OWN_FAILURE = 125,
    STATUS_NOT_EXECUTABLE = 126,
    STATUS_NOT_FOUND = 127,
};

/* Whether the first word of a command's name is this one. */
static bool starts_with_word(const struct command *command, const char *word)
{
    return strlen(word) == strcspn(command->name, " ") &&
           strncmp(command->name, word, strlen(word)) == 0;
}

static bool is_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0;
}

static const char *second_word(const struct command *command)
{
    const char *space = strchr(command->name, ' ');
    return space == NULL ? NULL : space + 1;
}

/* The words end with NULL. */
static const struct command *find_command(char *const words[], struct phasim_error *error)
{
    struct nearest nearest = {.typed = words[0]};
    char family[128] = "";

    for (size_t i = 0; i < command_count; i++) {
        const char *second = second_word(commands[i]);
        const char *name = commands[i]->name;
        if (starts_with_word(commands[i], words[0])) {
            if (second == NULL || (words[1] != NULL && strcmp(second, words[1]) == 0)) {
                return commands[i];
            }
            snprintf(family + strlen(family), sizeof family - strlen(family), "%s%s",
                     family[0] == '\0' ? "" : ", ", second);
        }
        nearest_offer_at(&nearest, name,
                         edit_distance(words[0], strlen(words[0]), name, strcspn(name, " ")));
    }
    if (family[0] != '\0') {
        error_usage(error, "%s must be followed by one of %s", words[0], family);
    } else if (words[0][0] == '-') {
        error_usage(error, "a command must come before '%.80s'; see 'phasim --help'", words[0]);
    } else {
        error_usage(error, "unknown command '%.80s'; the nearest is '%s'", words[0], nearest.name);
    }
    return NULL;
}

/* For 'phasim study --help'. False if the word starts no command of two words. */
static bool print_family(const char *word)
{
    bool is_family = false;
    for (size_t i = 0; i < command_count; i++) {
        if (starts_with_word(commands[i], word) && second_word(commands[i]) != NULL) {
            if (!is_family) {
                printf("Usage: phasim %s KIND [OPTIONS] ...\n\nKinds, each with its own --help:\n",
                       word);
            }
            printf("  %-11s%s\n", second_word(commands[i]), commands[i]->purpose);
            is_family = true;
        }
    }
    return is_family;
}

static bool execute(const struct command *command, int argc, char **argv, int *status,
                    struct phasim_error *error)
{
    struct options options;
    bool ok = options_parse(&options, command, argc, argv, error);

    if (ok && options.help) {
        help_print_command(command);
    } else if (ok) {
        signals_install();
        ok = command->execute(&options, status, error);
    }
    options_release(&options);
    return ok;
}

/* Sets *command once it is known. */
static bool dispatch(int argc, char **argv, const struct command **command, int *status,
                     struct phasim_error *error)
{
    if (argc < 2) {
        return error_usage(error, "no command given; see 'phasim --help'");
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("phasim %s\n", PACKAGE_VERSION);
        return true;
    }
    if (strcmp(argv[1], "--man-page") == 0) {
        help_print_man_page();
        return true;
    }
    if (strcmp(argv[1], "--bash-completion") == 0) {
        help_print_completion();
        return true;
    }
    bool help = is_help(argv[1]);
    if (help && argc == 2) {
        help_print_overview();
        return true;
    }
    if (argc == 3 && (help || is_help(argv[2])) && print_family(argv[help ? 2 : 1])) {
        return true;
    }
    *command = find_command(argv + (help ? 2 : 1), error);
    if (*command == NULL) {
        return false;
    }
    if (help) {
        help_print_command(*command);
        return true;
    }
    int words = second_word(*command) == NULL ? 1 : 2;
    return execute(*command, argc - words, argv + words, status, error);
}

static bool flush_output(struct phasim_error *error)
{
    return (fflush(stdout) == 0 && ferror(stdout) == 0) ||
           error_fail(error, "cannot write to standard output: %s", strerror(errno));
}

static int failure_status(const struct command *command, enum phasim_error_kind kind)
{
    if (command == NULL || !command->starts_program) {
        return kind == PHASIM_ERROR_USAGE ? STATUS_USAGE : STATUS_FAILED;
    }
    if (kind == PHASIM_ERROR_NOT_FOUND) {
        return STATUS_NOT_FOUND;
    }
    return kind == PHASIM_ERROR_NOT_EXECUTABLE ? STATUS_NOT_EXECUTABLE : STATUS_OWN_FAILURE;
}

int main(int argc, char **argv)
{
    const struct command *command = NULL;
    struct phasim_error error = {0};
    int status = 0;

    /* If a parent left it ignored, no child's status could be read. */
    signal(SIGCHLD, SIG_DFL);
    if (dispatch(argc, argv, &command, &status, &error) && flush_output(&error)) {
        return status;
    }
    headroom_explain(&error);
    fprintf(stderr, "phasim: %s\n", error.message);
    return failure_status(command, error.kind);
}
