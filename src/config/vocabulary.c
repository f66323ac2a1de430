#include "config/vocabulary.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/keys.h"
#include "config/kinds.h"
#include "stats/counters.h"

#define MOST_BUILT_IN 8 /* of one kind */
#define POLICY_KEYS 8   /* that choose one */
/* So that the designer and JSON hold every value exactly. */
#define MOST_KEY_VALUE (UINT64_C(1) << 53)

_Static_assert(REPLACEMENTS <= MOST_BUILT_IN && PREFETCHERS <= MOST_BUILT_IN &&
                   PREDICTORS <= MOST_BUILT_IN,
               "raise MOST_BUILT_IN");

struct vocabulary {
    _Atomic size_t references;
    struct vocabulary *earlier;
    struct policy modules[MAX_MODULES]; /* it owns the last */
    size_t module_count;
    struct parameter rows[MAX_PARAMETERS];
    size_t row_count;
    struct module_counter counters[MAX_MODULE_COUNTERS];
    uint32_t counter_count;
    /* The text that the last module's rows point to. */
    const char *choices[MOST_BUILT_IN + MAX_MODULES];
    char keys[PHASIM_MAX_KEYS][2 * MODULE_NAME_BYTES];
};

struct parameters config_parameters(const struct phasim_config *config)
{
    const struct vocabulary *vocabulary = config != NULL ? config->vocabulary : NULL;
    return vocabulary != NULL ? (struct parameters){vocabulary->rows, vocabulary->row_count}
                              : (struct parameters){parameter_table, parameter_count};
}

struct vocabulary *vocabulary_retain(struct vocabulary *vocabulary)
{
    if (vocabulary != NULL) {
        atomic_fetch_add(&vocabulary->references, 1);
    }
    return vocabulary;
}

void vocabulary_release(struct vocabulary *vocabulary)
{
    while (vocabulary != NULL && atomic_fetch_sub(&vocabulary->references, 1) == 1) {
        struct vocabulary *earlier = vocabulary->earlier;
        module_unload(vocabulary->modules[vocabulary->module_count - 1].module);
        free(vocabulary);
        vocabulary = earlier;
    }
}

static bool is_in_section(const struct parameter *row, const char *name)
{
    return strlen(name) == parameter_section_length(row) &&
           strncasecmp(row->key, name, strlen(name)) == 0;
}

bool vocabulary_check_name(const struct phasim_config *config, const char *name,
                           struct phasim_error *error)
{
    const struct module *other;
    for (size_t i = 0; (other = config_module(config, i)) != NULL; i++) {
        if (strcasecmp(other->name, name) == 0) {
            return error_usage(error, "a module named %s has been loaded already, from %s", name,
                               other->path);
        }
    }
    for (size_t i = 0; i < parameter_count; i++) {
        if (is_in_section(&parameter_table[i], name)) {
            return error_usage(
                error, "'%s' is the name of a section of the configuration; choose another", name);
        }
    }
    return config_module(config, MAX_MODULES - 1) == NULL ||
           error_usage(error, "at most %d modules can be loaded", MAX_MODULES);
}

/* Every key that chooses a policy of the module's kind gets one more value. */
static void add_choice(struct vocabulary *vocabulary, const struct module *module)
{
    for (size_t i = 0; i < parameter_count; i++) {
        struct parameter *row = &vocabulary->rows[i];
        if (parameter_table[i].choices == builtin_kinds[module->kind].names) {
            memcpy(vocabulary->choices, row->choices, ++row->max * sizeof *row->choices);
            vocabulary->choices[row->max] = module->name;
            row->choices = vocabulary->choices;
        }
    }
}

static const char *one_line(const char *help, const char *otherwise)
{
    return help != NULL && strpbrk(help, "\r\n") == NULL ? help : otherwise;
}

