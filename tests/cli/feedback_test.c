/* The simulated chip decides what a program does, however it synchronises and whatever the host. */
#include <stdlib.h>
#include <string.h>

#include "cli/fixture.h"

COMMAND_SUITE(feedback);

/* The programs do 480,000 steps of four cycles. */
#define WORK_CYCLES UINT64_C(1920000)

/* Starting and joining 16 threads with cold caches, inside the region, takes less than this. */
#define START_CYCLES UINT64_C(200000)

static uint64_t live_cycles(const char *options, const char *program)
{
    json_t *result = phasim("run", "--roi %s -- %s", options, program);
    cr_expect_eq(program_warnings(result), 0, "%s: %s", program, text_at(result, "warnings.0"));
    return total(result, "cycles");
}

/* Recorded on one host CPU, where the threads never really run side by side. */
static json_t *replayed(const char *options, const char *program)
{
    succeed("taskset -c %u phasim record %s -o trace -- %s", first_cpu(), options, program);
    return phasim("replay", "--roi --threads 1 trace");
}

static void expect_cycles(const char *options, const char *program, uint64_t least, uint64_t most)
{
    expect_between(live_cycles(options, program), least, most, program);
    expect_between(total(replayed(options, program), "cycles"), least, most,
                   format_text("%s, replayed", program));
}

/* A hand-over moves two or three lines of about 60 cycles each. There are 1,600. */
#define LOCKED_CYCLES (WORK_CYCLES + START_CYCLES + UINT64_C(1600) * 180)

Test(feedback, hand_written_locks_exclude)
{
    for (const char *const *lock = NAMES("ttas", "ticket", "mcs", "clh", "array"); *lock != NULL;
         lock++) {
        expect_cycles("", format_text("idioms %s 16", *lock), WORK_CYCLES, LOCKED_CYCLES);
    }
    /* Its holder has to wait behind the other 15 threads' atomics too. */
    expect_cycles("", "idioms tas 16", WORK_CYCLES, LOCKED_CYCLES + UINT64_C(1600) * 15 * 20);
}

Test(feedback, flags_and_barriers_keep_work_in_turns_serial)
{
    for (const char *const *name =
             NAMES("chain", "bounded-spin-chain", "seqlock", "central-barrier", "tree-barrier",
                   "dissemination-barrier");
         *name != NULL; name++) {
        expect_cycles("", format_text("idioms %s 16", *name), WORK_CYCLES,
                      WORK_CYCLES + START_CYCLES + 50000);
    }
}

Test(feedback, barriers_keep_parallel_work_parallel)
{
    for (const char *const *name = NAMES("central", "tree", "dissemination"); *name != NULL;
         name++) {
        expect_cycles("", format_text("idioms %s-rounds 16", *name), WORK_CYCLES / 16,
                      WORK_CYCLES / 16 + START_CYCLES + UINT64_C(48) * 1000);
    }
}

Test(feedback, it_holds_under_valgrind_and_in_a_stripped_static_binary)
{
    for (const char *const *name = NAMES("ticket", "mcs", "chain", "tree-barrier"); *name != NULL;
         name++) {
        expect_cycles("--producer valgrind", format_text("idioms %s 8", *name), WORK_CYCLES,
                      LOCKED_CYCLES);
        expect_cycles("", format_text("idioms-stripped %s 8", *name), WORK_CYCLES, LOCKED_CYCLES);
    }
}

Test(feedback, it_holds_with_several_workers_with_few_cores_and_out_of_order)
{
    for (const char *const *options = NAMES("--threads 2", "--core ooo", "--cores 3");
         *options != NULL; options++) {
        for (const char *const *program = NAMES("idioms mcs 8", "idioms chain 8"); *program != NULL;
             program++) {
            /* The out-of-order core needs the same four cycles for a step's chain. */
            cr_expect_geq(total(phasim("run", "--roi %s -- %s", *options, *program), "cycles"),
                          WORK_CYCLES * 98 / 100, "%s %s", *options, *program);
        }
    }
}

/* The tasks that the even and the odd threads took. */
struct shares {
    unsigned long least;
    unsigned long of[2];
};

static struct shares shares_of(const char *options, const char *queue)
{
    const char *text = succeed("phasim run -q --roi %s -- queues %s 4", options, queue).out;
    struct shares shares = {.least = 320};
    for (unsigned thread = 0; thread < 4; thread++) {
        char *end;
        unsigned long count = strtoul(text, &end, 10);
        text = end;
        shares.of[thread % 2] += count;
        shares.least = count < shares.least ? count : shares.least;
    }
    cr_expect_eq(shares.of[0] + shares.of[1], 320, "%s", queue);
    return shares;
}

Test(feedback, equal_cores_take_equal_shares_of_a_queue)
{
    for (const char *const *queue = NAMES("counter", "mutex", "lock-free", "stealing");
         *queue != NULL; queue++) {
        /* A fair share is 80, and the last thread starts a few tasks late. */
        cr_expect_geq(shares_of("", *queue).least, 70, "%s", *queue);
    }
}

Test(feedback, a_faster_core_takes_more_tasks)
{
    /* An even thread's step is a division, and three cycles to hand on and mix its two results. */
    for (const char *const *queue = NAMES("uneven-counter", "uneven-mutex"); *queue != NULL;
         queue++) {
        struct shares shares = shares_of("--set latency.div=9", *queue);
        expect_within(shares.of[1], 240, 6, "steps of 4 cycles against steps of 12");
        shares = shares_of("--set latency.div=1", *queue);
        expect_within(shares.of[1], 160, 6, "steps of 4 cycles for all");
    }
}

