#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "cli/options.h"

static bool execute(const struct options *options, int *status, struct phasim_error *error)
{
    (void)status;
    if (options->operand_count > 0) {
        return error_usage(error, "config takes only options; to read a file, use --config %s",
                           options->operands[0]);
    }
    struct phasim_config *config = options_configure(options, error);
    char *text = config != NULL ? phasim_config_format(config, error) : NULL;
    phasim_config_destroy(config);
    if (text == NULL) {
        return false;
    }
    fputs(text, stdout);
    free(text);
    return true;
}

const struct command command_config = {
    .name = "config",
    .purpose = "print the effective configuration",
    .operands = "",
    .details = "Prints every key, with its meaning and range, as INI text that --config reads.\n",
    .example = "phasim config --cores 256 --set l2.size=1M > big.ini",
    .groups = GROUP_MACHINE,
    .execute = execute,
};
