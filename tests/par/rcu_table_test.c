#include "par/rcu_table.h"

#include "support/expect.h"
#include "support/race.h"

/* Enough for the table to grow four times. */
#define KEYS 10000
#define RACERS 4

static struct rcu_table *table;
static uint8_t values[RACERS][KEYS]; /* each counts the times that it was destroyed */

static void create(void)
{
    table = rcu_table_create();
    cr_assert_not_null(table);
}

static void count_destruction(void *value)
{
    ++*(uint8_t *)value;
}

static void destroy(void)
{
    rcu_table_destroy(table, count_destruction);
    table = NULL;
}

TestSuite(par_rcu_table, .init = create, .fini = destroy, .timeout = 120);

Test(par_rcu_table, the_first_value_of_a_key_stays)
{
    cr_expect_null(rcu_table_get(table, 0));
    cr_expect_eq(rcu_table_add(table, 0, values[0]), values[0]);
    cr_expect_eq(rcu_table_add(table, 0, values[1]), values[0]);
    cr_expect_eq(rcu_table_get(table, 0), values[0]);
    cr_expect_null(rcu_table_get(table, UINT64_C(1) << 63));
}

Test(par_rcu_table, growing_keeps_every_value_until_it_is_destroyed)
{
    for (uint64_t key = 0; key < KEYS; key++) {
        rcu_table_add(table, key << 20, &values[0][key]);
    }
    uint32_t found = 0;
    for (uint64_t key = 0; key < KEYS; key++) {
        found += rcu_table_get(table, key << 20) == &values[0][key];
    }
    expect_count(found, KEYS);
    destroy();
    uint32_t destroyed_once = 0;
    for (uint32_t key = 0; key < KEYS; key++) {
        destroyed_once += values[0][key] == 1;
    }
    expect_count(destroyed_once, KEYS);
}

static void *answers[RACERS][KEYS];

static void add_every_key(uint32_t number)
{
    for (uint32_t key = 0; key < KEYS; key++) {
        answers[number][key] = rcu_table_add(table, key, &values[number][key]);
    }
}

Test(par_rcu_table, racing_adds_agree_on_one_winner)
{
    race(RACERS, add_every_key);
    uint32_t agreeing = 0;
    uint32_t winners = 0;
    for (uint32_t key = 0; key < KEYS; key++) {
        for (uint32_t number = 0; number < RACERS; number++) {
            agreeing += answers[number][key] == rcu_table_get(table, key);
            winners += answers[number][key] == &values[number][key];
        }
    }
    expect_count(agreeing, RACERS * KEYS);
    expect_count(winners, KEYS);
}
