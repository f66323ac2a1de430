#include "mem/ledger.h"

#include <stdlib.h>
#include <string.h>

/* A line that is older than this many cachefuls would have been replaced in any case. */
#define REMEMBERED_CACHEFULS 8

/* Neighbouring lines have the same shard, so that a stream stays in the host's caches. */
#define SHARD_RUN_LINES 256

#define BLOCK_ACCOUNTS 64

struct account_block {
    struct account_block *next;
    uint64_t count;
    struct line_account accounts[BLOCK_ACCOUNTS];
};

/* The masks are of parts, and all start afresh at a miss. */
struct copy {
    uint64_t line;
    struct line_account *account;
    uint64_t read; /* these two are already in the account */
    uint64_t written;
    uint64_t stale;    /* written by others while the core was without the line */
    uint64_t foreign;  /* used by others */
    uint64_t unproven; /* misses that count as false until an access shows otherwise */
    struct sharing_misses *blame;
    uint32_t version;
    bool has_fought; /* it had a coherence miss, whose access has yet to be noted */
    bool is_used;    /* and not only prefetched */
    bool is_fresh;   /* no access has been noted since the miss */
};

void ledger_init(struct ledger *ledger, uint32_t line_bits, uint64_t lines_per_core)
{
    *ledger = (struct ledger){
        .line_bits = line_bits,
        .part_bits = line_bits - (uint32_t)min_u64(line_bits, log2_up(LINE_PARTS)),
        .remembered_lines = REMEMBERED_CACHEFULS * lines_per_core,
    };
    for (size_t i = 0; i < LEDGER_SHARDS; i++) {
        pthread_mutex_init(&ledger->shards[i].mutex, NULL);
        ledger->shards[i].accounts.entry_bytes = sizeof(struct ledger_entry);
    }
}

static void destroy_blocks(struct account_block *block)
{
    for (struct account_block *next; block != NULL; block = next) {
        next = block->next;
        for (size_t i = 0; i < block->count; i++) {
            free(line_fights_of(&block->accounts[i]));
            free(block->accounts[i].is_shared ? block->accounts[i].parts : NULL);
        }
        free(block);
    }
}

void ledger_destroy(struct ledger *ledger)
{
    for (size_t i = 0; i < LEDGER_SHARDS; i++) {
        destroy_blocks(ledger->shards[i].blocks);
        dense_map_destroy(&ledger->shards[i].accounts);
        pthread_mutex_destroy(&ledger->shards[i].mutex);
    }
}

struct ledger_view ledger_view_of(struct ledger *ledger, uint32_t core)
{
    return (struct ledger_view){
        .ledger = ledger, .user = (uint16_t)(core + 1), .copies.entry_bytes = sizeof(struct copy)};
}

void ledger_view_destroy(struct ledger_view *view)
{
    dense_map_destroy(&view->copies);
}

static struct ledger_shard *shard_of(struct ledger *ledger, uint64_t line)
{
    return &ledger->shards[line / SHARD_RUN_LINES % LEDGER_SHARDS];
}

/* NULL if memory runs out. */
static struct line_account *obtain_account(struct ledger_shard *shard, uint64_t line)
{
    struct ledger_entry *entry = dense_map_obtain(&shard->accounts, line);
    if (entry == NULL || entry->account != NULL) {
        return entry != NULL ? entry->account : NULL;
    }
    if (shard->blocks == NULL || shard->blocks->count == BLOCK_ACCOUNTS) {
        struct account_block *block = calloc(1, sizeof *block);
        if (block == NULL) {
            return NULL;
        }
        block->next = shard->blocks;
        shard->blocks = block;
    }
    entry->account = &shard->blocks->accounts[shard->blocks->count++];
    return entry->account;
}

static bool admit(struct line_account *account, uint16_t user)
{
    if (account->first_user == USER_NONE) {
        account->first_user = user;
    }
    if (account->is_shared || account->first_user == user) {
        return true;
    }
    struct line_parts *parts = calloc(1, sizeof *parts);
    if (parts == NULL) {
        return false;
    }
    for (uint32_t part = 0; part < LINE_PARTS; part++) {
        bool is_used = (account->first_user_parts >> part & 1) != 0;
        parts->users[part] = is_used ? account->first_user : USER_NONE;
    }
    account->parts = parts;
    account->is_shared = true;
    return true;
}

/* Needs the line's shard. NULL if memory runs out. */
static struct copy *add_copy(struct ledger_view *view, uint64_t line)
{
    if (view->copies.count >= view->ledger->remembered_lines) {
        dense_map_empty(&view->copies);
    }
    struct line_account *account = obtain_account(shard_of(view->ledger, line), line);
    struct copy *copy = account != NULL && admit(account, view->user)
                            ? dense_map_obtain(&view->copies, line)
                            : NULL;
    if (copy == NULL) {
        atomic_store(&view->ledger->out_of_memory, true);
        return NULL;
    }
    *copy = (struct copy){.line = line, .account = account, .version = account->version};
    return copy;
}