Test(feedback, a_replay_on_an_unlike_machine_says_how_wrong_it_may_be)
{
    for (const char *const *queue = NAMES("uneven-counter", "uneven-mutex"); *queue != NULL;
         queue++) {
        succeed("phasim record -o trace -- queues %s 4", *queue);
        /* Each took 80 tasks, so the slow threads need 80 x 12 where 320 / (2/4 + 2/12) = 480 would
         * do. */
        json_t *result = phasim("replay", "--roi --threads 1 --set latency.div=9 trace");
        cr_assert(has_warning(result, "too long by roughly "), "%s", *queue);
        long percent = strtol(
            strstr(text_at(result, "warnings.0"), "roughly ") + strlen("roughly "), NULL, 10);
        cr_expect(percent >= 25 && percent <= 75, "%s: %ld%%, where half is too much", *queue,
                  percent);
    }
    cr_expect_eq(program_warnings(replayed("", "idioms central-barrier 16")), 0);
}

Test(feedback, every_call_that_blocks_orders_its_threads)
{
    for (const char *const *producer = PRODUCERS; *producer != NULL; producer++) {
        for (const char *const *call = NAMES(
                 "pipe-read", "pipe-write", "socket-write", "eventfd", "poll", "epoll",
                 "epoll-pwait2", "semop", "msgrcv", "flock", "fifo-open", "futex", "futex-requeue",
                 "futex-wake-op", "futex-pi", "futex-waitv", "timed-futex", "sigwait", "pi-mutex");
             *call != NULL; call++) {
            struct outcome outcome = shell("phasim run --roi --producer %s --json live.json "
                                           "--record trace -- handoffs %s 2",
                                           *producer, *call);
            /* The producer does not have the newest calls. */
            if (outcome.status == 77 &&
                (strstr(*call, "pwait2") != NULL || strstr(*call, "waitv") != NULL)) {
                continue;
            }
            cr_assert_eq(outcome.status, 0, "%s: %s", *call, outcome.err);
            expect_between(total(read_json("live.json"), "cycles"), WORK_CYCLES,
                           WORK_CYCLES + START_CYCLES, *call);
            expect_between(total(phasim("replay", "--roi trace"), "cycles"), WORK_CYCLES,
                           WORK_CYCLES + START_CYCLES, *call);
        }
    }
}

static uint64_t cycles_per_acquisition(const char *lock, unsigned threads)
{
    return total(phasim("run", "--roi --clocks strict -- locks %s %u 40", lock, threads),
                 "cycles") /
           threads / 40;
}

Test(feedback, test_and_set_slows_down_with_more_threads_and_mcs_does_not)
{
    cr_expect_geq(cycles_per_acquisition("tas", 64), 3 * cycles_per_acquisition("tas", 8));
    cr_expect_leq(cycles_per_acquisition("mcs", 64), cycles_per_acquisition("mcs", 8) * 5 / 4);
}

Test(feedback, runs_on_one_worker_agree_whatever_the_host_cpus)
{
    for (const char *const *program = NAMES("queues stealing 8", "patterns pool 8", "idioms mcs 8");
         *program != NULL; program++) {
        succeed("taskset -c %u phasim run --threads 1 --json one.json -- %s", first_cpu(),
                *program);
        expect_within(total(phasim("run", "--threads 1 -- %s", *program), "cycles"),
                      total(read_json("one.json"), "cycles"), 0.1, *program);
    }
}

Test(feedback, off_lets_the_program_run_freely_and_warns_if_it_spins)
{
    json_t *result = phasim("run", "--feedback off --record trace -- homemade pause-relay 4");
    cr_expect(has_warning(result, "without feedback"));
    cr_expect(has_warning(phasim("replay", "trace"), "without feedback"));
    expect_contains(succeed("phasim info trace").out, "as the host scheduled them");
    /* The thread functions still keep their order. */
    result = phasim("run", "--feedback off -- patterns cond-relay 8");
    cr_expect_eq(program_warnings(result), 0);
    cr_expect_geq(total(result, "cycles"), UINT64_C(4) * 15360000);
}

Test(feedback, the_lead_bounds_how_early_a_plain_store_is_seen)
{
    /* The reader looks once, some 20,000 cycles before the store. */
    cr_expect_str_eq(
        succeed("phasim run -q --set chip.frequency=1GHz --set sync.lead=500 -- lateness glance 2")
            .out,
        "before\n");
    cr_expect_str_eq(
        succeed(
            "phasim run -q --set chip.frequency=1GHz --set sync.lead=1000000 -- lateness glance 2")
            .out,
        "after\n");
}

Test(feedback, a_spin_that_gives_up_takes_as_long_as_its_laps)
{
    /* 100,000 laps of six instructions, and then 400,000 cycles of work. */
    expect_cycles("", "lateness give-up 2", 1000000, 1000000 + START_CYCLES);
}

Test(feedback, a_write_that_is_not_seen_ends_a_spin_late_and_gets_a_warning)
{
    json_t *result = phasim("run", "--roi -- lateness kernel-write 2");
    cr_expect(has_warning(result, "before phasim noticed"));
    cr_expect_geq(total(result, "cycles"), 800000);
}
