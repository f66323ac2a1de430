/* Machines drawn at random from the parameter table either run to the end or are refused. */
#include "config/parameters.h"
#include "support/random.h"
#include "support/replay.h"

TestSuite(engine_combinations, .fini = replay_destroy, .timeout = 300);

#define MACHINES 200
#define THREADS 6
#define ACCESSES 600

/* Small caches, so that everything is evicted. Each number is set half of the time. */
#define SMALL                                                                                      \
    "chip.cores=9 l1d.size=512 l1d.ways=2 l2.size=2K l2.ways=2 l3.size=2K l3.ways=2 "              \
    "sample.gap=200 sample.window=100 sample.lead_in=0"
static const char *const numbers[] = {
    "chip.cores_per_cluster=1",
    "l3.size=0",
    "l2.block=256",
    "l1d.mshrs=1",
    "tlb.data_entries=4",
    "store_buffer.entries=3",
    "store_buffer.line_penalty=5",
    "store_buffer.past_penalty=5",
    "write_cache.lines=2",
    "prefetch.cache=2",
    "coherence.pointers=1",
    "coherence.threshold=1",
    "directory.coverage=25",
    "directory.clusters=1",
    "memory.fault_latency=50",
    "bridge.after=300",
    "network.dimensions=3",
    "network.local_bus=2",
    "core.threads=2",
    "engine.threads=3",
    "engine.epoch=50",
};

static void write_trace(void)
{
    static const char *const operations[] = {
        "load",   "load",     "store",       "store",
        "atomic", "prefetch", "prefetch-l2", "prefetch-exclusive"};
    FILE *file = replay_open_text();
    uint64_t seed = 1;
    for (int i = 0; i < ACCESSES; i++) {
        uint32_t address = random_below(&seed, random_below(&seed, 2) == 0 ? 200 : 20000);
        fprintf(file, "%d %s %u\n", i % THREADS,
                operations[random_below(&seed, COUNT_OF(operations))], address);
        if (i % 120 < THREADS) {
            fprintf(file, "%d lock 1\n%d fence\n%d unlock 1\n%d barrier 1\n", i % THREADS,
                    i % THREADS, i % THREADS, i % THREADS);
        }
    }
    cr_assert_eq(fclose(file), 0);
}

static bool is_drawn(const struct parameter *parameter)
{
    return (parameter->kind == PARAMETER_SWITCH || parameter->kind == PARAMETER_CHOICE) &&
           strstr(parameter->key, "roi") == NULL &&
           strcmp(parameter->key, "region.parallel") != 0 &&
           strcmp(parameter->key, "engine.pin") != 0;
}

static struct phasim_config draw(uint64_t *seed)
{
    struct phasim_config config = settings_apply(REPLAY_MACHINE, SMALL);
    struct phasim_error error;
    for (const struct parameter *row = parameter_table; row < parameter_table + parameter_count;
         row++) {
        if (is_drawn(row)) {
            parameter_put(row, &config, random_below(seed, (uint32_t)row->max + 1));
        }
    }
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        cr_assert(random_below(seed, 2) == 0 || config_assign(&config, numbers[i], &error), "%s",
                  error.message);
    }
    return config;
}

/* A refusal names two keys. Putting the first back to its default ends that conflict. */
static void resolve(struct phasim_config *config, const char *message)
{
    const struct parameter *named[2] = {0};
    for (const struct parameter *row = parameter_table; row < parameter_table + parameter_count;
         row++) {
        if (strstr(message, settings_format("%s = ", row->key)) == message) {
            named[0] = row;
        } else if (strstr(message, settings_format("conflicts with %s = ", row->key)) != NULL) {
            named[1] = row;
        }
    }
    cr_assert(named[0] != NULL && named[1] != NULL, "%s", message);
    const struct parameter *row = named[parameter_get(named[0], config) == named[0]->initial];
    cr_assert_neq(parameter_get(row, config), row->initial, "%s", message);
    parameter_put(row, config, row->initial);
}

Test(engine_combinations, each_machine_runs_to_its_end_once_its_named_conflicts_are_undone)
{
    uint64_t seed = 7;
    uint32_t refusals = 0;
    write_trace();
    for (uint32_t machine = 0; machine < MACHINES; machine++) {
        struct phasim_config config = draw(&seed);
        for (; !phasim_config_check(&config, &replay.error); refusals++) {
            resolve(&config, replay.error.message);
        }
        phasim_result_destroy(replay.result);
        replay.result =
            phasim_replay(&config, (char *[]){(char *)fixture_path()}, 1, NULL, &replay.error);
        cr_assert_not_null(replay.result, "machine %u: %s", machine, replay.error.message);
        expect_count(replay_total(COUNT_INSTRUCTIONS), ACCESSES + ACCESSES / 120 * THREADS);
    }
    cr_expect_gt(refusals, MACHINES);
}

Test(engine_combinations, a_key_of_a_part_that_is_off_is_named_in_a_warning)
{
    replay_text("0 load 0\n");
    replay_run("coherence.overflow=evict coherence.directory=limited bus.cycle=4");
    expect_count(replay.result->warning_count, 0);
    replay_run("coherence.overflow=evict store_buffer.entries=2 core.consistency=sc");
    cr_expect(
        replay_warns("coherence.overflow had no effect: it needs coherence.directory = limited"));
    cr_expect(replay_warns("store_buffer.entries had no effect"));
}

Test(engine_combinations, keys_of_another_core_or_a_missing_level_are_named_too)
{
    static const struct {
        const char *setting;
        const char *unused_with;
        const char *used_with;
    } cases[] = {
        {"l3.size=32M", "", "l2.private=on"},
        {"l3.latency=9", "l2.private=on l3.size=0", "l2.private=on"},
        {"ooo.rob=32", "core.model=inorder", "core.model=ooo"},
        {"core.memory_width=1", "core.model=ooo", "core.model=inorder"},
        {"branch.penalty=3", "core.model=ooo", "core.model=inorder"},
        {"branch.history=3", "core.model=ooo branch.predictor=tage", "core.model=ooo"},
        {"branch.entries=64", "core.model=simple", "core.model=simple branch.on_simple=on"},
        {"tlb.ways=2", "", "tlb.data_entries=8"},
    };
    replay_text("0 load 0\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *setting = cases[i].setting;
        replay_run(settings_format("%s %s", setting, cases[i].unused_with));
        cr_expect(replay_warns(settings_format("%.*s had no effect: it needs",
                                               (int)strcspn(setting, "="), setting)),
                  "%s", setting);
        replay_run(settings_format("%s %s", setting, cases[i].used_with));
        cr_expect_eq(replay.result->warning_count, 0, "%s", setting);
    }
    replay_run("core.model=inorder ooo.rob=32 ooo.window=8 ooo.depth=3");
    expect_count(replay.result->warning_count, 1);
    cr_expect(replay_warns("ooo.depth had no effect, nor had 2 more keys: they need core.model"));
}
