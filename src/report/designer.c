#include "report/designer.h"

#include <stdlib.h>
#include <strings.h>

#include <ini.h>

#include "base/error.h"
#include "base/output.h"
#include "base/plain.h"
#include "config/kinds.h"
#include "config/set.h"
#include "config/value.h"
#include "report/assets.h"
#include "report/designer_rules.h"
#include "report/digest.h"
#include "report/html.h"

static const char *const kind_names[] = {
    [PARAMETER_COUNT] = "count", [PARAMETER_BYTES] = "bytes",   [PARAMETER_MHZ] = "mhz",
    [PARAMETER_RATE] = "rate",   [PARAMETER_SWITCH] = "switch", [PARAMETER_CHOICE] = "choice",
    [PARAMETER_TEXT] = "text"};

static const char head[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; base-uri 'none'; "
    "form-action 'none'\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta name=\"generator\" content=\"phasim " PACKAGE_VERSION "\">\n"
    "<title>phasim designer</title>\n";

static json_t *choices_json(const struct parameter *parameter)
{
    bool has_words = parameter->kind == PARAMETER_SWITCH || parameter->kind == PARAMETER_CHOICE;
    json_t *choices = json_array();
    bool ok = true;

    for (uint64_t i = 0; ok && has_words && i <= parameter->max; i++) {
        ok = json_push(choices, json_text(value_format(parameter, i).text));
    }
    return json_keep_if(choices, ok);
}

static bool is_for_kinds(const struct parameter *parameter)
{
    struct phasim_error ignored;
    char key[128];
    snprintf(key, sizeof key, KIND_PREFIX "any.%s", parameter->key);
    return kind_find_key(NULL, key, &ignored) != NULL;
}

static json_t *parameter_json(const struct parameter *parameter)
{
    json_t *row = json_object();
    bool ok = json_put(row, "key", json_text(parameter->key)) &&
              json_put(row, "member", json_text(parameter->member)) &&
              json_put(row, "help", json_text(parameter->help)) &&
              json_put(row, "unit", json_text(parameter->unit)) &&
              json_put(row, "kind", json_text(kind_names[parameter->kind])) &&
              json_put(row, "range", json_text(value_range(parameter).text)) &&
              json_put(row, "min", json_count(parameter->min)) &&
              json_put(row, "max", json_count(parameter->max)) &&
              json_put(row, "choices", choices_json(parameter)) &&
              json_put(row, "power_of_two", json_boolean(parameter->power_of_two)) &&
              json_put(row, "automatic", json_boolean(parameter->automatic)) &&
              json_put(row, "is_for_kinds", json_boolean(is_for_kinds(parameter)));
    return json_keep_if(row, ok);
}

static json_t *parameters_json(void)
{
    json_t *rows = json_array();
    bool ok = true;

    for (size_t i = 0; ok && i < parameter_count; i++) {
        ok = json_push(rows, parameter_json(&parameter_table[i]));
    }
    return json_keep_if(rows, ok);
}

static bool put_in_kind(json_t *values, const char *kind, const char *name, uint64_t value)
{
    char key[128];
    snprintf(key, sizeof key, KIND_PREFIX "%s.%s", kind, name);
    return json_put(values, key, json_count(value));
}

static bool add_kind(json_t *values, const struct phasim_config *config, uint32_t index)
{
    const struct core_kind *kind = &config->named_kinds[index];
    const struct phasim_config own = config_of_kind(config, index + 1);
    bool ok = put_in_kind(values, kind->name, "cores", kind->cores);

    for (uint32_t i = 0; ok && i < kind->setting_count; i++) {
        const struct parameter *parameter = kind_setting_parameter(config, &kind->settings[i]);
        /* The page has no keys of modules. */
        ok = parameter->offset >= offsetof(struct phasim_config, module_values) ||
             put_in_kind(values, kind->name, kind_setting_name(parameter),
                         parameter_get(parameter, &own));
    }
    /* The page holds a time as cycles, and one of the chip's is other cycles on the kind's clock.
     */
    for (const struct parameter *row = parameter_table;
         ok && row < parameter_table + parameter_count; row++) {
        ok = parameter_get(row, &own) == parameter_get(row, config) ||
             put_in_kind(values, kind->name, kind_setting_name(row), parameter_get(row, &own));
    }
    return ok;
}

static json_t *values_json(const struct phasim_config *config)
{
    json_t *values = json_object();
    bool ok = true;

    for (size_t i = 0; ok && i < parameter_count; i++) {
        const struct parameter *parameter = &parameter_table[i];
        ok = json_put(values, parameter->key,
                      parameter->kind == PARAMETER_TEXT
                          ? json_text(parameter_text(parameter, config))
                          : json_count(parameter_get(parameter, config)));
    }
    for (uint32_t i = 0; ok && i < config->named_kind_count; i++) {
        ok = add_kind(values, config, i);
    }
    return json_keep_if(values, ok);
}

static json_t *preset_json(const char *name)
{
    struct phasim_error ignored;
    struct phasim_config *config = phasim_config_create(name, &ignored);
    json_t *values = config != NULL ? values_json(config) : NULL;

    phasim_config_destroy(config);
    return values;
}

static bool add_presets(json_t *data, const char *chosen)
{
    bool ok = json_put(data, "presets", json_object());
    json_t *presets = json_object_get(data, "presets");

    for (size_t i = 0; ok && config_preset_name(i) != NULL; i++) {
        const char *name = config_preset_name(i);
        if (chosen == NULL || strcasecmp(chosen, name) == 0) {
            chosen = name;
        }
        ok = json_put(presets, name, preset_json(name));
    }
    return ok && json_put(data, "preset", json_text(chosen));
}

static json_t *lookalikes_json(void)
{
    json_t *rows = json_array();
    bool ok = true;

    for (size_t i = 0; ok && i < plain_lookalike_count; i++) {
        const struct lookalike *row = &plain_lookalikes[i];
        ok = json_push(rows, json_pack("[iis]", (int)row->first, (int)row->last, row->plain));
    }
    return json_keep_if(rows, ok);
}

static bool write_page(FILE *out, const char *preset, const struct phasim_config *config)
{
    json_t *data = json_object();
    bool ok = json_put(data, "parameters", parameters_json()) && add_presets(data, preset) &&
              json_put(data, "values", values_json(config)) && digest_add_vocabulary(data) &&
              json_put(data, "kinds",
                       json_pack("{sisisi}", "most", MAX_KINDS - 1, "name_length",
                                 KIND_NAME_BYTES - 1, "most_keys", MAX_KIND_SETTINGS)) &&
              json_put(data, "lookalikes", lookalikes_json()) &&
              json_put(data, "line_length", json_count(INI_MAX_LINE - 2));

    fputs(head, out);
    fprintf(out, "<style>\n%s%s</style>\n</head>\n<body>\n", (const char *)report_style,
            (const char *)designer_style);
    fputs((const char *)designer_body, out);
    ok = html_data(out, "data", json_keep_if(data, ok));
    fprintf(out, "<script>\n%s</script>\n<script>\n", (const char *)report_charts_script);
    designer_write_rules(out);
    fprintf(out, "%s</script>\n</body>\n</html>\n", (const char *)designer_script);
    return ok;
}

bool designer_write(const char *path, const char *preset, const struct phasim_config *config,
                    struct phasim_error *error)
{
    char *page = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&page, &size);

    if (out == NULL) {
        return error_no_memory(error);
    }
    bool ok = write_page(out, preset, config) && ferror(out) == 0;
    ok = fclose(out) == 0 && ok ? output_save(path, page, size, error) : error_no_memory(error);
    free(page);
    return ok;
}
