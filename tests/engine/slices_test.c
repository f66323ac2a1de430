/* Replays in slices, against times worked out by hand and against the whole replay. */

#include "base/output.h"
#include "support/random.h"
#include "support/replay.h"

#define VARIABLE 0x1000
#define MILLION UINT64_C(1000000)
#define LINE 64

static void destroy(void)
{
    folder_remove(settings_format("%s.cuts", fixture_path()));
    replay_destroy();
}

TestSuite(engine_slices, .fini = destroy, .timeout = 240);

static void expect_close(uint64_t value, uint64_t reference, double percent, const char *what)
{
    double error = 100 * ((double)value / (double)reference - 1);
    cr_expect(value == reference || (error <= percent && error >= -percent),
              "%s: %" PRIu64 " is not within %g%% of %" PRIu64, what, value, percent, reference);
}

static uint64_t run_sliced(const char *settings)
{
    char all[512];
    snprintf(all, sizeof all, "slices.count=16 %s", settings);
    uint64_t cycles = replay_run(all);
    expect_count(replay.result->slices.count, 16);
    return cycles;
}

/* Returns the whole replay's totals. */
static struct counters expect_like_whole(const char *settings, double percent)
{
    static const enum counter exact[] = {
        COUNT_INSTRUCTIONS, COUNT_STORES,      COUNT_LOCKS, COUNT_BARRIERS,
        COUNT_THREADS,      COUNT_PAGE_FAULTS, COUNT_LOADS, COUNT_SYNC_OPERATIONS};
    uint64_t cycles = replay_run(settings);
    const struct counters whole = replay.result->totals;
    expect_close(run_sliced(settings), cycles, percent, settings);
    for (size_t i = 0; i < COUNT_OF(exact); i++) {
        expect_close(replay_total(exact[i]), whole.of[exact[i]], 0, counter_table[exact[i]].name);
    }
    return whole;
}

/* One instruction in a hundred is a load, of the next line or of the same again. */
static void write_loads(FILE *file, uint32_t thread, uint64_t first_line, uint32_t count,
                        uint32_t stride)
{
    for (uint64_t i = 0; i < count; i++) {
        fprintf(file, "%u compute 99\n%u load %" PRIu64 "\n", thread, thread,
                (first_line + i * stride) * LINE);
    }
}

/* ---- Time across the cuts ---- */

/* Summing each slice's slowest thread would give twice the time of the misses. */
Test(engine_slices, a_cut_is_no_barrier)
{
    const uint64_t loads = 4000;
    FILE *file = replay_open_text();
    write_loads(file, 0, 1 << 20, loads, 1);
    write_loads(file, 0, 1 << 20, loads, 0);
    write_loads(file, 1, 2 << 20, loads, 0);
    write_loads(file, 1, 3 << 20, loads, 1);
    fputs("0 barrier 1\n1 barrier 1\n0 compute 100000\n", file);
    fclose(file);
    expect_close(run_sliced(""), loads * (2 * 100 + COLD_MISS - 1) + 100000, 1, "cycles");
    expect_like_whole("", 0.2);
}

Test(engine_slices, sections_of_a_lock_that_span_many_cuts_follow_each_other)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < 4; thread++) {
        fprintf(file, "%u lock 1\n%u compute 1000000\n%u unlock 1\n", thread, thread, thread);
    }
    fclose(file);
    for (const char *const *mode = (const char *const[]){"timed", "recorded", NULL}; *mode;
         mode++) {
        expect_close(run_sliced(settings_format("sync.mode=%s", *mode)), 4 * MILLION, 0.1, *mode);
        expect_close(replay_total(COUNT_ACQUIRE_DELAY), (1 + 2 + 3) * MILLION, 0.1, "waits");
        expect_close(replay_end(1), 2 * MILLION, 0.1, "the second's end");
        expect_close(replay_total(COUNT_IDLE_CYCLES), (3 + 2 + 1) * MILLION, 0.1, "idle");
    }
    expect_close(run_sliced("sync.mode=none"), MILLION, 0.1, "none");
}

Test(engine_slices, a_sleep_that_spans_cuts_is_slept_once)
{
    replay_event(0, EVENT_CREATE, .number = 1);
    replay_compute(0, 4 * MILLION);
    replay_event(0, EVENT_JOIN, .number = 1);
    replay_event(1, EVENT_PARK, .order = 1, .after = MILLION);
    replay_event(1, EVENT_TIMEOUT, .order = NEVER);
    replay_compute(1, 2 * MILLION);
    expect_close(run_sliced(""), 3600000 + 2 * MILLION, 0.1, "at 3.6 GHz");
    expect_close(run_sliced("chip.frequency=1GHz"), 4 * MILLION, 0.1, "at 1 GHz");
    expect_close(replay_end(1), 3 * MILLION, 0.1, "the sleeper's end");
}

