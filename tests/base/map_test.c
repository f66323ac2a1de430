#include "base/map.h"

#include <stdlib.h>

#include "support/expect.h"
#include "support/random.h"

TestSuite(base_map, .timeout = 120);

Test(base_map, all_zeros_is_an_empty_map)
{
    struct map map = {0};
    cr_expect_null(map_get(&map, 0));
    cr_expect_null(map_remove(&map, 0));
}

Test(base_map, obtain_makes_a_zeroed_value_once)
{
    struct map map = {0};
    uint64_t *value = map_obtain(&map, UINT64_MAX, sizeof *value);
    cr_assert_not_null(value);
    expect_count(*value, 0);
    cr_expect_eq(map_obtain(&map, UINT64_MAX, sizeof *value), value);
    expect_count(map.count, 1);
    map_clear(&map, free);
}

static void count_visit(void *value)
{
    ++*(uint32_t *)value;
}

Test(base_map, clear_destroys_each_value_once)
{
    struct map map = {0};
    uint32_t visits[100] = {0};
    for (uint32_t key = 0; key < 100; key++) {
        cr_assert(map_put(&map, key, &visits[key]));
    }
    map_remove(&map, 7);
    map_clear(&map, count_visit);
    for (uint32_t key = 0; key < 100; key++) {
        expect_count(visits[key], key != 7);
    }
    expect_count(map.count, 0);
    cr_expect_null(map_get(&map, 1));
}

Test(base_map, random_changes_agree_with_an_array)
{
    enum {
        KEYS = 500,
        CHANGES = 50000
    };
    static char values[CHANGES];
    void *naive[KEYS] = {0};
    uint64_t keys[KEYS];
    uint64_t seed = 1;
    for (uint32_t i = 0; i < KEYS; i++) {
        keys[i] = (uint64_t)random_below(&seed, UINT32_MAX) << 32 | i;
    }
    struct map map = {0};
    size_t count = 0;
    uint32_t wrong = 0;
    for (uint32_t change = 0; change < CHANGES; change++) {
        uint32_t i = random_below(&seed, KEYS);
        wrong += map_get(&map, keys[i]) != naive[i];
        count -= naive[i] != NULL;
        if (random_below(&seed, 2) == 0) {
            wrong += map_remove(&map, keys[i]) != naive[i];
            naive[i] = NULL;
        } else {
            naive[i] = &values[change];
            wrong += !map_put(&map, keys[i], naive[i]);
            count++;
        }
        wrong += map.count != count;
    }
    expect_count(wrong, 0);
    map_clear(&map, NULL);
}
