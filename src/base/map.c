/* Open addressing with linear probing, at most half full. */
#include "base/map.h"

#include <stdlib.h>

#include "base/bits.h"

static size_t home_of(const struct map *map, uint64_t key)
{
    return hash_u64(key) >> (64 - log2_up(map->capacity));
}

/* The key's entry, or the free one where it belongs. */
static struct map_entry *probe(const struct map *map, uint64_t key)
{
    size_t index = home_of(map, key);
    while (map->entries[index].value != NULL && map->entries[index].key != key) {
        index = (index + 1) & (map->capacity - 1);
    }
    return &map->entries[index];
}

static bool grow(struct map *map)
{
    struct map larger = {.capacity = map->capacity == 0 ? 16 : 2 * map->capacity,
                         .count = map->count};
    larger.entries = calloc(larger.capacity, sizeof *larger.entries);
    if (larger.entries == NULL) {
        return false;
    }
    for (size_t i = 0; i < map->capacity; i++) {
        if (map->entries[i].value != NULL) {
            *probe(&larger, map->entries[i].key) = map->entries[i];
        }
    }
    free(map->entries);
    *map = larger;
    return true;
}

void *map_get(const struct map *map, uint64_t key)
{
    return map->capacity == 0 ? NULL : probe(map, key)->value;
}

bool map_put(struct map *map, uint64_t key, void *value)
{
    if (2 * map->count >= map->capacity && !grow(map)) {
        return false;
    }
    struct map_entry *entry = probe(map, key);
    map->count += entry->value == NULL;
    *entry = (struct map_entry){key, value};
    return true;
}

void *map_obtain(struct map *map, uint64_t key, size_t value_bytes)
{
    void *value = map_get(map, key);
    if (value == NULL) {
        value = calloc(1, value_bytes);
        if (value != NULL && !map_put(map, key, value)) {
            free(value);
            return NULL;
        }
    }
    return value;
}

void *map_remove(struct map *map, uint64_t key)
{
    void *value = map_get(map, key);
    if (value == NULL) {
        return NULL;
    }
    /* Close the gap with each later entry whose probe would have stopped at it. */
    size_t mask = map->capacity - 1;
    size_t gap = (size_t)(probe(map, key) - map->entries);
    for (size_t i = (gap + 1) & mask; map->entries[i].value != NULL; i = (i + 1) & mask) {
        if (((i - home_of(map, map->entries[i].key)) & mask) >= ((i - gap) & mask)) {
            map->entries[gap] = map->entries[i];
            gap = i;
        }
    }
    map->entries[gap].value = NULL;
    map->count--;
    return value;
}

void map_clear(struct map *map, void (*destroy)(void *value))
{
    for (size_t i = 0; destroy != NULL && i < map->capacity; i++) {
        if (map->entries[i].value != NULL) {
            destroy(map->entries[i].value);
        }
    }
    free(map->entries);
    *map = (struct map){0};
}
