#include "cli/options.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/units.h"
#include "cli/crashes.h"
#include "config/keys.h"
#include "config/nearest.h"
#include "config/set.h"

/* getopt_long() gives an option that has no letter as this plus its row. */
#define FIRST_LONG_CODE 256

enum action {
    ACTION_SET,
    ACTION_PRESET,
    ACTION_CONFIG,
    ACTION_MODULE,
    ACTION_JSON,
    ACTION_TRACE,
    ACTION_QUIET,
    ACTION_HELP,
    ACTION_OWN,
};

struct option_row {
    const char *name;
    const char *argument; /* NULL if it takes none */
    const char *help;
    const char *key;   /* that it is shorthand for */
    const char *value; /* for the key, if it takes no argument */
    enum action action;
    unsigned group; /* 0 for every command */
    char letter;
};

#define SHORTHAND(target) .action = ACTION_SET, .group = GROUP_MACHINE, .key = (target)

static const struct option_row rows[] = {
    {"preset", "NAME", "start from this machine (default partejas)", .action = ACTION_PRESET,
     .group = GROUP_MACHINE},
    {"config", "FILE", "read keys from an INI file, over the preset; may be repeated",
     .action = ACTION_CONFIG, .group = GROUP_MACHINE},
    {"module", "FILE", "build and load a policy from a .c, .cc or .so file; may be repeated",
     .action = ACTION_MODULE, .group = GROUP_MACHINE},
    {"set", "SECTION.KEY=VALUE", "set a key, over any file; 'phasim config' lists the keys",
     .action = ACTION_SET, .group = GROUP_MACHINE},
    {"cores", "N", "simulated cores", SHORTHAND("chip.cores")},
    {"core", "MODEL", "core model", SHORTHAND("core.model")},
    {"threads", "N", "host threads that simulate", SHORTHAND("engine.threads")},
    {"epoch", "CYCLES", "epoch length", SHORTHAND("engine.epoch")},
    {"clocks", "MODE", "how local clocks are held together", SHORTHAND("engine.clocks")},
    {"sync", "MODE", "how the program's synchronisation is replayed", SHORTHAND("sync.mode")},
    {"feedback", "on|off", "whether simulated time steers the program", SHORTHAND("sync.feedback")},
    {"roi", NULL, "simulate only the marked region", SHORTHAND("region.roi"), .value = "on"},
    {"roi-function", "NAME", "simulate only the calls of this function",
     SHORTHAND("region.function")},
    {"roi-parallel", NULL, "simulate only from the second thread to the last parallel work",
     SHORTHAND("region.parallel"), .value = "on"},
    {"unsimulated", "NAME,...", "let these programs take no time", SHORTHAND("region.unsimulated")},
    {"skip", "N", "pass over the first N instructions", SHORTHAND("region.skip")},
    {"limit", "N", "stop simulating after N instructions", SHORTHAND("region.limit")},
    {"limit-each", "N", "measure N instructions of each trace in a mix",
     SHORTHAND("region.limit_each")},
    {"warm", NULL, "warm the caches and predictors outside the region", SHORTHAND("region.warm"),
     .value = "on"},
    {"sample", NULL, "simulate only windows in detail, and give estimates",
     SHORTHAND("sample.enabled"), .value = "on"},
    {"slices", "N|auto", "cut a recording into N stretches of time, and simulate them side by side",
     SHORTHAND("slices.count")},
    {"representative", NULL, "simulate only a few slices of each kind, and give estimates",
     SHORTHAND("slices.representative"), .value = "on"},
    {"profile", NULL, "find the costly functions and cache lines, and keep a timeline",
     SHORTHAND("profile.enabled"), .value = "on"},
    {"producer", "NAME", "what runs and traces the program", SHORTHAND("engine.producer")},
    {"producer-cpus", "N", "host CPUs for the program", SHORTHAND("engine.producer_cpus")},
    {"no-pin", NULL, "do not pin threads to host CPUs", SHORTHAND("engine.pin"), .value = "off"},
    {"record", "FILE", "also write the trace", .action = ACTION_TRACE, .group = GROUP_RECORD},
    {"output", "FILE", "write the trace here", .action = ACTION_TRACE, .group = GROUP_OUTPUT,
     .letter = 'o'},
    {"json", "FILE", "write all results as JSON", .action = ACTION_JSON, .group = GROUP_RESULTS},
    {"quiet", NULL, "show no summary or progress", .action = ACTION_QUIET,
     .group = GROUP_RESULTS | GROUP_QUIET, .letter = 'q'},
    {"help", NULL, "show this help", .action = ACTION_HELP, .letter = 'h'},
};

