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

/* Strict clocks are the reference. Returns the cycles for which the whole chip was tightened. */
static uint64_t expect_as_strict(const char *machine, const char *settings)
{
    double cycles = (double)replay_run(settings_format("%s engine.clocks=strict", machine));
    double misses = (double)replay_total(COUNT_L1D_MISSES);
    double invalidations = (double)replay_total(COUNT_INVALIDATIONS);
    replay_run(settings_format("%s " ADAPTIVE "%s", machine, settings));
    cr_expect_float_eq((double)replay.result->cycles / cycles, 1, 0.02,
                       "%s %s: %" PRIu64 " cycles for %.0f", machine, settings,
                       replay.result->cycles, cycles);
    cr_expect_float_eq((double)replay_total(COUNT_L1D_MISSES) / misses, 1, 0.03, "%s %s", machine,
                       settings);
    cr_expect_float_eq((double)replay_total(COUNT_INVALIDATIONS) / invalidations, 1, 0.03, "%s %s",
                       machine, settings);
    expect_count(replay.result->warning_count, 0);
    return replay.result->host.tightened_cycles;
}

/* At irregular times, or the threads would settle into a rhythm that their start decides. */
static void write_fight(void)
{
    FILE *file = replay_open_text();
    for (uint32_t i = 0; i < THREADS * 8000; i++) {
        fprintf(file, "%u store %u\n%u compute %u\n", i % THREADS, i % THREADS * 8, i % THREADS,
                5 + (uint32_t)(hash_u64(hash_u64(i) >> 32) >> 59));
    }
    cr_assert_eq(fclose(file), 0);
}

Test(engine_adaptive, they_order_a_falsely_shared_line_and_leave_the_chip_loose)
{
    write_fight();
    static const char *const machines[] = {"", "core.model=inorder", "core.model=ooo",
                                           "l2.private=on l2.size=64K", "coherence.protocol=mesi"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        expect_count(expect_as_strict(machines[i], ""), 0);
    }
    replay_run("engine.clocks=strict");
    uint64_t misses = replay_total(COUNT_L1D_MISSES);
    replay_run("engine.clocks=phaser");
    expect_count(replay.result->host.tightened_cycles, 0);
    cr_expect_lt(replay_total(COUNT_L1D_MISSES), misses * 9 / 10);
}

Test(engine_adaptive, they_order_it_across_workers)
{
    write_fight();
    expect_as_strict("", "engine.threads=2");
    expect_as_strict("", "engine.threads=4");
}

Test(engine_adaptive, two_cores_that_fight_leave_the_others_in_parallel)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < 16; thread++) {
        /* Only the first and the last share a line, and they are on different workers. */
        uint32_t address = thread == 15 ? 8 : thread * 64;
        for (uint32_t i = 0; i < 6000; i++) {
            fprintf(file, "%u store %u\n%u compute 50\n", thread, address, thread);
        }
        fprintf(file, "%u compute %u\n", thread, thread % 15 == 0 ? 1 : 120000);
    }
    cr_assert_eq(fclose(file), 0);
    expect_count(expect_as_strict("chip.cores=16", "engine.threads=2"), 0);
}

/* No line is fought over twice, so marking lines is of no help. */
Test(engine_adaptive, they_tighten_the_chip_for_fights_over_new_lines_and_relax_after_them)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < THREADS; thread++) {
        for (uint32_t i = 0; i < 4000; i++) {
            fprintf(file, "%u store %u\n%u compute 20\n", thread, i / 4 * 64 + thread * 8, thread);
        }
        fprintf(file, "%u compute %u\n", thread, 4 * QUIET);
    }
    cr_assert_eq(fclose(file), 0);
    uint64_t trouble = replay_run(ADAPTIVE) - 4 * (uint64_t)QUIET;
    cr_expect_gt(replay.result->host.tightened_cycles, trouble / 2);
    cr_expect_leq(replay.result->host.tightened_cycles, trouble + (uint64_t)STEPS * SAMPLE);
}

/* Core 0 writes a line, and reads it on and on. Core 1 reads it meanwhile, which changes nothing.
 */
Test(engine_adaptive, a_read_that_overtakes_only_reads_is_no_inversion)
{
    replay_text("0 store 0\n0 compute 500\n0 load 0\n1 compute 400\n1 load 0\n");
    replay_run("engine.clocks=phaser");
    expect_count(replay_total(COUNT_ORDER_INVERSIONS), 0);
    replay_text("0 store 0\n0 compute 500\n0 store 0\n1 compute 400\n1 load 0\n");
    replay_run("engine.clocks=phaser");
    expect_count(replay_total(COUNT_ORDER_INVERSIONS), 1);
}

/* Each thread goes round four lines, and a directory of 8 entries keeps taking them back. */
Test(engine_adaptive, lines_that_the_directory_takes_back_out_of_order_count_too)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < THREADS; thread++) {
        for (uint32_t i = 0; i < 8000; i++) {
            fprintf(file, "%u load %u\n%u compute %u\n", thread, 64 * (thread * 4 + i / 8 % 4),
                    thread, 3 + thread);
        }
    }
    cr_assert_eq(fclose(file), 0);
    replay_run("directory.coverage=1 l1d.size=8K engine.clocks=phaser");
    cr_expect(replay_warns("in doubt"));
    replay_run(ADAPTIVE "directory.coverage=1 l1d.size=8K");
    cr_expect_gt(replay.result->host.tightened_cycles, replay.result->cycles / 2);
}

/* In each round, 16 threads leave a barrier together and read 32 lines that another has written. */
static void write_rounds(uint32_t instructions)
{
    FILE *file = replay_open_text();
    for (uint32_t thread = 0; thread < 16; thread++) {
        for (uint32_t round = 0; round < 40; round++) {
            fprintf(file, "%u barrier 1\n", thread);
            for (uint32_t i = 0; i < 32; i++) {
                fprintf(file, "%u load %u\n%u store %u\n", thread,
                        64 * (round % 2 * 512 + (thread + round + 1) % 16 * 32 + i), thread,
                        64 * ((round + 1) % 2 * 512 + thread * 32 + i));
            }
            fprintf(file, "%u compute %u\n", thread, instructions);
        }
    }
    cr_assert_eq(fclose(file), 0);
}

Test(engine_adaptive, they_keep_cores_in_step_between_close_barriers_and_others_warn)
{
    const char *machine = "chip.cores=16 core.model=inorder";
    write_rounds(100);
    uint64_t tightened = expect_as_strict(machine, "");
    cr_expect_gt(tightened, replay.result->cycles / 2);
    replay_run(settings_format("%s engine.clocks=phaser", machine));
    cr_expect(replay_warns("start together"));
    write_rounds(120000);
    tightened = expect_as_strict(machine, "");
    cr_expect_lt(tightened, replay.result->cycles / 20);
    replay_run(settings_format("%s engine.clocks=phaser", machine));
    expect_count(replay.result->warning_count, 0);
}

Test(engine_adaptive, inversions_that_are_rare_but_most_of_the_sharing_put_its_counts_in_doubt)
{
    FILE *file = replay_open_text();
    for (uint32_t i = 0; i < 1500; i++) {
        fputs("0 store 0\n0 compute 200\n0 store 0\n0 compute 4000\n0 barrier 1\n"
              "1 compute 150\n1 store 8\n1 compute 4000\n1 barrier 1\n",
              file);
    }
    cr_assert_eq(fclose(file), 0);
    replay_run("engine.clocks=phaser engine.interleave=1000");
    cr_expect(replay_warns("too few invalidations"));
    expect_as_strict("", "");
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
