/*
 * A ledger of what each cache line has cost, which tells false sharing from true.
 *
 * A coherence miss is a miss on a line that the core has used before, and that another core has
 * since written; or a write to such a line that takes it from another core. It is true sharing if,
 * before its next miss on the line, the core reads bytes that another has written since, or writes
 * bytes that another has used. Otherwise only the line was shared, and none of its data.
 *
 * The ledger knows nothing of the protocol, and changes no timing. Lines of over 64 bytes are
 * followed in 64 parts.
 */
#ifndef PHASIM_MEM_LEDGER_H
#define PHASIM_MEM_LEDGER_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/bits.h"
#include "base/dense_map.h"
#include "stats/histogram.h"

#define LEDGER_SHARDS 256
#define LINE_PARTS 64
#define LINE_CULPRITS 4

/* A part's user is a core's number plus one, or one of these. */
#define USER_NONE 0
#define USER_SEVERAL UINT16_MAX

struct sharing_misses {
    uint64_t true_count;
    uint64_t false_count;
};

/* Kept from a line's first coherence miss on. */
struct line_fights {
    struct sharing_misses sharing;
    uint32_t accesses[LINE_PARTS]; /* that made such a miss; it stops at the most that fits */
};

/* Kept once a second core has used a line. */
struct line_parts {
    uint32_t versions[LINE_PARTS]; /* of the line, when each was last written */
    uint16_t users[LINE_PARTS];    /* since then, with the writer */
    struct line_fights *fights;    /* or NULL */
};

/* There is one for each line that a program touches, so it is kept small. */
struct line_account {
    uint64_t misses;
    uint64_t miss_cycles;
    /* The code that missed most often; exact for as many blocks as there is room for. */
    struct culprit {
        uint64_t pc;
        uint32_t weight; /* its misses, and those of the ones that it has displaced */
        uint32_t misses;
    } culprits[LINE_CULPRITS];
    /* Writes since another core used it, above the writer's 16 bits. It is not guarded. */
    _Atomic uint64_t run;
    union {
        uint64_t first_user_parts;
        struct line_parts *parts; /* if it is shared */
    };
    uint32_t version; /* rises with the writes */
    uint16_t first_user;
    bool is_shared;
};

static inline struct line_fights *line_fights_of(const struct line_account *account)
{
    return account->is_shared ? account->parts->fights : NULL;
}

static inline uint16_t line_user_of(const struct line_account *account, uint32_t part)
{
    if (account->is_shared) {
        return account->parts->users[part];
    }
    return (account->first_user_parts >> part & 1) != 0 ? account->first_user : USER_NONE;
}

struct ledger_entry {
    uint64_t line;
    struct line_account *account; /* NULL if memory ran out */
};

struct account_block;

struct ledger {
    struct ledger_shard {
        _Alignas(HOST_LINE_BYTES) pthread_mutex_t mutex;
        struct dense_map accounts;    /* of struct ledger_entry */
        struct account_block *blocks; /* that hold them, since they may not move */
    } shards[LEDGER_SHARDS];
    uint32_t line_bits;
    uint32_t part_bits;
    uint64_t remembered_lines; /* by a core; it then forgets them all */
    _Atomic bool out_of_memory;
};

/* What one core has seen of its lines. One host thread at a time may use it. */
struct ledger_view {
    struct ledger *ledger;
    uint16_t user;
    struct dense_map copies;
    struct histogram write_runs; /* of other cores, which this one ended */
};

struct ledger_miss {
    uint64_t line;
    uint64_t cycles;
    uint64_t pc;
    struct sharing_misses *blame; /* the caller's counts for that code, which must stay in place */
    bool took_copies;             /* from other cores */
};

void ledger_init(struct ledger *ledger, uint32_t line_bits, uint64_t lines_per_core);
void ledger_destroy(struct ledger *ledger);

struct ledger_view ledger_view_of(struct ledger *ledger, uint32_t core);
void ledger_view_destroy(struct ledger_view *view);

/* True if it was a coherence miss. The access that made it must be noted soon after. */
bool ledger_note_miss(struct ledger_view *view, struct ledger_miss miss);
void ledger_note_access(struct ledger_view *view, uint64_t address, uint64_t size, bool is_write);

/* ---- While no core runs ---- */

/* Each sets the counts back to zero, and keeps what is known of who has used what. */
void ledger_restart(struct ledger *ledger);
void ledger_view_restart(struct ledger_view *view);

/* A line's account, without pointers. */
struct line_statement {
    uint64_t line;
    uint64_t misses;
    uint64_t miss_cycles;
    struct culprit culprits[LINE_CULPRITS];
    uint16_t users[LINE_PARTS];
    struct line_fights fights;
};

struct line_statement ledger_state(const struct ledger_entry *entry);

/* Adds a statement of a later time. False if memory runs out. */
bool ledger_absorb(struct ledger *ledger, const struct line_statement *statement);

#endif
