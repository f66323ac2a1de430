#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "cli/help/help.h"
#include "cli/options.h"
#include "stats/reference.h"

static bool execute(const struct options *options, int *status, struct phasim_error *error)
{
    (void)status;
    if (options->operand_count > 0) {
        return error_usage(error, "config takes only options; to read a file, use --config %s",
                           options->operands[0]);
    }
    struct phasim_config *config = options_configure(options, error);
    bool is_reference = options_text(options, "reference") != NULL;
    char *text = config != NULL
                     ? (is_reference ? reference_format : phasim_config_format)(config, error)
                     : NULL;
    phasim_config_destroy(config);
    if (text == NULL) {
        return false;
    }
    if (is_reference) {
        puts("# Reference\n\n`phasim config --reference` prints this page from the simulator's own "
             "tables. It lists the\n[machine options](#machine-options), [commands](#commands), "
             "[keys](#keys) and [counters](#counters).");
        help_print_markdown();
    }
    fputs(text, stdout);
    free(text);
    return true;
}

static const struct own_option own_options[] = {
    {"reference", NULL, "print the commands, keys and counters as Markdown instead", '\0'},
    {0},
};

const struct command command_config = {
    .name = "config",
    .purpose = "print the effective configuration",
    .operands = "",
    .details = "Prints every key, with its meaning and range, as INI text that --config reads.\n",
    .example = "phasim config --cores 256 --set l2.size=1M > big.ini\n"
               "phasim config --preset v1280",
    .groups = GROUP_MACHINE,
    .own_options = own_options,
    .execute = execute,
};
