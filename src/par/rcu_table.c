/*
 * liburcu's "bulletproof" flavour asks nothing of its callers between look-ups, so a worker
 * that sleeps, or that belongs to a host program, never holds up a resize. Callers keep what they
 * find in caches of their own, so the cost of its read lock does not matter.
 *
 * liburcu orders its accesses in ways that ThreadSanitizer cannot see. The members of a node
 * that we read are therefore C11 atomics, which say the same thing in a way that it can.
 */
#include "par/rcu_table.h"

#include <stdatomic.h>
#include <stdlib.h>

#include <urcu/urcu-bp.h>

#include <urcu/rculfhash.h>

#include "base/bits.h"

#define FIRST_BUCKETS 1024

struct node {
    struct cds_lfht_node link; /* first, so that a link is its node */
    _Atomic uint64_t key;
    _Atomic(void *) value;
};

struct rcu_table {
    struct cds_lfht *hash;
    _Atomic uint64_t count;
};

static int has_key(struct cds_lfht_node *link, const void *key)
{
    return atomic_load(&((struct node *)link)->key) == *(const uint64_t *)key;
}

/* liburcu picks the bucket by the low bits. */
static unsigned long hash_of(uint64_t key)
{
    return __builtin_bswap64(hash_u64(key));
}

struct rcu_table *rcu_table_create(void)
{
    struct rcu_table *table = calloc(1, sizeof *table);
    if (table == NULL) {
        return NULL;
    }
    /* Not resized automatically: that would leave a thread of liburcu's in the process. */
    table->hash = cds_lfht_new_flavor(FIRST_BUCKETS, FIRST_BUCKETS, 0, 0, &urcu_bp_flavor, NULL);
    if (table->hash == NULL) {
        free(table);
        return NULL;
    }
    return table;
}

void rcu_table_destroy(struct rcu_table *table, void (*destroy)(void *value))
{
    if (table == NULL) {
        return;
    }
    struct cds_lfht_iter at;
    urcu_bp_read_lock();
    cds_lfht_first(table->hash, &at);
    for (struct cds_lfht_node *link; (link = cds_lfht_iter_get_node(&at)) != NULL;) {
        cds_lfht_next(table->hash, &at);
        cds_lfht_del(table->hash, link);
        destroy(atomic_load(&((struct node *)link)->value));
        free(link);
    }
    urcu_bp_read_unlock();
    cds_lfht_destroy(table->hash, NULL);
    free(table);
}

void *rcu_table_get(struct rcu_table *table, uint64_t key)
{
    struct cds_lfht_iter at;
    urcu_bp_read_lock();
    cds_lfht_lookup(table->hash, hash_of(key), has_key, &key, &at);
    struct node *node = (struct node *)cds_lfht_iter_get_node(&at);
    urcu_bp_read_unlock();
    return node == NULL ? NULL : atomic_load(&node->value);
}

void *rcu_table_add(struct rcu_table *table, uint64_t key, void *value)
{
    struct node *node = malloc(sizeof *node);
    if (node == NULL) {
        return NULL;
    }
    cds_lfht_node_init(&node->link);
    atomic_store(&node->key, key);
    atomic_store(&node->value, value);
    urcu_bp_read_lock();
    struct node *holder =
        (struct node *)cds_lfht_add_unique(table->hash, hash_of(key), has_key, &key, &node->link);
    urcu_bp_read_unlock();
    if (holder != node) {
        free(node);
        return atomic_load(&holder->value);
    }
    uint64_t count = atomic_fetch_add(&table->count, 1) + 1;
    if (count >= FIRST_BUCKETS && is_power_of_two(count)) {
        cds_lfht_resize(table->hash, 2 * count);
    }
    return value;
}
