/*
 * src/par/port_waitfree.c, with port_mark() of src/par/port.c. Each request is decided exactly
 * once and gets that decision as its answer, within THREADS + 2 rounds. No slot is granted twice,
 * and in the end the rings hold the grants and nothing else.
 *
 * The fields of a proposal that are only copied, and likewise those of an announcement, are
 * written in one step and read in one step: the checks around them are what is modelled.
 *
 * BUG_NO_HELPING       a thread proposes only its own request
 * BUG_NO_FINISH        a thread proposes without finishing the last decision
 * BUG_NO_LAP_CHECK     a late mark goes into a word of a later lap
 * BUG_NO_SEQUENCE      a late answer is given to the thread's next request
 * BUG_TORN_REQUEST     an announcement's state is not read again after its fields
 * BUG_TORN_PROPOSAL    a proposal's version is not read again after its fields
 */
#include "port_rings.pml"

#define PENDING 128
#define SEARCH_CYCLES 4
#define COUNT(ticket) ((ticket) >> 2)
#define PROPOSER(ticket) proposals[(ticket) & 3]

typedef announcement { byte state, asked_port, asked_cycle, asked_length }
typedef proposal { byte version, for_ticket, for_port, thread, slots, pending, first, row }

announcement announcements[THREADS];
proposal proposals[THREADS];
byte current[PORTS];

byte decided[THREADS]; /* the slot decided for the thread's request, plus one */

#define OWN announcements[_pid]

/* The request or decision in hand is `who`, `awaited`, `size`, and `from` or `best`. */
inline drop()
{
    who = 0; awaited = 0; size = 0; from = 0; best = 0; best_row = 0; stamp = 0; ok = false
}

inline read_request(whose)
{
    d_step { drop(); who = whose; awaited = announcements[who].state; ok = awaited >= PENDING };
    if
    :: d_step { ok; ok = announcements[who].asked_port == port }
    :: else
    fi;
    if
    :: d_step { ok; from = announcements[who].asked_cycle; size = announcements[who].asked_length };
#ifndef BUG_TORN_REQUEST
        ok = announcements[who].state == awaited
#endif
    :: d_step { !ok; drop() }
    fi
}

inline read_decision()
{
    d_step { stamp = PROPOSER(ticket).version; ok = stamp % 2 == 0 };
    if
    :: d_step { ok; ok = PROPOSER(ticket).for_ticket == ticket &&
                         PROPOSER(ticket).for_port == port }
    :: else
    fi;
    if
    :: d_step {
            ok;
            who = PROPOSER(ticket).thread; size = PROPOSER(ticket).slots;
            awaited = PROPOSER(ticket).pending;
            best = PROPOSER(ticket).first; best_row = PROPOSER(ticket).row
        };
#ifndef BUG_TORN_PROPOSAL
        d_step { ok = PROPOSER(ticket).version == stamp; stamp = 0 }
#endif
    :: d_step { !ok; drop() }
    fi
}

inline write_proposal()
{
    proposals[_pid].version++;
    d_step {
        proposals[_pid].for_ticket = (COUNT(ticket) + 1) << 2 | _pid;
        proposals[_pid].for_port = port; proposals[_pid].thread = who;
        proposals[_pid].slots = size; proposals[_pid].pending = awaited;
        proposals[_pid].first = best; proposals[_pid].row = best_row
    };
    proposals[_pid].version++
}

#ifdef BUG_NO_LAP_CHECK
#define HOLDS_LAP (LAP_OF(seen) >= LAP(ring, cycle / 2) && !(seen & OVERFLOWED) || \
                   LAP_OF(seen) == LAP(ring, cycle / 2))
#else
#define HOLDS_LAP (LAP_OF(seen) == LAP(ring, cycle / 2))
#endif
#define MARKS SLOTS_OF(cycle, best + size)

/* One pass of the loop is one load or swap of mark_word(). */
inline port_mark()
{
    do
    :: atomic {
        cycle = MAX(cycle, best);
        word = WORD(best_row, ring, cycle / 2);
        if
        :: step == SWAP && words[word] == seen -> words[word] = seen | MARKS
        :: else
        fi;
        seen = words[word];
        if
        :: HOLDS_LAP && (seen & MARKS) != MARKS -> step = SWAP
        :: !HOLDS_LAP && ring + 1 < RINGS -> ring++; step = LOAD; seen = 0
        :: else -> cycle = NEXT_WINDOW_START(cycle); ring = 0; step = LOAD; seen = 0
        fi;
        word = 0;
        if
        :: cycle >= best + size -> cycle = 0; break
        :: else
        fi
    }
    od
}

#ifdef BUG_NO_SEQUENCE
#define STILL_AWAITED (announcements[who].state >= PENDING)
#else
#define STILL_AWAITED (announcements[who].state == awaited)
#endif

inline finish()
{
    if
    :: announcements[who].state == awaited ->
        port_mark();
        atomic { announcements[who].state = (STILL_AWAITED -> best : announcements[who].state);
                 drop() }
    :: atomic { announcements[who].state != awaited; drop() }
    fi
}

inline search()
{
    do
    :: current[port] == ticket ->
        port_find(from, size, from + SEARCH_CYCLES);
        if
        :: atomic { best < from + SEARCH_CYCLES; from = 0; break }
        :: atomic { best >= from + SEARCH_CYCLES; from = from + SEARCH_CYCLES }
        fi
    :: atomic { current[port] != ticket; drop(); ticket = 0; break }
    od
}

inline propose()
{
#ifdef BUG_NO_HELPING
    read_request(_pid);
#else
    read_request(COUNT(ticket) % THREADS);
    if
    :: !ok -> read_request(_pid)
    :: else
    fi;
#endif
    if
    :: ok -> search()
    :: else
    fi;
    if
    :: ok ->
        write_proposal();
        if
        :: d_step {
            current[port] == ticket;
            current[port] = (COUNT(ticket) + 1) << 2 | _pid;
            assert(announcements[who].state == awaited && decided[who] == 0);
            decided[who] = best + 1;
            record_grant(best_row, best, size);
            ticket = 0
        };
            finish()
        :: d_step { current[port] != ticket; drop(); ticket = 0 }
        fi
    :: else
    fi
}

active [THREADS] proctype requester()
{
    RING_LOCALS;
    byte ticket, rounds, who, awaited, size, from, stamp;
    bool ok;

    do
    :: number < REQUESTS ->
        choose_request();
        earliest = MAX(earliest, floor_window * 2);
        d_step { OWN.asked_port = port; OWN.asked_cycle = earliest; OWN.asked_length = length };
        OWN.state = PENDING | number;
        do
        :: OWN.state >= PENDING ->
            d_step { ticket = current[port]; rounds++; assert(rounds <= THREADS + 2) };
#ifndef BUG_NO_FINISH
            if
            :: ticket != 0 -> read_decision()
            :: else
            fi;
            if
            :: ok -> finish()
            :: atomic { !ok; drop() }
            fi;
#endif
            propose();
            atomic { drop(); ticket = 0 }
        :: d_step {
            OWN.state < PENDING;
            assert(OWN.state + 1 == decided[_pid] && OWN.state >= earliest);
            decided[_pid] = 0; rounds = 0; port = 0; earliest = 0; length = 0
        };
            break
        od
    :: else -> break
    od;
    leave()
}

active proctype planner()
{
    advance_floor()
}