Test(engine_slices, waits_for_posts_parks_marks_and_ticks_span_cuts)
{
    for (uint32_t thread = 1; thread < 4; thread++) {
        replay_event(0, EVENT_CREATE, .number = thread);
    }
    replay_compute(0, MILLION);
    replay_event(0, EVENT_PARK, .order = 2, .after = NEVER, .number = REACH_ALL);
    replay_event(0, EVENT_RESUME, .number = 3, .order = 4);
    replay_compute(0, MILLION);
    replay_event(1, EVENT_PARK, .object = VARIABLE, .order = 1, .after = NEVER);
    replay_event(1, EVENT_RESUME, .object = VARIABLE, .number = 0, .order = 2);
    replay_compute(1, MILLION);
    replay_event(1, EVENT_MARK, .number = MARK_ROUSES);
    replay_event(2, EVENT_MARK, .number = MARK_SPINS);
    replay_event(2, EVENT_FOLLOW, .number = 1, .order = 1);
    replay_compute(2, MILLION);
    replay_event(2, EVENT_TICK, .order = 1);
    replay_event(3, EVENT_PARK, .order = 3, .after = NEVER);
    replay_event(3, EVENT_TIMEOUT, .order = 1);
    replay_compute(3, MILLION);
    replay_event(3, EVENT_POST, .object = VARIABLE, .order = 4);
    expect_close(run_sliced(""), 5 * MILLION, 0.1, "cycles");
    expect_count(replay.result->warning_count, 0);
}

/* The survey sees thread 1 end long before it is joined, but its misses make it the later. */
Test(engine_slices, a_join_waits_for_a_thread_that_ended_in_an_earlier_slice)
{
    const uint64_t stores = 20000;
    replay_event(0, EVENT_CREATE, .number = 1);
    replay_compute(0, MILLION);
    replay_event(0, EVENT_JOIN, .number = 1);
    replay_compute(0, MILLION);
    for (uint32_t i = 0; i < stores; i++) {
        replay_store(1, LINE);
    }
    expect_close(run_sliced(""), stores * COLD_MISS + MILLION, 1, "cycles");
}

static void write_random_round(FILE *file, uint64_t *random, uint32_t thread)
{
    for (uint32_t step = random_below(random, 400); step-- > 0;) {
        uint32_t lock = random_below(random, 12);
        fprintf(file, "%u compute %u\n%u load %u\n", thread, 1 + random_below(random, 300), thread,
                LINE * random_below(random, 2000));
        if (lock < 3) {
            fprintf(file, "%u lock %u\n%u store %u\n%u compute %u\n%u unlock %u\n", thread, lock,
                    thread, LINE * lock, thread, 1 + random_below(random, 200), thread, lock);
        }
    }
    fprintf(file, "%u barrier %u\n", thread, thread / 2);
}

Test(engine_slices, random_programs_come_out_as_they_do_whole)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        uint64_t random = seed;
        FILE *file = replay_open_text();
        for (uint32_t round = 0; round < 4 * 30; round++) {
            write_random_round(file, &random, round % 4);
        }
        fclose(file);
        expect_like_whole(seed % 2 == 0 ? "core.model=ooo" : "sync.mode=recorded", 2);
    }
}

Test(engine_slices, threads_that_share_cores_are_one_slice)
{
    for (uint32_t thread = 1; thread < 8; thread++) {
        replay_event(0, EVENT_CREATE, .number = thread);
        replay_compute(thread, MILLION);
    }
    uint64_t whole = replay_run("");
    expect_count(replay_run("slices.count=16"), whole);
    expect_count(replay.result->slices.count, 1);
    cr_expect(replay_warns("7 of its threads run at once"));
    expect_close(run_sliced("chip.cores=8"), MILLION, 0.1, "with a core each");
}

/* ---- Cold starts ---- */

static void write_sweeps(uint32_t threads, uint32_t lines, uint32_t sweeps, uint32_t pause)
{
    FILE *file = replay_open_text();
    for (uint32_t i = 0; i < threads * sweeps; i++) {
        write_loads(file, i % threads, 1 << 20, lines, 1);
        fprintf(file, "%u compute %u\n", i % threads, pause);
    }
    fclose(file);
}