static uint32_t add_counts(uint32_t count, uint32_t more)
{
    return (uint32_t)min_u64((uint64_t)count + more, UINT32_MAX);
}

/* A newcomer takes over the place and the weight of the rarest. */
static void count_culprit(struct line_account *account, uint64_t pc, uint32_t misses)
{
    struct culprit *chosen = account->culprits;
    for (struct culprit *other = chosen; other < account->culprits + LINE_CULPRITS; other++) {
        if (other->pc == pc) {
            chosen = other;
            break;
        }
        chosen = other->weight < chosen->weight ? other : chosen;
    }
    *chosen = (struct culprit){pc, add_counts(chosen->weight, misses),
                               add_counts(chosen->pc == pc ? chosen->misses : 0, misses)};
}

/* False if it cannot be counted. Another core may have had a copy that was never noted. */
static bool count_fight(struct ledger_view *view, struct line_account *account)
{
    if (account->is_shared && account->parts->fights == NULL &&
        (account->parts->fights = calloc(1, sizeof *account->parts->fights)) == NULL) {
        atomic_store(&view->ledger->out_of_memory, true);
    }
    struct line_fights *fights = line_fights_of(account);
    if (fights != NULL) {
        fights->sharing.false_count++;
    }
    return fights != NULL;
}

static void renew(struct copy *copy, uint16_t user)
{
    const struct line_account *account = copy->account;
    /* A load and a store can both miss before either is noted. */
    if (!copy->is_fresh) {
        *copy = (struct copy){.line = copy->line,
                              .account = copy->account,
                              .version = copy->version,
                              .is_used = copy->is_used,
                              .is_fresh = true};
    }
    for (uint32_t part = 0; account->is_shared && part < LINE_PARTS; part++) {
        uint16_t other = account->parts->users[part];
        copy->stale |= (uint64_t)(account->parts->versions[part] > copy->version) << part;
        copy->foreign |= (uint64_t)(other != USER_NONE && other != user) << part;
    }
    copy->version = account->version;
}

bool ledger_note_miss(struct ledger_view *view, struct ledger_miss miss)
{
    struct copy *copy = dense_map_find(&view->copies, miss.line);
    pthread_mutex_lock(&shard_of(view->ledger, miss.line)->mutex);
    bool is_coherence = copy != NULL && copy->is_used &&
                        (miss.took_copies || copy->account->version > copy->version) &&
                        count_fight(view, copy->account);
    copy = copy != NULL ? copy : add_copy(view, miss.line);
    if (copy != NULL) {
        struct line_account *account = copy->account;
        renew(copy, view->user);
        account->misses++;
        account->miss_cycles += miss.cycles;
        copy->has_fought |= is_coherence;
        miss.blame->false_count += is_coherence;
        copy->unproven = (copy->blame == miss.blame ? copy->unproven : 0) + is_coherence;
        copy->blame = miss.blame;
        count_culprit(account, miss.pc, 1);
    }
    pthread_mutex_unlock(&shard_of(view->ledger, miss.line)->mutex);
    return is_coherence;
}

static void prove(struct sharing_misses *misses, uint64_t count)
{
    misses->false_count -= count;
    misses->true_count += count;
}

static void enter_use(struct copy *copy, uint16_t user, uint64_t parts, bool is_write)
{
    struct line_account *account = copy->account;
    if (is_write) {
        copy->version = ++account->version;
    }
    *(is_write ? &copy->written : &copy->read) |= parts;
    if (!account->is_shared) {
        account->first_user_parts |= parts;
        return;
    }
    for (; parts != 0; parts &= parts - 1) {
        int part = __builtin_ctzll(parts);
        uint16_t *users = &account->parts->users[part];
        *users = is_write || *users == USER_NONE || *users == user ? user : USER_SEVERAL;
        if (is_write) {
            account->parts->versions[part] = account->version;
        }
        if (copy->has_fought) {
            uint32_t *accesses = &account->parts->fights->accesses[part];
            *accesses = add_counts(*accesses, 1);
        }
    }
    copy->has_fought = false;
}

static bool proves_true(const struct copy *copy, uint64_t parts, bool is_write)
{
    return copy->unproven > 0 && (parts & (copy->stale | (is_write ? copy->foreign : 0))) != 0;
}

/* Relaxed: the word stands for nothing else. */
static void note_run(struct ledger_view *view, struct line_account *account, bool is_write)
{
    uint64_t run = atomic_load_explicit(&account->run, memory_order_relaxed);
    uint64_t next = 0;
    do {
        uint64_t own = (uint16_t)run == view->user ? run >> 16 : 0;
        next = own + is_write > 0 ? (own + is_write) << 16 | view->user : 0;
    } while (next != run &&
             !atomic_compare_exchange_weak_explicit(&account->run, &run, next, memory_order_relaxed,
                                                    memory_order_relaxed));
    if (run != 0 && (uint16_t)run != view->user) {
        histogram_add(&view->write_runs, run >> 16);
    }
}

