/* A profile's list of the costliest cache lines, with the code and the variables behind each. */
#include "engine/hotspots.h"

/* A function or a variable with less than one part in this many of the leader's misses is left out.
 */
#define MINOR_SHARE 50

/* Names, each with its count of misses. */
struct suspects {
    struct suspect {
        json_t *name;
        uint64_t misses;
    } list[LINE_PARTS];
    size_t count;
};

/* It takes the name over. */
static void add_suspect(struct suspects *suspects, json_t *name, uint64_t misses)
{
    size_t place = 0;
    while (place < suspects->count && !json_equal(suspects->list[place].name, name)) {
        place++;
    }
    if (place < suspects->count) {
        json_decref(name);
    } else {
        suspects->list[suspects->count++] = (struct suspect){name, 0};
    }
    struct suspect moving = {suspects->list[place].name, suspects->list[place].misses + misses};
    for (; place > 0 && suspects->list[place - 1].misses < moving.misses; place--) {
        suspects->list[place] = suspects->list[place - 1];
    }
    suspects->list[place] = moving;
}

/* Those that took a real part, the worst first. It uses them up. */
static json_t *suspects_json(const struct suspects *suspects)
{
    json_t *array = json_array();
    bool ok = true;
    for (const struct suspect *one = suspects->list; one < suspects->list + suspects->count;
         one++) {
        ok = ok && (one->misses * MINOR_SHARE < suspects->list[0].misses ||
                    json_push(array, json_incref(one->name)));
        json_decref(one->name);
    }
    return json_keep_if(array, ok);
}

static json_t *culprits_json(const struct naming *naming, const struct line_account *account)
{
    struct suspects suspects = {0};
    for (size_t i = 0; i < LINE_CULPRITS; i++) {
        const struct culprit *culprit = &account->culprits[i];
        if (culprit->misses > 0) {
            add_suspect(&suspects, function_name(site_of(naming, culprit->pc)), culprit->misses);
        }
    }
    return suspects_json(&suspects);
}

static json_t *users_json(const struct line_account *account, uint32_t part_bits)
{
    json_t *array = json_array();
    bool ok = true;
    for (uint32_t first = 0, end = 0; ok && first < LINE_PARTS; first = end) {
        uint16_t user = line_user_of(account, first);
        while (end < LINE_PARTS && line_user_of(account, end) == user) {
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

/* The coherence misses for a part. On a line that has had none, it is 1 if the part is in use. */
static uint64_t stake_of(const struct line_account *account, uint32_t part)
{
    const struct line_fights *fights = line_fights_of(account);
    return fights != NULL ? fights->accesses[part] : line_user_of(account, part) != USER_NONE;
}

static struct site site_of_part(const struct naming *naming, const struct hotspot *spot,
                                uint32_t part)
{
    return site_of(naming, spot->address + ((uint64_t)part << naming->profile->ledger.part_bits));
}

/* A variable counts as its most contested part, so that its size does not matter. */
static json_t *variables_json(const struct naming *naming, const struct hotspot *spot)
{
    struct suspects suspects = {0};
    for (uint32_t part = 0; part < LINE_PARTS;) {
        const char *name = site_of_part(naming, spot, part).symbol.name;
        uint64_t stake = 0;
        for (; part < LINE_PARTS && site_of_part(naming, spot, part).symbol.name == name; part++) {
            stake = max_u64(stake, stake_of(spot->details, part));
        }
        if (name != NULL && stake > 0) {
            add_suspect(&suspects, json_text(name), stake);
        }
    }
    return suspects_json(&suspects);
}

/* Where in the first of the variables the contested bytes begin. */
static json_t *symbol_json(const struct naming *naming, const struct hotspot *spot,
                           const json_t *variables)
{
    for (uint32_t part = 0; part < LINE_PARTS; part++) {
        struct site site = site_of_part(naming, spot, part);
        json_t *name = json_text(site.symbol.name);
        bool is_first =
            stake_of(spot->details, part) > 0 && json_equal(name, json_array_get(variables, 0));
        json_decref(name);
        if (is_first) {
            return offset_name(site.symbol.name, site.offset - site.symbol.address);
        }
    }
    return json_null();
}

/* It cannot be known without the program's modules. Any other mapping counts as the heap. */
static json_t *storage_json(const struct naming *naming, const struct hotspot *spot)
{
    struct site site = site_of(naming, spot->address);
    if (naming->symbols[site.program] == NULL) {
        return json_null();
    }
    return json_string(site.symbol.module != NULL                            ? "static"
                       : profile_is_on_stack(naming->profile, spot->address) ? "stack"
                                                                             : "heap");
}

static struct sharing_misses sharing_of(const struct line_account *account)
{
    const struct line_fights *fights = line_fights_of(account);
    return fights != NULL ? fights->sharing : (struct sharing_misses){0};
}

static json_t *line_json(const struct naming *naming, const struct hotspot *spot)
{
    const struct line_account *account = spot->details;
    json_t *variables = variables_json(naming, spot);
    json_t *object = json_object();
    bool ok = json_put(object, "address", address_json(spot->address)) &&
              json_put(object, "program", json_count(site_of(naming, spot->address).program)) &&
              json_put(object, "symbol", symbol_json(naming, spot, variables)) &&
              json_put(object, "variables", json_incref(variables)) &&
              json_put(object, "storage", storage_json(naming, spot)) &&
              json_put(object, "misses", json_count(account->misses)) &&
              json_put(object, "miss_cycles", json_count(account->miss_cycles)) &&
              put_sharing(object, sharing_of(account)) &&
              json_put(object, "functions", culprits_json(naming, account)) &&
              json_put(object, "users", users_json(account, naming->profile->ledger.part_bits));
    json_decref(variables);
    return json_keep_if(object, ok);
}

json_t *hot_lines_json(const struct naming *naming)
{
    const struct ledger *ledger = &naming->profile->ledger;
    struct ranking ranking = {0};
    for (size_t shard = 0; shard < LEDGER_SHARDS; shard++) {
        const struct ledger_entry *entries = ledger->shards[shard].accounts.entries;
        for (size_t i = 0; i < ledger->shards[shard].accounts.count; i++) {
            const struct line_account *account = entries[i].account;
            struct sharing_misses sharing = sharing_of(account);
            if (account->misses > 0) {
                ranking_offer(&ranking, (struct hotspot){entries[i].line << ledger->line_bits,
                                                         {account->miss_cycles,
                                                          sharing.true_count + sharing.false_count},
                                                         account});
            }
        }
    }
    return ranking_json(&ranking, naming, line_json);
}
