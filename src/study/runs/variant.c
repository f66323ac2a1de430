#include "study/runs/variant.h"

#include <stdio.h>

#include "base/error.h"
#include "config/choices.h"
#include "config/keys.h"

bool variant_add(struct run_batch *batch, struct variant variant, const struct change changes[],
                 struct phasim_error *error)
{
    struct phasim_config config = *variant.base;
    json_t *keys = json_object();
    char label[512] = "";
    bool ok = true;
    for (const struct change *change = changes; ok && change->key != NULL; change++) {
        const struct parameter *parameter = key_find(&config, change->key, error);
        ok = parameter != NULL;
        if (ok) {
            struct units_text text = value_format(parameter, change->value);
            size_t used = strlen(label);
            snprintf(label + used, sizeof label - used, "%s%s=%s", used > 0 ? " " : "",
                     change->name, text.text);
            choices_make(&config, parameter, (struct quantity){.value = change->value});
            ok = json_put(keys, change->name, json_string(text.text)) || error_no_memory(error);
        }
    }
    ok = ok && batch_add(batch,
                         &(struct run_request){label, keys, variant.repeat, &config, variant.trace,
                                               variant.argv, variant.input, false, NULL},
                         error);
    json_decref(keys);
    return ok;
}