static bool takes(const struct command *command, const struct option_row *row)
{
    return row->group == 0 || (command->groups & row->group) != 0;
}

#define MAX_ROWS (COUNT_OF(rows) + MAX_OWN_OPTIONS)

/* A command's own options and the common ones, also as getopt_long() wants them. */
struct grammar {
    const struct command *command;
    struct option_row rows[MAX_ROWS];
    size_t count;
    struct option longs[MAX_ROWS + 1];
    char letters[2 * MAX_ROWS + sizeof "+:"];
};

static void add_row(struct grammar *grammar, struct option_row row)
{
    for (size_t i = 0; i < grammar->count; i++) {
        if (strcmp(grammar->rows[i].name, row.name) == 0 ||
            (row.letter != '\0' && grammar->rows[i].letter == row.letter)) {
            return;
        }
    }
    int code = row.letter != '\0' ? row.letter : FIRST_LONG_CODE + (int)grammar->count;
    grammar->longs[grammar->count] = (struct option){
        row.name, row.argument != NULL ? required_argument : no_argument, NULL, code};
    grammar->rows[grammar->count++] = row;
    if (row.letter != '\0') {
        char *end = grammar->letters + strlen(grammar->letters);
        end[0] = row.letter;
        end[1] = row.argument != NULL ? ':' : '\0';
    }
}

static struct grammar make_grammar(const struct command *command)
{
    struct grammar grammar = {.command = command};
    /* '+' stops at the program's name; ':' tells a missing value from an unknown option. */
    stpcpy(grammar.letters, command->starts_program ? "+:" : ":");
    const struct own_option *own = command->own_options;
    for (size_t i = 0; own != NULL && i < MAX_OWN_OPTIONS && own[i].name != NULL; i++) {
        add_row(&grammar, (struct option_row){own[i].name, own[i].argument, own[i].help,
                                              .action = ACTION_OWN, .letter = own[i].letter});
    }
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        add_row(&grammar, rows[i]);
    }
    return grammar;
}

static const struct option_row *row_of(const struct grammar *grammar, int code)
{
    for (size_t i = 0; i < grammar->count; i++) {
        if (grammar->longs[i].val == code) {
            return &grammar->rows[i];
        }
    }
    return NULL;
}

/* Explains getopt_long()'s '?' or ':'. `typed` is the word that held a long option. */
static bool refuse(const struct grammar *grammar, int code, const char *typed,
                   struct phasim_error *error)
{
    const struct command *command = grammar->command;
    const struct option_row *row = row_of(grammar, optopt);

    if (row != NULL && code == ':') {
        return error_usage(error, "--%s needs a value: --%s %s", row->name, row->name,
                           row->argument);
    }
    if (row != NULL) {
        return error_usage(error, "--%s takes no value", row->name);
    }
    if (optopt != 0) {
        return error_usage(error, "unknown option '-%c'; see 'phasim %s --help'", optopt,
                           command->name);
    }
    const char *name = typed + strspn(typed, "-");
    size_t length = strcspn(name, "=");
    struct nearest nearest = {.typed = name};
    for (row = grammar->rows; row < grammar->rows + grammar->count; row++) {
        if (takes(command, row)) {
            nearest_offer_at(&nearest, row->name,
                             edit_distance(name, length, row->name, strlen(row->name)));
        }
    }
    return error_usage(error, "unknown option '--%.*s'; the nearest is '--%s'",
                       (int)min_u64(length, 80), name, nearest.name);
}

static bool apply(struct options *options, const struct option_row *row, const char *argument,
                  bool is_apart, struct phasim_error *error)
{
    if (!takes(options->command, row)) {
        return error_usage(error, "%s does not take --%s; see 'phasim %s --help'",
                           options->command->name, row->name, options->command->name);
    }
    /* In "--json --quiet" or "-o -- xz", the value was left out. */
    if (argument != NULL &&
        (argument[0] == '\0' || (is_apart && strncmp(argument, "--", 2) == 0))) {
        return error_usage(error, "--%s needs a value: --%s %s", row->name, row->name,
                           row->argument);
    }
    switch (row->action) {
    case ACTION_SET:
        options->settings[options->setting_count++] =
            (struct setting){row->key, argument != NULL ? argument : row->value};
        break;
    case ACTION_PRESET:
        options->preset = argument;
        break;
    case ACTION_CONFIG:
        options->config_paths[options->config_count++] = argument;
        break;
    case ACTION_MODULE:
        options->module_paths[options->module_count++] = argument;
        break;
    case ACTION_JSON:
        options->json_path = argument;
        break;
    case ACTION_TRACE:
        options->trace_path = argument;
        break;
    case ACTION_QUIET:
        options->quiet = true;
        break;
    case ACTION_HELP:
        options->help = true;
        break;
    case ACTION_OWN:
        options->own[options->own_count++] =
            (struct setting){row->name, argument != NULL ? argument : ""};
        break;
    }
    return true;
}

