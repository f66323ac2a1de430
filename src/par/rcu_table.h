/* A lock-free table from 64-bit keys to pointers, which only grows. All use of liburcu is here. */
#ifndef PHASIM_PAR_RCU_TABLE_H
#define PHASIM_PAR_RCU_TABLE_H

#include <stdint.h>

struct rcu_table;

/* NULL if memory runs out. */
struct rcu_table *rcu_table_create(void);

/* Passes each value to `destroy`. No other thread may be using the table. */
void rcu_table_destroy(struct rcu_table *table, void (*destroy)(void *value));

/* Any thread may call these two, without registering. */
void *rcu_table_get(struct rcu_table *table, uint64_t key);

/* Returns the key's value: this one, or one that was added first. NULL if memory runs out. */
void *rcu_table_add(struct rcu_table *table, uint64_t key, void *value);

#endif
