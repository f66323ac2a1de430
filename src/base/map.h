/* A hash map from 64-bit keys to pointers. All zeros is an empty map. It does no locking. */
#ifndef PHASIM_BASE_MAP_H
#define PHASIM_BASE_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct map_entry {
    uint64_t key;
    void *value; /* NULL if the entry is free */
};

/* To visit every value, read entries[0] to entries[capacity - 1]. */
struct map {
    struct map_entry *entries;
    size_t capacity;
    size_t count;
};

/* NULL if the key is absent. */
void *map_get(const struct map *map, uint64_t key);

/* Adds or replaces. The value is not NULL. False if memory runs out. */
bool map_put(struct map *map, uint64_t key, void *value);

/* The key's value; if there is none, a new zeroed one from calloc(). NULL if memory runs out. */
void *map_obtain(struct map *map, uint64_t key, size_t value_bytes);

/* Returns the value that was removed, or NULL. */
void *map_remove(struct map *map, uint64_t key);

/* Empties the map, passing each value to `destroy` unless that is NULL. */
void map_clear(struct map *map, void (*destroy)(void *value));

#endif
