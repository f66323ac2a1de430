/* The parts of a profile that name places: the costliest functions and cache lines. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/profile_json.h"

/* So many are listed for their cycles, and as many for their coherence misses. */
#define LISTED 40

struct site {
    uint64_t program;
    uint64_t offset; /* within the program */
    struct symbol symbol;
};

static struct site site_of(const struct naming *naming, uint64_t address)
{
    struct site site = {0};
    while (site.program + 1 < naming->program_count &&
           naming->first_spaces[site.program + 1] <= address >> ADDRESS_BITS) {
        site.program++;
    }
    site.offset = address - ((uint64_t)naming->first_spaces[site.program] << ADDRESS_BITS);
    if (!symbols_find(naming->symbols[site.program], site.offset, &site.symbol)) {
        site.symbol = (struct symbol){0};
    }
    return site;
}

/* A name, and the distance from its start unless that is 0. */
static json_t *offset_name(const char *name, uint64_t distance)
{
    char *text = NULL;
    if (distance == 0 || asprintf(&text, "%s+0x%" PRIx64, name, distance) < 0) {
        return distance == 0 ? json_text(name) : NULL;
    }
    json_t *string = json_text(text);
    free(text);
    return string;
}

static json_t *function_name(struct site site)
{
    if (site.offset == PC_TEXT_TRACE || (site.offset & ADDRESS_MASK) == PC_SYNCHRONISATION) {
        return json_string(site.offset == PC_TEXT_TRACE ? "(text trace)" : "(synchronisation)");
    }
    if (site.symbol.name != NULL) {
        return json_text(site.symbol.name);
    }
    return site.symbol.module != NULL
               ? offset_name(site.symbol.module, site.offset - site.symbol.address)
               : address_json(site.offset);
}

/* ---- Ranking ---- */

struct entry {
    uint64_t address;
    uint64_t cycles;
    uint64_t coherence_misses;
    const void *details;
    bool is_listed;
};

static int rank(uint64_t a_cost, uint64_t b_cost, const struct entry *a, const struct entry *b)
{
    return a_cost != b_cost ? (a_cost < b_cost) - (a_cost > b_cost)
                            : (a->address > b->address) - (a->address < b->address);
}

static int by_cycles(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    return rank(a->cycles, b->cycles, a, b);
}

static int by_coherence(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    return rank(a->coherence_misses, b->coherence_misses, a, b);
}

typedef json_t *describer(const struct naming *naming, const struct entry *entry);

static json_t *list_top(const struct naming *naming, struct entry *entries, size_t count,
                        describer *describe)
{
    qsort(entries, count, sizeof *entries, by_coherence);
    for (size_t i = 0; i < min_u64(count, LISTED); i++) {
        entries[i].is_listed = entries[i].coherence_misses > 0;
    }
    qsort(entries, count, sizeof *entries, by_cycles);
    json_t *array = json_array();
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = (i >= LISTED && !entries[i].is_listed) ||
             json_push(array, describe(naming, &entries[i]));
    }
    return json_keep_if(array, ok);
}

static bool put_sharing(json_t *object, struct sharing_misses sharing)
{
    return json_put(object, "true_sharing_misses", json_count(sharing.true_count)) &&
           json_put(object, "false_sharing_misses", json_count(sharing.false_count));
}

/* ---- Functions ---- */

/* A block of no known function stands for itself. */
static bool add_block(struct map *functions, const struct naming *naming,
                      const struct block_cost *block)
{
    struct site site = site_of(naming, block->pc);
    uint64_t start = block->pc - (site.symbol.name != NULL ? site.offset - site.symbol.address : 0);
    struct block_cost *sum = map_obtain(functions, start, sizeof *sum);
    if (sum == NULL) {
        return false;
    }
    sum->pc = start;
    sum->instructions += block->instructions;
    sum->ticks += block->ticks;
    sum->issue_ticks += block->issue_ticks;
    sum->memory_ticks += block->memory_ticks;
    sum->l1d_misses += block->l1d_misses;
    sum->sharing.true_count += block->sharing.true_count;
    sum->sharing.false_count += block->sharing.false_count;
    return true;
}

static json_t *function_json(const struct naming *naming, const struct entry *entry)
{
    const struct block_cost *cost = entry->details;
    struct site site = site_of(naming, cost->pc);
    json_t *object = json_object();
    bool ok = json_put(object, "name", function_name(site)) &&
              json_put(object, "module", json_text(site.symbol.module)) &&
              json_put(object, "program", json_count(site.program)) &&
              json_put(object, "address", address_json(cost->pc)) &&
              json_put(object, "instructions", json_count(cost->instructions)) &&
              json_put(object, "cycles", json_count(cost->ticks >> TICK_BITS)) &&
              json_put(object, "stall_cycles", json_count(entry->cycles)) &&
              json_put(object, "memory_cycles", json_count(cost->memory_ticks >> TICK_BITS)) &&
              json_put(object, "l1d_misses", json_count(cost->l1d_misses)) &&
              put_sharing(object, cost->sharing);
    return json_keep_if(object, ok);
}

