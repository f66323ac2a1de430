#include "report/digest.h"

#include <string.h>

#include "config/value.h"
#include "report/details.h"
#include "report/members.h"
#include "stats/energy/energy_output.h"

/* As it would be typed: "32K" rather than 32768. */
static json_t *setting_text(const char *key, json_t *value)
{
    if (json_is_boolean(value)) {
        return json_string(json_is_true(value) ? "on" : "off");
    }
    if (!json_is_number(value)) {
        return json_text(json_string_value(value));
    }
    for (size_t i = 0; json_integer_value(value) > 0 && i < parameter_count; i++) {
        const struct parameter *parameter = &parameter_table[i];
        if ((parameter->kind == PARAMETER_BYTES || parameter->kind == PARAMETER_MHZ) &&
            strcmp(parameter->key, key) == 0) {
            return json_text(value_format(parameter, (uint64_t)json_integer_value(value)).text);
        }
    }
    return json_sprintf("%.15g", json_number_value(value));
}

static bool add_section(json_t *flat, const char *section, json_t *settings, bool is_kind)
{
    const char *name;
    json_t *value;
    bool ok = true;

    json_object_foreach(settings, name, value)
    {
        json_t *key = json_sprintf("%s%s.%s", is_kind ? "kind." : "", section, name);
        const char *text = json_string_value(key);
        const char *in_table = !is_kind                         ? text
                               : strcmp(name, "frequency") == 0 ? "chip.frequency"
                                                                : name;
        ok = ok && text != NULL && json_put(flat, text, setting_text(in_table, value));
        json_decref(key);
    }
    return ok;
}

static json_t *flat_config(const json_t *run)
{
    json_t *sections = json_object_get(json_object_get(run, "result"), "config");
    json_t *kinds = json_object_get(sections, "kind");
    json_t *flat = json_object();
    const char *section;
    json_t *settings;
    bool ok = true;

    json_object_foreach(sections, section, settings)
    {
        ok = ok && (settings == kinds || add_section(flat, section, settings, false));
    }
    json_object_foreach(kinds, section, settings)
    {
        ok = ok && add_section(flat, section, settings, true);
    }
    return json_keep_if(flat, ok);
}

static json_t *config_changes(const json_t *run, json_t *common)
{
    json_t *changes = flat_config(run);
    const char *key;
    json_t *value;
    bool ok = true;

    json_object_foreach(common, key, value)
    {
        json_t *own = json_object_get(changes, key);
        if (own == NULL) {
            ok = ok && json_put(changes, key, json_null());
        } else if (json_equal(own, value)) {
            json_object_del(changes, key);
        }
    }
    return json_keep_if(changes, ok);
}

static json_t *host_digest(const json_t *host)
{
    json_t *digest = json_object();
    return json_keep_if(digest, copy_member(digest, host, "threads") &&
                                    copy_member(digest, host, "mips") &&
                                    copy_member(digest, host, "wall_seconds") &&
                                    copy_member(digest, host, "peak_rss_bytes"));
}

static json_t *sampling_digest(const json_t *sampling)
{
    json_t *digest = json_object();
    return json_keep_if(digest, copy_member(digest, sampling, "estimated") &&
                                    json_put(digest, "intervals", json_object()) &&
                                    copy_member(json_object_get(digest, "intervals"),
                                                json_object_get(sampling, "intervals"), "cycles"));
}

static json_t *run_digest(const json_t *run, json_t *common_config)
{
    const json_t *result = json_object_get(run, "result");
    json_t *digest = json_object();
    bool ok = copy_member(digest, run, "label") && copy_member(digest, run, "keys") &&
              copy_member(digest, run, "repeat") && copy_member(digest, run, "failure");

    if (ok && json_is_object(result)) {
        ok = copy_member(digest, result, "totals") && copy_member(digest, result, "programs") &&
             copy_member(digest, result, "warnings") && copy_member(digest, result, "partial") &&
             json_put(digest, "sampling", sampling_digest(json_object_get(result, "sampling"))) &&
             copy_member(digest, result, "prefetching") && copy_member(digest, result, "energy") &&
             json_put(digest, "host", host_digest(json_object_get(result, "host"))) &&
             json_put(digest, "config", config_changes(run, common_config));
    }
    return json_keep_if(digest, ok);
}

static json_t *chart_digest(json_t *chart)
{
    json_t *digest = json_copy(chart);
    json_t *diagram = json_object_get(chart, "diagram");
    return json_keep_if(digest, diagram == NULL ||
                                    json_put(digest, "diagram", details_thin_diagram(diagram)));
}

bool digest_add_vocabulary(json_t *digest)
{
    bool ok = json_put(digest, "parts", energy_parts_json()) &&
              json_put(digest, "counters", json_object()) &&
              json_put(digest, "stack", json_array());

    for (size_t i = 0; ok && i < COUNTERS; i++) {
        const struct counter_info *counter = &counter_table[i];
        ok = json_put(json_object_get(digest, "counters"), counter->name,
                      json_string(counter->description)) &&
             (i < FIRST_STACK_COUNTER ||
              json_push(json_object_get(digest, "stack"), json_string(counter->name)));
    }
    return ok;
}

json_t *digest_document(json_t *document, size_t baseline)
{
    const json_t *runs = json_object_get(document, "runs");
    const json_t *sections = json_object_get(document, "sections");
    json_t *digest = json_object();
    bool ok = json_put(digest, "baseline", json_count(baseline)) && digest_add_vocabulary(digest) &&
              json_put(digest, "config", flat_config(json_array_get(runs, baseline))) &&
              json_put(digest, "charts", json_array()) && json_put(digest, "runs", json_array());

    for (size_t i = 0; ok && i < json_array_size(sections); i++) {
        const json_t *charts = json_object_get(json_array_get(sections, i), "charts");
        for (size_t chart = 0; ok && chart < json_array_size(charts); chart++) {
            ok = json_push(json_object_get(digest, "charts"),
                           chart_digest(json_array_get(charts, chart)));
        }
    }
    for (size_t i = 0; ok && i < json_array_size(runs); i++) {
        ok = json_push(json_object_get(digest, "runs"),
                       run_digest(json_array_get(runs, i), json_object_get(digest, "config")));
    }
    return json_keep_if(digest, ok);
}