static bool add_key(struct vocabulary *vocabulary, const struct module *module, size_t index,
                    struct phasim_error *error)
{
    const struct phasim_key *key = &module->code->keys[index];
    size_t place = vocabulary->row_count - parameter_count;
    if (strchr(key->name, '.') != NULL) {
        return key_find(NULL, key->name, error) != NULL;
    }
    if (!module_check_name(key->name, error)) {
        return false;
    }
    if (key->initial < key->least || key->initial > key->most || key->most > MOST_KEY_VALUE) {
        return error_usage(error,
                           "its key %s needs least <= initial <= most <= 2^53, but has %" PRIu64
                           ", %" PRIu64 " and %" PRIu64,
                           key->name, key->least, key->initial, key->most);
    }
    snprintf(vocabulary->keys[index], sizeof vocabulary->keys[index], "%s.%s", module->name,
             key->name);
    for (size_t i = 0; i < index; i++) {
        if (strcasecmp(vocabulary->keys[i], vocabulary->keys[index]) == 0) {
            return error_usage(error, "it declares the key %s twice", key->name);
        }
    }
    if (place == MAX_MODULE_KEYS) {
        return error_usage(error, "the modules may have %d keys between them", MAX_MODULE_KEYS);
    }
    vocabulary->rows[vocabulary->row_count++] = (struct parameter){
        .key = vocabulary->keys[index],
        .offset = offsetof(struct phasim_config, module_values) + place * sizeof(uint64_t),
        .help = one_line(key->help, "A key of the module"),
        .unit = "",
        .initial = key->initial,
        .min = key->least,
        .max = key->most,
        .kind = PARAMETER_COUNT,
    };
    return true;
}

static bool add_counter(struct vocabulary *vocabulary, const struct module *module, size_t index,
                        struct phasim_error *error)
{
    const struct phasim_counter *counters = module->code->counters;
    if (!module_check_name(counters[index].name, error)) {
        return false;
    }
    for (size_t i = 0; i < index; i++) {
        if (counters[i].name == NULL) {
            return error_usage(error, "its counter number %zu has no name", i);
        }
        if (strcmp(counters[i].name, counters[index].name) == 0) {
            return error_usage(error, "it declares the counter %s twice", counters[i].name);
        }
    }
    if (vocabulary->counter_count == MAX_MODULE_COUNTERS) {
        return error_usage(error, "the modules may have %d counters between them",
                           MAX_MODULE_COUNTERS);
    }
    struct module_counter *counter = &vocabulary->counters[vocabulary->counter_count++];
    snprintf(counter->name, sizeof counter->name, "%s.%s", module->name, counters[index].name);
    counter->help = one_line(counters[index].help, "A counter of the module");
    counter->kind = module->kind;
    return true;
}

static bool add_module(struct vocabulary *vocabulary, struct module *module,
                       struct phasim_error *error)
{
    const struct phasim_module *code = module->code;
    vocabulary->modules[vocabulary->module_count++] =
        (struct policy){module->name, code, module, vocabulary->counter_count};
    add_choice(vocabulary, module);
    bool ok = true;
    for (size_t i = 0; ok && i < PHASIM_MAX_KEYS; i++) {
        ok = code->keys[i].name == NULL || add_key(vocabulary, module, i, error);
    }
    for (size_t i = 0; ok && i < PHASIM_MAX_COUNTERS; i++) {
        ok = code->counters[i].name == NULL || add_counter(vocabulary, module, i, error);
    }
    return ok;
}

bool vocabulary_extend(struct phasim_config *config, struct module *module,
                       struct phasim_error *error)
{
    struct parameters before = config_parameters(config);
    struct vocabulary *vocabulary = calloc(1, sizeof *vocabulary);
    if (vocabulary != NULL && config->vocabulary != NULL) {
        const struct vocabulary *earlier = config->vocabulary;
        memcpy(vocabulary->modules, earlier->modules, sizeof earlier->modules);
        memcpy(vocabulary->counters, earlier->counters, sizeof earlier->counters);
        vocabulary->module_count = earlier->module_count;
        vocabulary->counter_count = earlier->counter_count;
    }
    if (vocabulary != NULL) {
        memcpy(vocabulary->rows, before.rows, before.count * sizeof *before.rows);
        vocabulary->row_count = before.count;
    }
    if (!(vocabulary != NULL || error_no_memory(error)) ||
        !vocabulary_check_name(config, module->name, error) ||
        !add_module(vocabulary, module, error)) {
        error_format(error, error->kind, "%s: %s", module->path, error->message);
        module_unload(module);
        free(vocabulary);
        return false;
    }
    atomic_init(&vocabulary->references, 1);
    vocabulary->earlier = config->vocabulary;
    config->vocabulary = vocabulary;
    for (size_t i = before.count; i < vocabulary->row_count; i++) {
        parameter_put(&vocabulary->rows[i], config, vocabulary->rows[i].initial);
    }
    return true;
}