Test(engine_slices, large_caches_and_pages_are_as_they_were_long_before)
{
    const uint32_t lines = 4096;
    write_sweeps(1, lines, 3, 4 * MILLION);
    run_sliced("memory.fault_latency=1000");
    expect_count(replay_total(COUNT_MEMORY_READS), lines);
    expect_count(replay_total(COUNT_PAGE_FAULTS), lines * LINE / 4096);
    run_sliced("l2.private=on l2.size=512K");
    expect_count(replay_total(COUNT_L2_MISSES), lines);
    expect_count(replay.result->slices.rewarmed, 0);
    run_sliced("l2.size=128K");
    expect_count(replay_total(COUNT_MEMORY_READS), 3 * lines);
}

/* A checkpoint gives a line to the private L2 of its last user only. */
Test(engine_slices, slices_are_warmed_from_further_back_until_the_error_is_small)
{
    const char *machine = "l2.private=on l2.size=512K";
    write_sweeps(2, 2048, 24, 1);
    uint64_t whole = replay_run(machine);
    double error =
        (double)run_sliced(settings_format("%s slices.tolerance=100", machine)) / (double)whole - 1;
    cr_expect_gt(error, 0.02);
    cr_expect_geq(replay.result->slices.cycles_error, error);
    expect_count(replay.result->slices.rewarmed, 0);

    expect_close(run_sliced(machine), whole, 1, "warmed further");
    cr_expect_gt(replay.result->slices.rewarmed, 8);
    cr_expect_leq(replay.result->slices.cycles_error, 0.02);
}

/* ---- Regions ---- */

Test(engine_slices, a_policy_that_each_slice_starts_afresh_gets_a_warning)
{
    FILE *file = replay_open_text();
    write_loads(file, 0, 1 << 20, 4000, 1);
    fclose(file);
    run_sliced("l2.replacement=drrip");
    cr_expect(replay_warns("Warming fills the caches as LRU"));
    run_sliced("");
    cr_expect_not(replay_warns("Warming fills"));
    replay_run("l2.replacement=drrip");
    cr_expect_not(replay_warns("Warming fills"));
}

Test(engine_slices, only_the_region_is_cut_and_counted)
{
    for (uint32_t i = 0; i < 5; i++) {
        replay_compute(0, 700000);
        replay_event(0, EVENT_REGION, .number = 1);
        replay_compute(0, 300000);
        replay_event(0, EVENT_REGION, .number = 0);
    }
    expect_count(run_sliced("region.roi=on"), 5 * 300000);
    expect_count(replay_total(COUNT_INSTRUCTIONS), 5 * 300000);
    expect_count(run_sliced("region.skip=1000000 region.limit=500000 region.warm=on"), 500000);
    expect_count(run_sliced("region.roi=on region.skip=400000"), 5 * 300000 - 400000);
    expect_count(replay_run("slices.count=16 region.skip=6000000"), 0);
    cr_expect(replay_warns("there were only 5000000 instructions to skip"));
}

/* ---- Representative slices ---- */

Test(engine_slices, a_few_of_each_kind_give_an_estimate_and_its_interval)
{
    uint64_t random = 1;
    uint64_t misses = 0;
    for (uint32_t phase = 0; phase < 8; phase++) {
        replay_compute(0, 2 * MILLION);
        for (uint32_t i = 0; i < 20000; i++) {
            bool is_new = random_below(&random, 4) == 0 || misses == 0;
            misses += is_new;
            replay_store(0, is_new ? LINE : 0);
            replay_compute(0, 100);
        }
    }
    const uint64_t instructions = 8 * (2 * MILLION + 2020000);
    const uint64_t cycles = replay_run("");
    expect_close(cycles, instructions + misses * (COLD_MISS - 1), 1, "the whole");
    uint64_t estimates[4];
    for (size_t seed = 0; seed < COUNT_OF(estimates); seed++) {
        estimates[seed] = replay_run(
            settings_format("slices.count=400 slices.representative=on sample.seed=%zu", seed));
        const struct sampling_result *sampling = &replay.result->sampling;
        expect_close(estimates[seed], cycles, 100 * sampling->cycles_margin / (double)cycles,
                     "time");
        cr_expect_lt(sampling->cycles_margin, 0.1 * (double)cycles);
        expect_close(replay_total(COUNT_L1D_MISSES), misses, 10, "misses");
        expect_count(replay_total(COUNT_INSTRUCTIONS), instructions);
        expect_count(replay.result->slices.simulated, 16);
        cr_expect(replay_warns("These are estimates from 16 slices"));
    }
    cr_expect_neq(estimates[0], estimates[1]);
    replay_run("slices.count=400 slices.representative=on slices.samples=30");
    expect_count(replay.result->slices.simulated, 30);
}

Test(engine_slices, auto_gives_a_slice_for_each_sixteen_million_instructions)
{
    replay_compute(0, 52 * MILLION);
    expect_count(replay_run("slices.count=auto"), 52 * MILLION);
    expect_count(replay.result->slices.count, 3);
}
