/*
 * src/par/phaser.c, used as the engine's workers use it. Nobody passes phaser_await() before all
 * have arrived and the serial section is over, and that section runs alone, once a phase. A lost
 * wake-up or any other deadlock is an invalid end state.
 *
 * With TREE, they arrive by src/par/arrival_tree.c: the first two in a group, which then meets the
 * third. The last must have the sum of what all have brought.
 *
 * BUG_EARLY_JOIN     in the tree, a member joins the sums before it is known to be the last
 * BUG_LATE_RESET     the count of arrivals is cleared after the phase has moved on
 * BUG_EARLY_CHECK    the releaser looks for sleepers before it moves the phase on
 * BUG_BLIND_SLEEP    the futex sleeps without comparing its word
 * BUG_NO_RECHECK     a sleeper trusts that it was woken for a reason
 * BUG_SPLIT_ARRIVAL  an arrival adds to the count and reads it in two steps
 */
#ifndef PARTIES
#define PARTIES 3
#endif
#ifndef PHASES
#define PHASES 3
#endif

byte arrived, phase, sleepers;
byte asleep; /* the kernel's queue, a bit for each party */

byte arrivals[PHASES];
byte serial_sections; /* that are over */
bool in_serial_section;

inline futex_sleep()
{
    d_step {
#ifdef BUG_BLIND_SLEEP
        asleep = asleep | 1 << _pid
#else
        asleep = (phase == own_phase -> asleep | 1 << _pid : asleep)
#endif
    };
    /* The kernel may return early but need not, so choosing to stay must be final. */
    if
    :: asleep = asleep & ~(1 << _pid)
    :: skip; (asleep & 1 << _pid) == 0
    fi
}

#ifdef TREE
byte group_arrived[2];
byte sums[PARTIES];

inline arrive_in_group(group, second)
{
    d_step { group_arrived[group]++; is_last = group_arrived[group] == 2 };
#ifdef BUG_EARLY_JOIN
    sums[0] = sums[0] + sums[second];
#endif
    if
    :: is_last ->
        group_arrived[group] = 0;
#ifndef BUG_EARLY_JOIN
        sums[0] = sums[0] + sums[second]
#endif
    :: else
    fi
}
#endif

inline phaser_arrive()
{
#if defined(TREE)
    d_step { sums[_pid] = _pid + 1; arrivals[own_phase]++; is_last = true };
    if
    :: _pid < 2 -> arrive_in_group(0, 1)
    :: else
    fi;
    if
    :: is_last -> arrive_in_group(1, 2)
    :: else
    fi;
    assert(!is_last || sums[0] == 1 + 2 + 3)
#elif defined(BUG_SPLIT_ARRIVAL)
    d_step { arrived++; arrivals[own_phase]++ };
    is_last = arrived == PARTIES
#else
    d_step { arrived++; arrivals[own_phase]++; is_last = arrived == PARTIES }
#endif
}

inline phaser_release()
{
#if defined(BUG_LATE_RESET)
    phase++;
    arrived = 0;
    must_wake = sleepers != 0;
#elif defined(BUG_EARLY_CHECK)
    arrived = 0;
    must_wake = sleepers != 0;
    phase++;
#else
    arrived = 0;
    phase++;
    must_wake = sleepers != 0;
#endif
    if
    :: must_wake -> asleep = 0
    :: else
    fi
}

/* Spinning and yielding only read the phase: they end with it over, or give up at any time. */
inline phaser_await()
{
    if
    :: phase != own_phase
    :: sleepers++;
        do
        :: phase == own_phase ->
            futex_sleep();
#ifdef BUG_NO_RECHECK
            break
#endif
        :: else -> break
        od;
        sleepers--
    fi
}

active [PARTIES] proctype party()
{
    byte own_phase;
    bool is_last, must_wake;

    do
    :: own_phase < PHASES ->
        phaser_arrive();
        if
        :: is_last ->
            d_step {
                assert(!in_serial_section && serial_sections == own_phase);
                assert(arrivals[own_phase] == PARTIES);
                in_serial_section = true
            };
            d_step { in_serial_section = false; serial_sections++ };
            phaser_release()
        :: else -> phaser_await()
        fi;
        d_step {
            assert(arrivals[own_phase] == PARTIES && serial_sections == own_phase + 1);
            own_phase++
        }
    :: else -> break
    od
}
