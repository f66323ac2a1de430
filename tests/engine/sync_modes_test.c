/* sync.mode = recorded, which keeps Table 2 of the ParTejas paper, and none. */
#include "support/replay.h"

#define VARIABLE 0x1000
#define RECORDED "sync.mode=recorded"
#define NONE "sync.mode=none"

/* From a release to the end of the next section, whose thread is woken and touches the line. */
#define HANDED_ON(instructions) (WAKE + REMOTE_ATOMIC + (instructions) + LOCAL_ATOMIC)

TestSuite(engine_sync_modes, .fini = replay_destroy, .timeout = 120);

static void section(uint32_t thread, uint32_t flags, uint32_t order, uint32_t instructions)
{
    replay_event(thread, EVENT_LOCK, .number = flags, .object = VARIABLE, .order = order);
    replay_compute(thread, instructions);
    replay_event(thread, EVENT_UNLOCK, .object = VARIABLE, .order = order);
}

/* In the recording, thread 0 came after the other thread's ticket. */
static void follow(uint32_t thread, uint32_t ticket)
{
    replay_event(0, EVENT_RESUME, .number = thread, .order = ticket,
                 .after = EDGE_RECORDED | EDGE_SPINNING);
}

Test(engine_sync_modes, recorded_grants_locks_in_their_recorded_order)
{
    replay_text("1 compute 800\n1 lock 1\n1 compute 100\n1 unlock 1\n"
                "2 compute 500\n2 lock 1\n2 compute 100\n2 unlock 1\n"
                "0 lock 1\n0 compute 1000\n0 unlock 1\n");
    replay_run(RECORDED);
    uint32_t first = 800 + REMOTE_ATOMIC + 100 + LOCAL_ATOMIC;
    expect_count(replay_end(1), first);
    expect_count(replay_end(2), first + HANDED_ON(100));
    expect_count(replay_end(0), first + HANDED_ON(100) + HANDED_ON(1000));
}

Test(engine_sync_modes, recorded_lets_readers_overlap_once_they_have_entered_in_order)
{
    replay_event(0, EVENT_CREATE, .number = 1);
    section(0, LOCK_SHARED, 2, 1000);
    replay_compute(1, 800);
    section(1, LOCK_SHARED, 1, 5000);
    replay_run(RECORDED);
    uint32_t first_in = WAKE + 800 + REMOTE_ATOMIC;
    expect_count(replay_end(0), first_in + HANDED_ON(1000));
    expect_count(replay_end(1), first_in + 5000 + REMOTE_ATOMIC);
}

Test(engine_sync_modes, only_recorded_holds_an_unlock_for_a_thread_that_found_the_lock_held)
{
    replay_event(0, EVENT_CREATE, .number = 1);
    replay_event(0, EVENT_LOCK, .object = VARIABLE, .order = 1);
    follow(1, 1);
    replay_event(0, EVENT_UNLOCK, .object = VARIABLE, .order = 1);
    replay_compute(1, 2000);
    replay_event(1, EVENT_POST, .order = 1, .after = EDGE_RECORDED);
    replay_compute(1, 100);
    section(1, 0, 2, 0);

    replay_run(RECORDED);
    expect_count(replay_end(0), WAKE + 2000 + LOCAL_ATOMIC);
    expect_count(replay_total(COUNT_SYNC_OPERATIONS), 1 + 2 * 2);
    replay_run("");
    expect_count(replay_end(0), COLD_ATOMIC + LOCAL_ATOMIC);
    expect_count(replay_total(COUNT_SYNC_OPERATIONS), 1 + 2 * 2);
}

/* Thread n waits after 1000 n instructions, and thread 0 wakes them all as soon as it may. */
static void write_waiters_and_signal(uint32_t waiters)
{
    for (uint32_t thread = 1; thread <= waiters; thread++) {
        replay_event(0, EVENT_CREATE, .number = thread);
        replay_compute(thread, 1000 * thread);
        replay_event(thread, EVENT_PARK, .object = VARIABLE, .order = thread, .after = NEVER);
        replay_event(thread, EVENT_RESUME, .number = 0, .object = VARIABLE, .order = waiters + 1);
    }
    for (uint32_t thread = 1; thread <= waiters; thread++) {
        follow(thread, thread);
    }
    replay_event(0, EVENT_POST, .object = VARIABLE, .order = waiters + 1);
}

Test(engine_sync_modes, only_recorded_holds_a_signal_for_its_waiter)
{
    write_waiters_and_signal(1);
    replay_run(RECORDED);
    uint32_t signalled = WAKE + 1000 + COLD_ATOMIC + REMOTE_ATOMIC;
    expect_count(replay_end(0), signalled);
    expect_count(replay_end(1), signalled + WAKE + REMOTE_ATOMIC);
    replay_run("");
    expect_count(replay_end(0), COLD_ATOMIC);
}

Test(engine_sync_modes, recorded_holds_a_broadcast_for_all_its_waiters)
{
    write_waiters_and_signal(3);
    replay_run(RECORDED);
    uint32_t signalled = WAKE + 3000 + REMOTE_ATOMIC + REMOTE_ATOMIC;
    expect_count(replay_end(0), signalled);
    for (uint32_t thread = 1; thread <= 3; thread++) {
        cr_expect_geq(replay_end(thread), signalled + WAKE + REMOTE_ATOMIC);
    }
}

Test(engine_sync_modes, none_charges_the_atomics_of_locks_and_barriers_and_waits_for_nothing)
{
    replay_text("0 lock 1\n0 compute 5000\n0 unlock 1\n0 barrier 1\n"
                "1 compute 500\n1 lock 1\n1 unlock 1\n1 barrier 1\n");
    replay_run(NONE);
    expect_count(replay_end(0), COLD_ATOMIC + 5000 + REMOTE_ATOMIC + REMOTE_ATOMIC);
    expect_count(replay_end(1), 500 + REMOTE_ATOMIC + LOCAL_ATOMIC + COLD_ATOMIC);
}

Test(engine_sync_modes, none_keeps_create_and_join_but_no_other_wait)
{
    replay_event(0, EVENT_CREATE, .number = 1);
    replay_event(0, EVENT_PARK, .object = VARIABLE, .order = 1, .after = NEVER);
    replay_event(0, EVENT_RESUME, .number = 1, .object = VARIABLE, .order = 2);
    replay_compute(0, 500);
    replay_event(0, EVENT_JOIN, .number = 1);
    replay_compute(1, 1000);
    replay_event(1, EVENT_POST, .object = VARIABLE, .order = 2);
    expect_count(replay_run(NONE), WAKE + 1000 + REMOTE_ATOMIC + WAKE);
}
