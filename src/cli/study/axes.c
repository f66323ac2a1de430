#include "cli/study/axes.h"

#include <stdlib.h>
#include <strings.h>

#include "base/error.h"
#include "config/choices.h"
#include "config/keys.h"
#include "config/kinds.h"
#include "config/set.h"
#include "study/runs/batch.h"

static bool read_value(struct axis *axis, const struct phasim_config *base, char *text,
                       struct phasim_error *error)
{
    struct axis_value *value = &axis->values[axis->count++];
    value->text = config_unquote(text);
    if (!value_parse_quantity(axis->parameter, value->text, &value->quantity, error)) {
        return false;
    }
    for (const struct axis_value *earlier = axis->values; earlier < value; earlier++) {
        if (earlier->quantity.value == value->quantity.value &&
            earlier->quantity.amount == value->quantity.amount) {
            return error_usage(error,
                               "--vary %s has one value twice: '%.80s' and '%.80s'; "
                               "--repeat repeats runs",
                               axis->name, earlier->text, value->text);
        }
    }
    /* There may be no room for another kind. */
    struct phasim_config trial = *base;
    return !kind_has_prefix(axis->name) || kind_set(&trial, axis->name, value->text, error);
}

static bool read_axis(struct axis *axis, const struct phasim_config *base, const char *typed,
                      struct phasim_error *error)
{
    axis->name = strdup(typed);
    axis->values = calloc(strlen(typed) + 1, sizeof *axis->values);
    if (axis->name == NULL || axis->values == NULL) {
        return error_no_memory(error);
    }
    char *rest = axis->name;
    const char *name = config_unquote(strsep(&rest, "="));
    if (rest == NULL) {
        return error_usage(error, "--vary takes KEY=A,B,..., such as l1d.size=16K,32K, not '%.80s'",
                           typed);
    }
    memmove(axis->name, name, strlen(name) + 1);
    const char *key = options_shorthand_key(axis->name);
    axis->parameter = kind_has_prefix(axis->name)
                          ? kind_find_key(base, axis->name, error)
                          : key_find(base, key != NULL ? key : axis->name, error);
    bool ok = axis->parameter != NULL;
    while (ok && rest != NULL) {
        ok = read_value(axis, base, strsep(&rest, ","), error);
    }
    return ok;
}

static bool add_axis(struct axes *axes, const struct phasim_config *base, const char *typed,
                     struct phasim_error *error)
{
    struct axis *axis = &axes->list[axes->count++];
    if (!read_axis(axis, base, typed, error)) {
        return false;
    }
    for (const struct axis *earlier = axes->list; earlier < axis; earlier++) {
        bool is_of_kind = kind_has_prefix(axis->name) || kind_has_prefix(earlier->name);
        if (is_of_kind ? strcasecmp(earlier->name, axis->name) == 0
                       : earlier->parameter == axis->parameter) {
            return error_usage(error, "%s is varied twice; give all its values in one --vary",
                               is_of_kind ? axis->name : axis->parameter->key);
        }
    }
    axes->points *= axis->count;
    return axes->points <= MAX_BATCH_RUNS ||
           error_usage(error, "these values and traces make more than %d runs; split the sweep",
                       MAX_BATCH_RUNS);
}

bool axes_read(struct axes *axes, const struct phasim_config *base, const struct options *options,
               struct phasim_error *error)
{
    *axes = (struct axes){.list = calloc(options->own_count + 1, sizeof *axes->list), .points = 1};
    bool ok = axes->list != NULL || error_no_memory(error);

    for (size_t i = 0; ok && i < options->own_count; i++) {
        ok = strcmp(options->own[i].key, "vary") != 0 ||
             add_axis(axes, base, options->own[i].text, error);
    }
    return ok;
}

void axes_release(struct axes *axes)
{
    for (size_t i = 0; i < axes->count; i++) {
        free(axes->list[i].name);
        free(axes->list[i].values);
    }
    free(axes->list);
}

json_t *axes_apply(const struct axes *axes, uint64_t point, struct phasim_config *config)
{
    json_t *keys = json_object();
    uint64_t stride = axes->points;
    bool ok = true;

    for (const struct axis *axis = axes->list; ok && axis < axes->list + axes->count; axis++) {
        stride /= axis->count;
        const struct axis_value *value = &axis->values[point / stride % axis->count];
        if (kind_has_prefix(axis->name)) {
            ok = kind_set(config, axis->name, value->text, &(struct phasim_error){0});
        } else {
            choices_make(config, axis->parameter, value->quantity);
        }
        ok = ok && json_put(keys, axis->name, json_text(value->text));
    }
    return json_keep_if(keys, ok);
}
