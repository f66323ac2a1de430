#include "base/json.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"

static const char replacement[] = {'\xef', '\xbf', '\xbd'};

/* The length of the well-formed UTF-8 sequence that starts the text; 0 if there is none. */
static size_t sequence_bytes(const unsigned char *text)
{
    static const uint32_t least_point[] = {0, 0, 0x80, 0x800, 0x10000};

    if (text[0] < 0x80) {
        return 1;
    }
    if (text[0] < 0xc0 || text[0] >= 0xf8) {
        return 0;
    }
    size_t length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
    uint32_t point = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80) {
            return 0;
        }
        point = point << 6 | (text[i] & 0x3fU);
    }
    bool surrogate = point >= 0xd800 && point <= 0xdfff;
    return point < least_point[length] || point > 0x10ffff || surrogate ? 0 : length;
}

json_t *json_text(const char *text)
{
    if (text == NULL) {
        return json_null();
    }
    char *clean = malloc(strlen(text) * sizeof(replacement) + 1);
    if (clean == NULL) {
        return NULL;
    }
    size_t used = 0;
    while (*text != '\0') {
        size_t length = sequence_bytes((const unsigned char *)text);
        if (length == 0) {
            memcpy(clean + used, replacement, sizeof(replacement));
            used += sizeof(replacement);
            text++;
        } else {
            memcpy(clean + used, text, length);
            used += length;
            text += length;
        }
    }
    json_t *string = json_stringn(clean, used);
    free(clean);
    return string;
}

json_t *json_count(uint64_t value)
{
    return value <= INT64_MAX ? json_integer((json_int_t)value) : json_real((double)value);
}

bool json_put(json_t *object, const char *key, json_t *value)
{
    return json_object_set_new(object, key, value) == 0;
}

bool json_push(json_t *array, json_t *value)
{
    return json_array_append_new(array, value) == 0;
}

json_t *json_keep_if(json_t *value, bool complete)
{
    if (!complete) {
        json_decref(value);
        return NULL;
    }
    return value;
}

char *json_finish(json_t *value, struct phasim_error *error)
{
    char *body = json_dumps(value, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    char *text = NULL;

    json_decref(value);
    if (body == NULL || asprintf(&text, "%s\n", body) < 0) {
        text = NULL;
        error_no_memory(error);
    }
    free(body);
    return text;
}
