/* Checks a whole configuration, and says which rule it breaks. */
#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "config/kinds.h"
#include "config/rules.h"
#include "config/value.h"

struct citation {
    char text[300];
};

/* "l1d.size = 24K (big.ini:3)", for the member at an offset. */
static struct citation cite(const struct phasim_config *config, uint64_t offset)
{
    size_t row = parameter_row(config, offset);
    const struct config_origins *origins = &config->origins;
    const char *key = parameter_table[row].key;
    struct value_text value = value_show(&config_parameters(config).rows[row], config);
    struct citation out;

    if (origins->line[row] == 0) {
        snprintf(out.text, sizeof out.text, "%s = %s", key, value.text);
    } else {
        snprintf(out.text, sizeof out.text, "%s = %s (%s:%" PRIu32 ")", key, value.text,
                 origins->files[origins->file[row]], origins->line[row]);
    }
    return out;
}

/* What stands for a placeholder of rules.inc. It takes the values that it uses. */
static struct citation fill_in(const struct phasim_config *config, const char *kind, char letter,
                               const uint64_t **values)
{
    const uint64_t *value = *values;
    struct citation out;
    *values += letter == 's' ? 0 : letter == 'r' ? 2 : 1;
    if (letter == 'k') {
        out = cite(config, *value);
    } else if (letter == 'n') {
        snprintf(out.text, sizeof out.text, "%" PRIu64, *value);
    } else if (letter == 'r') {
        snprintf(out.text, sizeof out.text, "%.10g", (double)value[0] / (double)value[1]);
    } else {
        snprintf(out.text, sizeof out.text, "%s",
                 letter == 's' ? kind : units_exact_bytes(*value).text);
    }
    return out;
}

/* True if there is no breach. */
static bool refuse_breach(const struct phasim_config *config, const char *kind,
                          struct breach breach, struct phasim_error *error)
{
    char text[sizeof error->message] = "";
    const uint64_t *values = breach.values;
    for (const char *next = breach.message; next != NULL && *next != '\0';) {
        size_t plain = strcspn(next, "%");
        bool has_more = next[plain] != '\0';
        const struct citation filled =
            has_more ? fill_in(config, kind, next[plain + 1], &values) : (struct citation){""};
        snprintf(text + strlen(text), sizeof text - strlen(text), "%.*s%s", (int)plain, next,
                 filled.text);
        next += plain + (has_more ? 2 : 0);
    }
    return breach.message == NULL || error_usage(error, "%s", text);
}

static bool check_keys(const struct phasim_config *config, struct phasim_error *error)
{
    struct parameters table = config_parameters(config);
    for (size_t i = 0; i < table.count; i++) {
        if (!value_check(&table.rows[i], config, error)) {
            return false;
        }
    }
    return refuse_breach(config, "", rules_find_breach(config), error);
}

bool phasim_config_check(const struct phasim_config *config, struct phasim_error *error)
{
    uint64_t cores = 0;
    if (!check_keys(config, error)) {
        return false;
    }
    for (uint32_t kind = 1; kind < config_kind_count(config); kind++) {
        const char *name = config_kind_name(config, kind);
        const struct phasim_config own = config_of_kind(config, kind);
        cores += config_kind_cores(config, kind);
        if (!refuse_breach(config, name, rules_find_breach_of_kind(config, &own, cores), error)) {
            return false;
        }
        if (!check_keys(&own, error)) {
            return error_usage(error, KIND_PREFIX "%s: %s", name, error->message);
        }
    }
    return true;
}
