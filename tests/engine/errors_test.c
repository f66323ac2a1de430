/* Traces that cannot be simulated. */
#include "support/replay.h"

TestSuite(engine_errors, .fini = replay_destroy, .timeout = 120);

/* However it is run, the replay fails with one line that names the file and then the cause. */
static void expect_failure(const char *cause)
{
    static const char *const machines[] = {"engine.clocks=strict", "core.model=inorder",
                                           "engine.threads=4"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        cr_assert_not(replay_try(machines[i]), "%s", machines[i]);
        const char *message = replay.error.message;
        cr_expect_eq(replay.error.kind, PHASIM_ERROR_FAILED);
        cr_expect(strstr(message, fixture_path()) == message && strstr(message, cause) != NULL &&
                      strchr(message, '\n') == NULL,
                  "expected '%s' in '%s'", cause, message);
    }
}

/* Thread 1 gets to what follows while thread 0 still runs. */
static void start_two_threads(void)
{
    replay_event(0, EVENT_CREATE, .number = 1);
    replay_compute(0, 10000);
    replay_compute(1, 3000);
}

Test(engine_errors, a_deadlock_on_locks_is_reported)
{
    replay_text("0 lock 1\n1 lock 2\n0 compute 5000\n1 compute 5000\n0 lock 2\n1 lock 1\n"
                "0 unlock 1\n0 unlock 2\n1 unlock 1\n1 unlock 2\n");
    expect_failure("deadlock: thread 0 waits for ever at a lock");
}

Test(engine_errors, a_deadlock_on_barriers_is_reported)
{
    replay_text("0 barrier 1\n0 barrier 2\n1 barrier 2\n1 barrier 1\n");
    expect_failure("deadlock: thread 0 waits for ever at a barrier");
}

Test(engine_errors, a_text_thread_needs_the_core_of_its_number)
{
    replay_text("0 compute 1\n4 compute 1\n");
    expect_failure("thread 4 needs core 4, but chip.cores is only 4");
}

Test(engine_errors, an_undefined_block_is_refused)
{
    start_two_threads();
    replay_words(1, &(const uint32_t){BLOCKS_DEFINED}, 1);
    expect_failure("block 2 is never defined");
}

Test(engine_errors, a_block_without_its_address_is_refused)
{
    start_two_threads();
    replay_words(1, &(const uint32_t){BLOCK_STORE}, 1);
    expect_failure("thread 1: a block is cut short");
}

Test(engine_errors, half_an_event_is_refused)
{
    start_two_threads();
    replay_words(1, (const uint32_t[]){RECORD_EVENT | EVENT_JOIN, 0}, 2);
    expect_failure("thread 1: an event is cut short");
}

Test(engine_errors, an_unknown_event_is_refused)
{
    start_two_threads();
    replay_event(1, EVENT_KINDS);
    expect_failure("thread 1: an event is of no known kind");
}

Test(engine_errors, a_thread_that_is_created_twice_is_refused)
{
    start_two_threads();
    replay_event(0, EVENT_CREATE, .number = 1);
    expect_failure("thread 1: it starts twice");
}

Test(engine_errors, a_thread_number_past_the_limit_is_refused)
{
    replay_event(0, EVENT_CREATE, .number = TRACE_MAX_THREADS);
    expect_failure("there is no thread 1048576");
}

Test(engine_errors, a_time_out_without_a_wait_is_refused)
{
    start_two_threads();
    replay_event(1, EVENT_TIMEOUT, .order = 1);
    expect_failure("thread 1: a time-out follows no wait");
}

Test(engine_errors, a_wait_that_nothing_ends_is_refused)
{
    start_two_threads();
    replay_event(1, EVENT_PARK, .order = 1, .after = NEVER);
    replay_event(1, EVENT_JOIN, .number = 0);
    expect_failure("thread 1: a wait has no end");
}
