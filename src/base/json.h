/* Helpers over Jansson. */
#ifndef PHASIM_BASE_JSON_H
#define PHASIM_BASE_JSON_H

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

#include <phasim/error.h>

/* A string in which bytes that are not UTF-8 have become U+FFFD. NULL gives JSON's null. */
json_t *json_text(const char *text);

/* An integer; or, as Jansson's integers are signed, the nearest real from 2^63 up. */
json_t *json_count(uint64_t value);

/* Both take over the value, even on failure. False if either pointer is NULL or memory runs out. */
bool json_put(json_t *object, const char *key, json_t *value);
bool json_push(json_t *array, json_t *value);

/* Gives the value if it is `complete`; otherwise releases it and gives NULL. */
json_t *json_keep_if(json_t *value, bool complete);

/* Releases the value, and gives it as indented lines that the caller frees. NULL is a failure. */
char *json_finish(json_t *value, struct phasim_error *error);

#endif
