/*
 * One phase of src/engine/visits.c, with the taking of a core in scheduler.c. Each worker makes two
 * visits. In one that is shared it wakes a thread, and all those threads have the same home.
 * A closer is alone in the scheduler, no core goes to two threads, and there is no deadlock.
 *
 * BUG_LATE_FLAG   a sharer sees that the scheduler is open before it sets its flag
 * BUG_KEPT_FLAG   a sharer keeps its flag while it waits for the mutex
 * BUG_NO_WAIT     a closer does not wait for the sharers
 * BUG_PLAIN_TAKE  a core is seen to be free, and taken in a second step
 */
#define WORKERS 3

bool is_open = true;
bool shares[WORKERS];
bool is_held; /* the mutex */
bool is_busy; /* the core */
byte inside;
byte on_core;

inline lock()
{
    if
    :: !holds ->
        atomic { inside = inside - is_inside; is_inside = false }
#ifndef BUG_KEPT_FLAG
        shares[_pid] = false;
#endif
        atomic { !is_held -> is_held = true; holds = true; is_inside = true; inside++ }
    :: else
    fi
}

inline share()
{
#ifdef BUG_LATE_FLAG
    if
    :: is_open -> shares[_pid] = true; atomic { is_inside = true; inside++ }
#else
    shares[_pid] = true;
    if
    :: is_open -> atomic { is_inside = true; inside++ }
#endif
    :: else -> lock()
    fi
}

inline close()
{
    lock();
    if
    :: is_open ->
        is_open = false;
#ifndef BUG_NO_WAIT
        for (other : 0 .. WORKERS - 1) {
            !shares[other] || other == _pid
        }
#endif
    :: else
    fi;
    assert(inside == 1)
}

inline wake()
{
#ifdef BUG_PLAIN_TAKE
    was_busy = is_busy;
    is_busy = true;
#else
    atomic { was_busy = is_busy; is_busy = true }
#endif
    if
    :: was_busy -> close() /* to find the thread another core */
    :: else ->
        on_core++;
        assert(on_core == 1);
        on_core--;
        is_busy = false
    fi
}

active [WORKERS] proctype worker()
{
    bool holds, is_inside, was_busy;
    byte other, visit;
    for (visit : 1 .. 2) {
        if
        :: skip; share(); wake()
        :: skip; lock(); wake()
        :: skip; close()
        fi;
        atomic { inside--; is_inside = false }
        shares[_pid] = false;
        if
        :: holds -> atomic { holds = false; is_held = false }
        :: else
        fi
    }
}