bool phasim_config_add_module(struct phasim_config *config, const char *path, char **messages,
                              struct phasim_error *error)
{
    char *unwanted;
    struct module *module = module_load(path, messages != NULL ? messages : &unwanted, error);
    if (messages == NULL) {
        free(unwanted);
    }
    return module != NULL && vocabulary_extend(config, module, error);
}

struct policy config_policy(const struct phasim_config *config, enum module_kind kind,
                            uint64_t choice)
{
    const struct builtin_kind *builtin = &builtin_kinds[kind];
    if (choice < builtin->count) {
        return (struct policy){.name = builtin->names[choice], .code = builtin->codes[choice]};
    }
    const struct policy *policy = config->vocabulary->modules;
    for (choice -= builtin->count; policy->module->kind != kind || choice-- > 0;) {
        policy++;
    }
    return *policy;
}

void config_policy_keys(const struct phasim_config *config, struct policy policy,
                        uint64_t values[PHASIM_MAX_KEYS])
{
    for (size_t i = 0; i < PHASIM_MAX_KEYS; i++) {
        const char *name = policy.code->keys[i].name;
        char key[4 * MODULE_NAME_BYTES];
        struct phasim_error never;
        if (name != NULL) {
            bool is_own = strchr(name, '.') == NULL;
            snprintf(key, sizeof key, "%s%s%s", is_own ? policy.name : "", is_own ? "." : "", name);
        }
        values[i] = name != NULL ? parameter_get(key_find(config, key, &never), config) : 0;
    }
}

const struct module *config_module(const struct phasim_config *config, size_t index)
{
    const struct vocabulary *vocabulary = config != NULL ? config->vocabulary : NULL;
    return vocabulary != NULL && index < vocabulary->module_count
               ? vocabulary->modules[index].module
               : NULL;
}

const struct module_counter *config_module_counter(const struct phasim_config *config, size_t index)
{
    const struct vocabulary *vocabulary = config->vocabulary;
    return vocabulary != NULL && index < vocabulary->counter_count ? &vocabulary->counters[index]
                                                                   : NULL;
}

/* A part that the machine lacks has none. */
static struct policy policy_in_use(const struct phasim_config *c, size_t index)
{
    bool has_l3 = config_has_l3(c);
    const struct {
        enum module_kind kind;
        bool is_there;
        uint64_t choice;
    } parts[POLICY_KEYS] = {
        {MODULE_REPLACEMENT, true, c->l1i.replacement},
        {MODULE_REPLACEMENT, true, c->l1d.replacement},
        {MODULE_REPLACEMENT, true, c->l2.replacement},
        {MODULE_REPLACEMENT, has_l3, c->l3.replacement},
        {MODULE_PREFETCHER, true, c->prefetch.hardware},
        {MODULE_PREFETCHER, true, c->l2_prefetcher},
        {MODULE_PREFETCHER, has_l3, c->l3_prefetcher},
        {MODULE_PREDICTOR, config_predicts(c), c->branch.predictor},
    };
    return parts[index].is_there ? config_policy(c, parts[index].kind, parts[index].choice)
                                 : (struct policy){0};
}

bool config_uses_module(const struct phasim_config *config, const struct module *module)
{
    for (uint32_t kind = 0; kind < config_kind_count(config); kind++) {
        const struct phasim_config own = config_of_kind(config, kind);
        for (size_t i = 0; i < POLICY_KEYS; i++) {
            if (policy_in_use(&own, i).module == module) {
                return true;
            }
        }
    }
    return false;
}

bool config_policy_reads(const struct phasim_config *config, const char *key)
{
    for (size_t i = 0; i < POLICY_KEYS; i++) {
        const struct phasim_module *code = policy_in_use(config, i).code;
        for (size_t j = 0; code != NULL && j < PHASIM_MAX_KEYS; j++) {
            if (code->keys[j].name != NULL && strcasecmp(code->keys[j].name, key) == 0) {
                return true;
            }
        }
    }
    return false;
}

const struct module *config_key_owner(const struct phasim_config *config,
                                      const struct parameter *parameter)
{
    const struct module *module;
    for (size_t i = 0;
         (module = config_module(config, i)) != NULL && !is_in_section(parameter, module->name);) {
        i++;
    }
    return module;
}
