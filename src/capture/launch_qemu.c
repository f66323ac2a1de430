/* Finds QEMU, and tries whether it loads the plugin. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "capture/command_lines.h"
#include "capture/launcher.h"
#include "capture/segment.h"

#define PLUGIN_FILE "phasim-qemu.so"

/* Claims beyond NEWEST_INTERFACE serve only to learn which version is being refused. */
#define HIGHEST_CLAIM 12

#define REMEDY "set PHASIM_QEMU to another, such as Debian 12's"

/*
 * Has QEMU load the plugin, which exits at once. So its complaints never reach the terminal.
 * Sets tools->interface to QEMU's version, or to 0 if it does not take the claim.
 */
static bool try_claim(struct tools *tools, char said[SAID_BYTES], struct phasim_error *error)
{
    char option[OPTION_BYTES];
    write_plugin_option(option, tools->plugin);
    /* QEMU wants a file to run, though it never gets that far. */
    char *const argv[] = {tools->runner, "-plugin", option, "--", tools->plugin, NULL};
    char setting[CLAIM_SETTING_BYTES];
    char **environment = environment_with_claim(tools->claim, setting);
    if (environment == NULL) {
        return error_no_memory(error);
    }
    int status = 0;
    bool ok = launch_ask(argv, environment, &status, said, error);
    free(environment);
    int told = status - PROBE_EXIT_STATUS;
    tools->interface = told > 0 && told <= HIGHEST_TOLD_INTERFACE ? told : 0;
    return ok;
}

static bool negotiate(struct tools *tools, struct phasim_error *error)
{
    char first_said[SAID_BYTES] = "";
    char said[SAID_BYTES];
    tools->claim = OLDEST_INTERFACE;
    bool ok = try_claim(tools, first_said, error);
    bool has_plugins = strstr(first_said, "unknown option") == NULL;
    while (ok && has_plugins && tools->interface == 0 && tools->claim < HIGHEST_CLAIM) {
        tools->claim++;
        ok = try_claim(tools, said, error);
    }
    if (ok && tools->interface == 0) {
        return error_fail(error,
                          "%s cannot load the plugin (it said: %s); QEMU 7.2 to 11.0 with plugin "
                          "support is needed: " REMEDY,
                          tools->runner, first_said[0] != '\0' ? first_said : "nothing");
    }
    return ok && (tools->interface <= NEWEST_INTERFACE ||
                  error_fail(error,
                             "%s is too new: its plugin interface is version %d, and phasim knows "
                             "%d to %d (QEMU 7.2 to 11.0); " REMEDY,
                             tools->runner, tools->interface, OLDEST_INTERFACE, NEWEST_INTERFACE));
}

static bool probe(struct tools *tools, struct phasim_error *error)
{
    const char *chosen = getenv("PHASIM_QEMU");
    const char *name = chosen != NULL ? chosen : "qemu-x86_64";
    int cause = search_path(name, tools->runner);
    if (cause != 0) {
        return error_fail(error, "%s: %s; install the qemu-user package, or set PHASIM_QEMU", name,
                          cause == ENOENT ? "QEMU was not found" : strerror(cause));
    }
    return launch_find_library(PLUGIN_FILE, tools->plugin, error) && negotiate(tools, error);
}

static void tell_version(struct tools *tools, char version[PRODUCER_VERSION_BYTES])
{
    char said[SAID_BYTES];
    int status;
    struct phasim_error error;
    bool ok =
        launch_ask((char *[]){tools->runner, "-version", NULL}, environ, &status, said, &error);
    const char *number = ok ? strstr(said, "version ") : NULL;
    snprintf(version, PRODUCER_VERSION_BYTES, "%.200s, plugin interface %d",
             number != NULL ? number + strlen("version ") : "of unknown version", tools->interface);
}

const struct launcher qemu_launcher = {probe, tell_version};