/* Most hits use parts that are in the account already, and so take no lock. */
static void note_parts(struct ledger_view *view, uint64_t line, uint64_t parts, bool is_write)
{
    struct copy *copy = dense_map_find(&view->copies, line);
    if (copy != NULL && (parts & ~(copy->written | (is_write ? 0 : copy->read))) == 0 &&
        !copy->has_fought && !proves_true(copy, parts, is_write)) {
        note_run(view, copy->account, is_write);
        return;
    }
    pthread_mutex_lock(&shard_of(view->ledger, line)->mutex);
    copy = copy != NULL ? copy : add_copy(view, line);
    if (copy != NULL) {
        if (proves_true(copy, parts, is_write)) {
            prove(&line_fights_of(copy->account)->sharing, copy->unproven);
            prove(copy->blame, copy->unproven);
            copy->unproven = 0;
        }
        copy->is_fresh = false;
        copy->is_used = true;
        enter_use(copy, view->user, parts, is_write);
        note_run(view, copy->account, is_write);
    }
    pthread_mutex_unlock(&shard_of(view->ledger, line)->mutex);
}

void ledger_note_access(struct ledger_view *view, uint64_t address, uint64_t size, bool is_write)
{
    const struct ledger *ledger = view->ledger;
    uint64_t line_mask = (UINT64_C(1) << ledger->line_bits) - 1;
    while (size > 0) {
        uint64_t offset = address & line_mask;
        uint64_t bytes = min_u64(size, line_mask + 1 - offset);
        uint64_t first = offset >> ledger->part_bits;
        uint64_t last = (offset + bytes - 1) >> ledger->part_bits;
        note_parts(view, address >> ledger->line_bits,
                   (UINT64_MAX << first) & (UINT64_MAX >> (LINE_PARTS - 1 - last)), is_write);
        address += bytes;
        size -= bytes;
    }
}

void ledger_restart(struct ledger *ledger)
{
    for (size_t shard = 0; shard < LEDGER_SHARDS; shard++) {
        for (struct account_block *block = ledger->shards[shard].blocks; block != NULL;
             block = block->next) {
            for (struct line_account *account = block->accounts;
                 account < block->accounts + block->count; account++) {
                account->misses = 0;
                account->miss_cycles = 0;
                memset(account->culprits, 0, sizeof account->culprits);
                if (line_fights_of(account) != NULL) {
                    *line_fights_of(account) = (struct line_fights){0};
                }
            }
        }
    }
}

void ledger_view_restart(struct ledger_view *view)
{
    struct copy *copies = view->copies.entries;
    for (uint32_t i = 0; i < view->copies.count; i++) {
        copies[i].unproven = 0;
    }
    view->write_runs = (struct histogram){0};
}

struct line_statement ledger_state(const struct ledger_entry *entry)
{
    const struct line_account *account = entry->account;
    struct line_statement statement = {
        .line = entry->line, .misses = account->misses, .miss_cycles = account->miss_cycles};
    memcpy(statement.culprits, account->culprits, sizeof account->culprits);
    for (uint32_t part = 0; part < LINE_PARTS; part++) {
        statement.users[part] = line_user_of(account, part);
    }
    if (line_fights_of(account) != NULL) {
        statement.fights = *line_fights_of(account);
    }
    return statement;
}

static bool absorb_fights(struct line_parts *parts, const struct line_fights *fights)
{
    if (fights->sharing.true_count + fights->sharing.false_count == 0) {
        return true;
    }
    if (parts->fights == NULL && (parts->fights = calloc(1, sizeof *parts->fights)) == NULL) {
        return false;
    }
    parts->fights->sharing.true_count += fights->sharing.true_count;
    parts->fights->sharing.false_count += fights->sharing.false_count;
    for (uint32_t part = 0; part < LINE_PARTS; part++) {
        parts->fights->accesses[part] =
            add_counts(parts->fights->accesses[part], fights->accesses[part]);
    }
    return true;
}

/* It keeps every line as a shared one, which has room for any users. */
bool ledger_absorb(struct ledger *ledger, const struct line_statement *statement)
{
    struct line_account *account =
        obtain_account(shard_of(ledger, statement->line), statement->line);
    if (account == NULL || !admit(account, 1) || !admit(account, USER_SEVERAL)) {
        return false;
    }
    account->misses += statement->misses;
    account->miss_cycles += statement->miss_cycles;
    for (size_t i = 0; i < LINE_CULPRITS; i++) {
        if (statement->culprits[i].misses > 0) {
            count_culprit(account, statement->culprits[i].pc, statement->culprits[i].misses);
        }
    }
    for (uint32_t part = 0; part < LINE_PARTS; part++) {
        if (statement->users[part] != USER_NONE) {
            account->parts->users[part] = statement->users[part];
        }
    }
    return absorb_fights(account->parts, &statement->fights);
}