json_t *hot_functions_json(const struct naming *naming)
{
    struct map functions = {0};
    bool ok = true;
    for (uint32_t core = 0; ok && core < naming->profile->core_count; core++) {
        const struct map *blocks = &naming->profile->cores[core].blocks;
        for (size_t i = 0; ok && i < blocks->capacity; i++) {
            ok = blocks->entries[i].value == NULL ||
                 add_block(&functions, naming, blocks->entries[i].value);
        }
    }
    struct entry *entries = ok ? calloc(functions.count + 1, sizeof *entries) : NULL;
    size_t count = 0;
    for (size_t i = 0; entries != NULL && i < functions.capacity; i++) {
        const struct block_cost *cost = functions.entries[i].value;
        if (cost != NULL) {
            entries[count++] = (struct entry){
                cost->pc, (cost->ticks - min_u64(cost->ticks, cost->issue_ticks)) >> TICK_BITS,
                cost->sharing.true_count + cost->sharing.false_count, cost, false};
        }
    }
    json_t *array = entries != NULL ? list_top(naming, entries, count, function_json) : NULL;
    free(entries);
    map_clear(&functions, free);
    return array;
}

/* ---- Lines ---- */

static int by_misses(const void *left, const void *right)
{
    const struct culprit *a = left;
    const struct culprit *b = right;
    return (a->misses < b->misses) - (a->misses > b->misses);
}

static bool push_if_new(json_t *array, json_t *value)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        if (json_equal(json_array_get(array, i), value)) {
            json_decref(value);
            return true;
        }
    }
    return json_push(array, value);
}

static json_t *culprits_json(const struct naming *naming, const struct line_account *account)
{
    struct culprit culprits[LINE_CULPRITS];
    memcpy(culprits, account->culprits, sizeof culprits);
    qsort(culprits, LINE_CULPRITS, sizeof *culprits, by_misses);
    json_t *array = json_array();
    bool ok = true;
    for (size_t i = 0; ok && i < LINE_CULPRITS && culprits[i].misses > 0; i++) {
        ok = push_if_new(array, function_name(site_of(naming, culprits[i].pc)));
    }
    return json_keep_if(array, ok);
}

static uint16_t user_of(const struct line_account *account, uint32_t part)
{
    if (account->parts != NULL) {
        return account->parts->users[part];
    }
    return (account->first_user_parts >> part & 1) != 0 ? account->first_user : USER_NONE;
}

static json_t *users_json(const struct line_account *account, uint32_t part_bits)
{
    json_t *array = json_array();
    bool ok = true;
    for (uint32_t first = 0, end = 0; ok && first < LINE_PARTS; first = end) {
        uint16_t user = user_of(account, first);
        while (end < LINE_PARTS && user_of(account, end) == user) {
            end++;
        }
        ok = user == USER_NONE ||
             json_push(array,
                       json_pack("{sIsIso}", "first_byte", (json_int_t)first << part_bits,
                                 "last_byte", ((json_int_t)end << part_bits) - 1, "core",
                                 user == USER_SEVERAL ? json_null() : json_integer(user - 1)));
    }
    return json_keep_if(array, ok);
}

/* The variable that holds the first byte of the line that is in use and has a name. */
static json_t *variable_json(const struct naming *naming, const struct entry *entry)
{
    for (uint32_t part = 0; part < LINE_PARTS; part++) {
        uint64_t address = entry->address + ((uint64_t)part << naming->profile->ledger.part_bits);
        struct site site = site_of(naming, address);
        if (user_of(entry->details, part) != USER_NONE && site.symbol.name != NULL) {
            return offset_name(site.symbol.name, site.offset - site.symbol.address);
        }
    }
    return json_null();
}

static json_t *line_json(const struct naming *naming, const struct entry *entry)
{
    const struct line_account *account = entry->details;
    json_t *object = json_object();
    bool ok = json_put(object, "address", address_json(entry->address)) &&
              json_put(object, "program", json_count(site_of(naming, entry->address).program)) &&
              json_put(object, "symbol", variable_json(naming, entry)) &&
              json_put(object, "misses", json_count(account->misses)) &&
              json_put(object, "miss_cycles", json_count(account->miss_cycles)) &&
              put_sharing(object, account->sharing) &&
              json_put(object, "functions", culprits_json(naming, account)) &&
              json_put(object, "users", users_json(account, naming->profile->ledger.part_bits));
    return json_keep_if(object, ok);
}

json_t *hot_lines_json(const struct naming *naming)
{
    const struct ledger *ledger = &naming->profile->ledger;
    size_t count = 0;
    for (size_t shard = 0; shard < LEDGER_SHARDS; shard++) {
        count += ledger->shards[shard].accounts.count;
    }
    struct entry *entries = calloc(count + 1, sizeof *entries);
    count = 0;
    for (size_t shard = 0; entries != NULL && shard < LEDGER_SHARDS; shard++) {
        const struct map *accounts = &ledger->shards[shard].accounts;
        for (size_t i = 0; i < accounts->capacity; i++) {
            const struct line_account *account = accounts->entries[i].value;
            if (account != NULL && account->misses > 0) {
                entries[count++] = (struct entry){
                    account->line << ledger->line_bits, account->miss_cycles,
                    account->sharing.true_count + account->sharing.false_count, account, false};
            }
        }
    }
    json_t *array = entries != NULL ? list_top(naming, entries, count, line_json) : NULL;
    free(entries);
    return array;
}
