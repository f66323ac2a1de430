#include "config/value.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

#include "base/bits.h"
#include "base/error.h"
#include "config/choices.h"
#include "config/keys.h"
#include "config/nearest.h"

/* Those at odd places mean on. */
static const char *const switch_words[] = {"off", "on", "false", "true", "no", "yes", "0", "1"};

struct units_text value_format(const struct parameter *parameter, uint64_t value)
{
    struct units_text out;

    if (parameter->kind == PARAMETER_BYTES) {
        return units_exact_bytes(value);
    }
    if (parameter->kind == PARAMETER_MHZ) {
        return units_exact_mhz(value);
    }
    if (parameter->kind == PARAMETER_RATE && value != 0) {
        return units_exact_millibytes(value);
    }
    if (parameter->kind == PARAMETER_SWITCH && value <= parameter->max) {
        snprintf(out.text, sizeof out.text, "%s", switch_words[value != 0]);
    } else if (parameter->kind == PARAMETER_CHOICE && value <= parameter->max) {
        snprintf(out.text, sizeof out.text, "%s", parameter->choices[value]);
    } else if (parameter->kind == PARAMETER_TEXT) {
        snprintf(out.text, sizeof out.text, value == 0 ? "none" : "a name");
    } else if (parameter->automatic && value == 0) {
        snprintf(out.text, sizeof out.text, "auto");
    } else {
        snprintf(out.text, sizeof out.text, "%" PRIu64, value);
    }
    return out;
}

struct value_range value_range(const struct parameter *parameter)
{
    struct value_range out = {""};

    if (parameter->kind == PARAMETER_SWITCH) {
        return (struct value_range){"on or off"};
    }
    if (parameter->kind == PARAMETER_TEXT) {
        return (struct value_range){"none, or up to 127 characters"};
    }
    if (parameter->kind == PARAMETER_CHOICE) {
        for (uint64_t i = 0; i <= parameter->max; i++) {
            const char *separator = i == 0 ? "" : i == parameter->max ? " or " : ", ";
            size_t used = strlen(out.text);
            snprintf(out.text + used, sizeof out.text - used, "%s%s", separator,
                     parameter->choices[i]);
        }
        return out;
    }
    const char *unit = parameter->kind == PARAMETER_MHZ ? "" : parameter->unit;
    snprintf(out.text, sizeof out.text, "%s%s%s to %s%s%s", parameter->automatic ? "auto, or " : "",
             parameter->power_of_two ? "a power of two from " : "",
             value_format(parameter, parameter->min).text,
             value_format(parameter, parameter->max).text, unit[0] == '\0' ? "" : " ", unit);
    return out;
}

static bool refuse(const struct parameter *parameter, const char *text, const char *cause,
                   struct phasim_error *error)
{
    return error_usage(error, "%s: '%.80s' %s; it takes %s", parameter->key, text, cause,
                       value_range(parameter).text);
}

static bool check_range(const struct parameter *parameter, uint64_t value, const char *text,
                        struct phasim_error *error)
{
    if (parameter->automatic && value == 0) {
        return true;
    }
    if (value < parameter->min || value > parameter->max) {
        return refuse(parameter, text, value < parameter->min ? "is too small" : "is too large",
                      error);
    }
    if (parameter->power_of_two && value != 0 && !is_power_of_two(value)) {
        return refuse(parameter, text, "is not a power of two", error);
    }
    return true;
}

/* 0 unless the user has given a time or a bandwidth. */
static uint64_t amount_of(const struct parameter *parameter, const struct phasim_config *config)
{
    size_t row = parameter_row(config, parameter->offset);
    return config->origins.source[row] == SOURCE_USER ? config->origins.given[row] : 0;
}

bool value_check(const struct parameter *parameter, const struct phasim_config *config,
                 struct phasim_error *error)
{
    char text[2 * CONFIG_TEXT_BYTES];
    bool is_amount = amount_of(parameter, config) != 0;
    snprintf(text, sizeof text, "%s%s%s", value_show_as_given(parameter, config).text,
             is_amount ? " at " : "",
             is_amount ? units_exact_mhz(config->chip.frequency_mhz).text : "");
    return check_range(parameter, parameter_get(parameter, config), text, error);
}

static bool chooses_policy(const struct parameter *parameter)
{
    for (size_t kind = 0; parameter->choices != NULL && kind < MODULE_KINDS; kind++) {
        if (strcmp(parameter->choices[1], builtin_kinds[kind].names[1]) == 0) {
            return true;
        }
    }
    return false;
}

/* Gives the place of the text among the words. */
static bool parse_word(const struct parameter *parameter, const char *const *words, size_t count,
                       const char *text, uint64_t *place, struct phasim_error *error)
{
    struct nearest nearest = {.typed = text};

    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *place = i;
            return true;
        }
        nearest_offer(&nearest, words[i]);
    }
    return error_usage(error, "%s: unknown value '%.80s'; the nearest is '%s' (it takes %s)%s",
                       parameter->key, text, nearest.name, value_range(parameter).text,
                       chooses_policy(parameter) ? MODULE_HINT : "");
}

static bool is_time(const struct parameter *parameter)
{
    return strcmp(parameter->unit, "cycles") == 0;
}

static bool parse_number(const struct parameter *parameter, const char *text, uint64_t *value,
                         struct phasim_error *error)
{
    enum units_status status;
    const char *malformed = "is not a whole number";
    const char *fractional = malformed;

