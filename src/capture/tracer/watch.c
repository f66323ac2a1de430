#include "capture/tracer/watch.h"

#define NO_PLACE SIZE_MAX
#define SET_BITS 11
#define WAYS 8
#define WORD_COUNT (WAYS << SET_BITS)
#define FULL_CREDIT 64

struct watch_filter *watch_filter;

static struct watch_table {
    struct watch_filter filter;
    _Alignas(HOST_LINE_BYTES) _Atomic uint64_t keys[WORD_COUNT]; /* from key_of(), or 0 */
    struct word words[WORD_COUNT];
    uint64_t additions;
} * table;

_Static_assert(COMMONS_WATCH + sizeof *table <= COMMONS_SPINNERS, "it fits in its place");

void watch_open(void)
{
    table = (void *)(tracer.segment->commons + COMMONS_WATCH);
    watch_filter = &table->filter;
}

static uint64_t key_of(uint64_t address)
{
    return (address < SHARED_SPACE ? space_address(address) : address) / WORD_BYTES;
}

static size_t set_start(uint64_t key)
{
    return (hash_u64(key) >> (64 - SET_BITS)) * WAYS;
}

static size_t place_of(uint64_t key)
{
    for (size_t start = set_start(key), i = start; i < start + WAYS; i++) {
        if (HINT_GET(table->keys[i]) == key) {
            return i;
        }
    }
    return NO_PLACE;
}

struct word *watch_find(uint64_t address)
{
    size_t place = place_of(key_of(address));
    return place != NO_PLACE ? &table->words[place] : NULL;
}

static void count_in_filter(uint64_t key, int change)
{
    uint8_t count = HINT_GET(watch_filter->counts[key % FILTER_SIZE]);
    HINT_SET(watch_filter->counts[key % FILTER_SIZE],
             count == UINT8_MAX ? count : (uint8_t)(count + change));
    HINT_SET(watch_filter->mask, FILTER_SIZE - 1);
}

void watch_drop(struct word *word)
{
    _Atomic uint64_t *key = &table->keys[word - table->words];
    if (HINT_GET(*key) != 0) {
        count_in_filter(HINT_GET(*key), -1);
        HINT_SET(*key, 0);
    }
    word->recency = 0;
}

static struct word *displace(uint64_t key, uint64_t value)
{
    struct word *set = table->words + set_start(key);
    size_t oldest = WAYS;
    for (size_t i = 0; i < WAYS; i++) {
        if (set[i].spinners == 0 && (oldest == WAYS || set[i].recency < set[oldest].recency)) {
            oldest = i;
        }
    }
    struct word *word = oldest < WAYS ? &set[oldest] : NULL;
    if (word != NULL) {
        watch_drop(word);
        HINT_SET(word->stamp, 0);
        HINT_SET(word->value, value);
        word->last_use = (struct use){0};
        word->writing_block = NO_BLOCK;
        HINT_SET(table->keys[word - table->words], key);
        count_in_filter(key, 1);
    }
    return word;
}

struct word *watch_add(uint64_t address, uint64_t value)
{
    size_t place = place_of(key_of(address));
    struct word *word = place != NO_PLACE ? &table->words[place] : displace(key_of(address), value);
    if (word != NULL) {
        word->recency = ++table->additions;
        word->credit = FULL_CREDIT;
    }
    return word;
}
