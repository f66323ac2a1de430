/*
 * port_reserve() of src/par/port.h and port_reserve_slowly() of src/par/port.c. No slot is granted
 * twice or before it was asked for, and in the end the rings hold the grants and nothing else.
 *
 * BUG_PLAIN_STORE      the fast path stores its word without comparing
 * BUG_IGNORE_FLOOR     the fast path takes a word more than a ring past the floor
 * BUG_NO_GIVE_BACK     a run that fails keeps the slots of its first words
 * BUG_REUSE_LIVE_LAP   adopt() takes a word whose window is not over
 * BUG_FORGET_OVERFLOW  adopt() goes to the next ring without marking the word
 */
#include "port_rings.pml"

#ifdef BUG_PLAIN_STORE
#define UNCHANGED true
#else
#define UNCHANGED (words[word] == seen)
#endif

#ifdef BUG_IGNORE_FLOOR
#define NEAR_FLOOR true
#else
#define NEAR_FLOOR (earliest / 2 - known_floor <= 1)
#endif

#define BUSY (seen >> 2 == LAP(0, earliest / 2) -> seen & 3 : 0)
#define RUN(wait) (((1 << length) - 1) << (earliest % 2 + (wait)))
#define FITS(wait) ((RUN(wait) & (BUSY | ~3)) == 0)

inline grant()
{
    assert(best >= earliest);
    record_grant(best_row, best, length);
    is_granted = true; best = 0; best_row = 0
}

inline reserve_quickly()
{
    known_floor = floor_window;
    d_step {
        word = WORD(port * CAPACITY, 0, earliest / 2);
        seen = words[word];
        step = (NEAR_FLOOR && seen >> 2 <= LAP(0, earliest / 2) &&
                (FITS(0) || CAPACITY == 1 && FITS(1)) -> SWAP : LOAD);
        known_floor = 0
    };
    d_step {
        if
        :: step == SWAP && UNCHANGED ->
            best = earliest + (FITS(0) -> 0 : 1);
            best_row = port * CAPACITY;
            words[word] = LAP(0, earliest / 2) << 2 | BUSY | RUN(best - earliest);
            grant()
        :: else
        fi;
        word = 0; seen = 0; step = LOAD
    }
}

inline give_back()
{
    start = best;
    do
    :: start < cycle ->
        locate(best_row, start / 2);
        atomic {
            words[word] = words[word] & ~SLOTS_OF(start, cycle);
            start = NEXT_WINDOW_START(start); word = 0
        }
    :: else -> break
    od
}

inline claim_run()
{
    cycle = best;
    do
    :: cycle < best + length && !has_clashed ->
        locate(best_row, cycle / 2);
        seen = words[word];
        do
        :: d_step { seen & SLOTS_OF(cycle, best + length); has_clashed = true; seen = 0; word = 0 };
            break
        :: d_step { !(seen & SLOTS_OF(cycle, best + length)) && words[word] != seen;
                    seen = words[word] }
        :: d_step {
            !(seen & SLOTS_OF(cycle, best + length)) && words[word] == seen;
            words[word] = seen | SLOTS_OF(cycle, best + length);
            cycle = NEXT_WINDOW_START(cycle); seen = 0; word = 0
        };
            break
        od
    :: has_clashed ->
#ifndef BUG_NO_GIVE_BACK
        give_back();
#endif
        atomic { has_clashed = false; best = 0; start = 0; cycle = 0 };
        break
    :: d_step { cycle >= best + length; grant(); cycle = 0 }; break
    od
}

active [THREADS] proctype requester()
{
    RING_LOCALS;
    bool is_granted, has_clashed;

    do
    :: number < REQUESTS ->
        choose_request();
        reserve_quickly();
        if
        :: !is_granted -> earliest = MAX(earliest, floor_window * 2)
        :: else
        fi;
        do
        :: !is_granted -> port_find(earliest, length, NEVER); claim_run()
        :: d_step { is_granted; is_granted = false; port = 0; earliest = 0; length = 0 }; break
        od
    :: else -> break
    od;
    leave()
}

active proctype planner()
{
    advance_floor()
}
