/* Finds the Valgrind tool, and tries whether it starts. */
#include <errno.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "capture/command_lines.h"
#include "capture/launcher.h"
#include "capture/segment.h"

#define TOOL_FILE "phasim-valgrind"

static int find_decoder(struct dl_phdr_info *library, size_t size, void *path)
{
    (void)size;
    return strstr(library->dlpi_name, "libZydis.") != NULL &&
           realpath(library->dlpi_name, path) != NULL;
}

static bool probe(struct tools *tools, struct phasim_error *error)
{
    if (!launch_find_library(TOOL_FILE, tools->runner, error)) {
        return error_fail(error, "%s, or install the valgrind package and build phasim again",
                          error->message);
    }
    if (dl_iterate_phdr(find_decoder, tools->plugin) == 0) {
        return error_fail(
            error, "the Valgrind tool needs Zydis as a shared library; link phasim with that");
    }
    char decoder[OPTION_BYTES];
    char folder[OPTION_BYTES];
    snprintf(decoder, sizeof decoder, "--zydis=%s", tools->plugin);
    const char *scratch = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "TMPDIR=%s", scratch != NULL ? scratch : "");
    /* Valgrind wants a program to load, though it never runs it. */
    char *const argv[] = {tools->runner, VALGRIND_OPTIONS, decoder, "/bin/sh", NULL};
    char said[SAID_BYTES];
    int status;
    return launch_ask(argv, (char *[]){VALGRIND_SETTING, folder, NULL}, &status, said, error) &&
           (status == PROBE_EXIT_STATUS ||
            error_fail(error,
                       "%s does not start; it needs a writable TMPDIR, /proc, and no low limit on "
                       "virtual memory (it said: %s)",
                       tools->runner, said[0] != '\0' ? said : "nothing"));
}

static void tell_version(struct tools *tools, char version[PRODUCER_VERSION_BYTES])
{
    char said[SAID_BYTES];
    int status;
    struct phasim_error error;
    bool ok = launch_ask((char *[]){tools->runner, VALGRIND_OPTIONS, "--version", NULL},
                         (char *[]){VALGRIND_SETTING, NULL}, &status, said, &error);
    const char *dash = ok && status == 0 ? strchr(said, '-') : NULL;
    snprintf(version, PRODUCER_VERSION_BYTES, "%s", dash != NULL ? dash + 1 : "of unknown version");
}

const struct launcher valgrind_launcher = {probe, tell_version};