/* Returns the number of words before the program. */
static int split_off_program(struct options *options, int argc, char **argv)
{
    for (int i = 1; options->command->takes_program && i < argc; i++) {
        if (strcmp(argv[i], "--") == 0) {
            options->program = i + 1 < argc ? argv + i + 1 : NULL;
            argv[i] = NULL;
            return i;
        }
    }
    return argc;
}

bool options_parse(struct options *options, const struct command *command, int argc, char **argv,
                   struct phasim_error *error)
{
    *options = (struct options){
        .command = command,
        .config_paths = calloc((size_t)argc, sizeof *options->config_paths),
        .module_paths = calloc((size_t)argc, sizeof *options->module_paths),
        .settings = calloc((size_t)argc, sizeof *options->settings),
        .own = calloc((size_t)argc, sizeof *options->own),
    };
    if (options->config_paths == NULL || options->module_paths == NULL ||
        options->settings == NULL || options->own == NULL) {
        return error_no_memory(error);
    }
    argc = split_off_program(options, argc, argv);
    struct grammar grammar = make_grammar(command);
    while (!options->help) {
        int code = getopt_long(argc, argv, grammar.letters, grammar.longs, NULL);
        if (code == -1) {
            break;
        }
        const struct option_row *row = row_of(&grammar, code);
        if (row == NULL) {
            return refuse(&grammar, code, argv[optind - 1], error);
        }
        if (!apply(options, row, row->argument != NULL ? optarg : NULL, optarg == argv[optind - 1],
                   error)) {
            return false;
        }
    }
    options->operands = argv + optind;
    options->operand_count = (size_t)(argc - optind);
    return true;
}

void options_release(struct options *options)
{
    free(options->config_paths);
    free(options->module_paths);
    free(options->settings);
    free(options->own);
}

const char *options_text(const struct options *options, const char *name)
{
    for (size_t i = options->own_count; i-- > 0;) {
        if (strcmp(options->own[i].key, name) == 0) {
            return options->own[i].text;
        }
    }
    return NULL;
}

bool options_number(const struct options *options, const char *name, uint64_t least, uint64_t most,
                    uint64_t *value, struct phasim_error *error)
{
    const char *text = options_text(options, name);
    return text == NULL ||
           (units_parse_count(text, "", value) == UNITS_OK && least <= *value && *value <= most) ||
           error_usage(error,
                       "--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%.80s'",
                       name, least, most, text);
}

const char *options_shorthand_key(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        if (strcmp(rows[i].name, name) == 0) {
            return rows[i].key;
        }
    }
    return NULL;
}

struct phasim_config *options_assemble(const struct options *options, struct phasim_error *error)
{
    struct phasim_config *config = phasim_config_create(options->preset, error);
    bool ok = config != NULL;

    for (size_t i = 0; ok && i < options->module_count; i++) {
        char *messages;
        ok = phasim_config_add_module(config, options->module_paths[i], &messages, error);
        fputs(messages != NULL ? messages : "", stderr);
        free(messages);
    }
    if (ok && options->module_count > 0) {
        crashes_watch(config);
    }
    for (size_t i = 0; ok && i < options->config_count; i++) {
        ok = phasim_config_load(config, options->config_paths[i], error);
    }
    for (size_t i = 0; ok && i < options->setting_count; i++) {
        const struct setting *setting = &options->settings[i];
        ok = setting->key != NULL ? phasim_config_set(config, setting->key, setting->text, error)
                                  : config_assign(config, setting->text, error);
    }
    if (!ok) {
        phasim_config_destroy(config);
        return NULL;
    }
    return config;
}

struct phasim_config *options_configure(const struct options *options, struct phasim_error *error)
{
    struct phasim_config *config = options_assemble(options, error);
    if (config != NULL && !phasim_config_check(config, error)) {
        phasim_config_destroy(config);
        return NULL;
    }
    return config;
}

bool options_describe(const struct command *command, size_t index, struct option_info *option)
{
    struct grammar grammar = make_grammar(command);
    for (const struct option_row *row = grammar.rows; row < grammar.rows + grammar.count; row++) {
        if (takes(command, row) && index-- == 0) {
            struct phasim_error error;
            *option = (struct option_info){
                row->name,  row->argument,
                row->help,  row->key != NULL ? key_find(NULL, row->key, &error) : NULL,
                row->group, row->letter};
            return true;
        }
    }
    return false;
}
