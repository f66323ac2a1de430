/* Adaptive clocks, and the warning that looser ones have put a result in doubt. */
#include "support/replay.h"

#define THREADS 4
#define ADAPTIVE "engine.clocks=adaptive "

/* The clocks move after each 100,000 cycles of running cores, and relax by one of three steps. */
#define SAMPLE (100000 / THREADS)
#define STEPS 3
#define QUIET (10 * SAMPLE)

TestSuite(engine_adaptive, .fini = replay_destroy, .timeout = 120);

/* Each thread stores to its own counter every 21 instructions, and then only computes. */
static void write_counters(uint32_t spacing_bytes, uint32_t quiet_instructions)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < THREADS; thread++) {
        for (uint32_t i = 0; i < 4000; i++) {
            fprintf(file, "%u store %u\n%u compute 20\n", thread, thread * spacing_bytes, thread);
        }
        fprintf(file, "%u compute %u\n", thread, quiet_instructions);
    }
    cr_assert_eq(fclose(file), 0);
}

/* They tighten after the first sample, and relax in the samples after the one with the last
 * trouble. */
static void expect_tight_until(uint64_t cycle, uint64_t steps)
{
    uint64_t tightened = replay.result->host.tightened_cycles;
    cr_expect(tightened + UINT64_C(2) * SAMPLE >= cycle && tightened <= cycle + steps * SAMPLE,
              "tightened for %" PRIu64 " cycles, with trouble for %" PRIu64, tightened, cycle);
}

Test(engine_adaptive, they_tighten_for_false_sharing_and_relax_after_it)
{
    write_counters(8, QUIET);
    expect_tight_until(replay_run(ADAPTIVE) - (uint64_t)QUIET, STEPS);
    cr_expect_gt(replay.result->host.tightened_cycles, 0);
    uint64_t misses = replay_total(COUNT_L1D_MISSES);
    replay_run("engine.clocks=phaser");
    expect_count(replay.result->host.tightened_cycles, 0);
    cr_expect_gt(misses, replay_total(COUNT_L1D_MISSES));
}

Test(engine_adaptive, they_tighten_across_workers)
{
    write_counters(8, 0);
    expect_tight_until(replay_run(ADAPTIVE "engine.threads=2"), 0);
    cr_expect_gt(replay.result->host.tightened_cycles, 0);
}

Test(engine_adaptive, they_stay_loose_for_padded_counters)
{
    write_counters(64, 0);
    expect_about(replay_run(ADAPTIVE), 4000 * 21);
    expect_count(replay.result->host.tightened_cycles, 0);
    expect_count(replay.result->warning_count, 0);
}

Test(engine_adaptive, they_tighten_for_a_crowded_port_and_relax_after_it)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < THREADS; thread++) {
        for (uint32_t i = 0; i < 500; i++) {
            fprintf(file, "%u load %u\n", thread, 64 * (500 * thread + i));
        }
        fprintf(file, "%u compute %u\n", thread, QUIET);
    }
    cr_assert_eq(fclose(file), 0);

    /* The controller takes 64 cycles a line, and each core keeps 8 misses waiting for it. */
    replay_run(ADAPTIVE "core.model=inorder core.issue_width=1 memory.bandwidth=1");
    expect_tight_until(UINT64_C(64) * 500 * THREADS, 1);
    expect_count(replay_total(COUNT_ORDER_INVERSIONS), 0);
    replay_run(ADAPTIVE "core.model=inorder core.issue_width=1 memory.bandwidth=64");
    expect_count(replay.result->host.tightened_cycles, 0);
}

Test(engine_adaptive, a_result_with_many_inversions_is_in_doubt_and_says_what_to_change)
{
    write_counters(8, 0);
    replay_run("engine.clocks=phaser");
    cr_expect(replay_warns("in doubt") && replay_warns("Use --clocks adaptive or strict."));
    replay_run("engine.clocks=strict");
    expect_count(replay.result->warning_count, 0);
}

Test(engine_adaptive, doubt_begins_at_three_inversions_in_10000_cycles_of_running_cores)
{
    for (uint32_t cycles = 3000; cycles <= 3700; cycles += 700) {
        /* The stores are inverted, and the threads have run for about 750 cycles with them. */
        replay_text(settings_format(
            "0 compute 500\n0 store 0\n1 compute 10\n1 store 0\n1 compute %u\n", cycles - 750));
        replay_run("engine.clocks=phaser engine.interleave=600");
        expect_count(replay_total(COUNT_ORDER_INVERSIONS), 1);
        expect_count(replay_warns("in doubt"), 3 * cycles < 10000);
    }
}