    if (parameter->kind == PARAMETER_BYTES) {
        status = units_parse_bytes(text, value);
        malformed = "is not a size such as 64, 32K or 2M";
        fractional = "is not a whole number of bytes";
    } else if (parameter->kind == PARAMETER_MHZ) {
        status = units_parse_mhz(text, value);
        malformed = "is not a frequency such as 3.6GHz or 3600MHz";
        fractional = "is not a whole number of MHz";
    } else if (parameter->kind == PARAMETER_RATE) {
        status = units_parse_millibytes(text, value);
        malformed = "is not a rate such as 8, 10.5 or 38.4GB/s";
        fractional = "has more than three decimals";
    } else {
        status = units_parse_count(text, parameter->unit, value);
        malformed =
            is_time(parameter) ? "is not a whole number, or a time such as 90ns" : malformed;
    }
    switch (status) {
    case UNITS_OK:
        return check_range(parameter, *value, text, error);
    case UNITS_NEGATIVE:
        return refuse(parameter, text, "is negative", error);
    case UNITS_FRACTIONAL:
        return refuse(parameter, text, fractional, error);
    case UNITS_AMBIGUOUS:
        return refuse(parameter, text,
                      "is ambiguous: write thousands with no separator, and decimals with a point",
                      error);
    case UNITS_OVERFLOW:
        return refuse(parameter, text, "is too large", error);
    case UNITS_MALFORMED:
        break;
    }
    return refuse(parameter, text, malformed, error);
}

bool value_parse(const struct parameter *parameter, const char *text, uint64_t *value,
                 struct phasim_error *error)
{
    if (text[0] == '\0') {
        return error_usage(error, "%s has no value; it takes %s", parameter->key,
                           value_range(parameter).text);
    }
    if (parameter->kind == PARAMETER_TEXT) {
        return error_usage(error, "%s is a name, which cannot be varied", parameter->key);
    }
    if (parameter->kind == PARAMETER_CHOICE) {
        return parse_word(parameter, parameter->choices, parameter->max + 1, text, value, error);
    }
    if (parameter->kind == PARAMETER_SWITCH) {
        if (!parse_word(parameter, switch_words, COUNT_OF(switch_words), text, value, error)) {
            return false;
        }
        *value %= 2;
        return true;
    }
    if (parameter->automatic && strcasecmp(text, "auto") == 0) {
        *value = 0;
        return true;
    }
    return parse_number(parameter, text, value, error);
}

bool value_parse_quantity(const struct parameter *parameter, const char *text,
                          struct quantity *quantity, struct phasim_error *error)
{
    *quantity = (struct quantity){0};
    enum units_status status = is_time(parameter) ? units_parse_time(text, &quantity->amount)
                               : parameter->kind == PARAMETER_RATE
                                   ? units_parse_bandwidth(text, &quantity->amount)
                                   : UNITS_MALFORMED;
    if (status == UNITS_MALFORMED) {
        return value_parse(parameter, text, &quantity->value, error);
    }
    if (status != UNITS_OK) {
        return refuse(parameter, text,
                      status == UNITS_NEGATIVE   ? "is negative"
                      : status == UNITS_OVERFLOW ? "is too large"
                                                 : "has too many digits",
                      error);
    }
    return quantity->amount > 0 || parameter->min == 0 ||
           refuse(parameter, text, "is too small", error);
}

uint64_t value_of_amount(const struct parameter *parameter, uint64_t amount, uint64_t mhz)
{
    double value = is_time(parameter) ? (double)amount * (double)mhz / 1e6
                                      : (double)amount / ((double)mhz * 1e3);
    return (uint64_t)fmax(round(value), 1);
}

struct value_text value_show_as_given(const struct parameter *parameter,
                                      const struct phasim_config *config)
{
    struct value_text out = value_show(parameter, config);
    uint64_t amount = amount_of(parameter, config);
    if (amount != 0) {
        snprintf(out.text, sizeof out.text, "%s",
                 (is_time(parameter) ? units_exact_time : units_exact_bandwidth)(amount).text);
    }
    return out;
}

struct value_text value_show(const struct parameter *parameter, const struct phasim_config *config)
{
    struct value_text out;
    snprintf(out.text, sizeof out.text, "%s",
             parameter->kind == PARAMETER_TEXT
                 ? parameter_text(parameter, config)
                 : value_format(parameter, parameter_get(parameter, config)).text);
    return out;
}

bool value_assign(const struct parameter *parameter, const char *text, struct phasim_config *config,
                  struct phasim_error *error)
{
    struct quantity quantity = {.value = strcasecmp(text, "none") == 0 ? 0 : strlen(text)};
    if (parameter->kind != PARAMETER_TEXT || text[0] == '\0') {
        if (!value_parse_quantity(parameter, text, &quantity, error)) {
            return false;
        }
    } else if (quantity.value > parameter->max) {
        return refuse(parameter, text, "is too long", error);
    } else if (strpbrk(text, "#;/\r\n") != NULL) {
        return refuse(parameter, text, "is not a name: it has #, ; or /", error);
    } else {
        char *name = (char *)config + parameter->offset + offsetof(struct config_text, text);
        memset(name, 0, CONFIG_TEXT_BYTES);
        snprintf(name, quantity.value + 1, "%s", text);
    }
    choices_make(config, parameter, quantity);
    return true;
}
