/*
 * What both port models share: the rings, locate() and port_find() of src/par/port.c, the floor,
 * and the record of grants that the assertions use.
 *
 * A window has 2 slots, and a row has rings of 2, 4, 8 and 16 words, all allocated from the
 * start. A d_step or atomic block makes at most one access to what the C code shares.
 */
#include "port_requests.pml"

#define ROWS (PORTS * CAPACITY)
#define RINGS 4
#define ROW_WORDS 30
#define WINDOWS 16
#define NEVER 255

#define OVERFLOWED 128
#define LAP_OF(value) (((value) & 127) >> 2)
#define LAP(ring, window) (((window) >> ((ring) + 1)) + 1)
#define WORD(row, ring, window) ((row) * ROW_WORDS + (2 << (ring)) - 2 + (window) % (2 << (ring)))
#define SLOTS_OF(cycle, end) (((((end) - (cycle)) > 1 -> 3 : 1) << ((cycle) % 2)) & 3)
#define NEXT_WINDOW_START(cycle) (((cycle) | 1) + 1)
#define MAX(a, b) ((a) > (b) -> (a) : (b))

#ifdef BUG_REUSE_LIVE_LAP
#define IS_OVER(window) true
#else
#define IS_OVER(window) \
    (LAP_OF(seen) == 0 || \
     (window) - ((LAP(ring, window) - LAP_OF(seen)) << (ring + 1)) < known_floor)
#endif

byte words[ROWS * ROW_WORDS];
byte floor_window;

byte promised[THREADS]; /* the thread asks for no earlier cycle */
byte granted[ROWS * WINDOWS];
byte finished;
hidden byte g, h, held;

#define LOAD 0
#define SWAP 1

#define RING_LOCALS \
    byte known_floor, ring, word, seen, step, start, cycle, i, best, best_row; \
    byte number, port, earliest, length

/* Leaves the window's word in `word`. One pass of the loop is one load or swap of adopt(). */
inline locate(row, window)
{
    known_floor = floor_window;
    do
    :: atomic {
        word = WORD(row, ring, window);
        if
        :: step == SWAP && words[word] == seen ->
#ifdef BUG_FORGET_OVERFLOW
            if
            :: IS_OVER(window) -> words[word] = LAP(ring, window) << 2; seen = words[word]
            :: else -> seen = seen | OVERFLOWED
            fi
#else
            words[word] = (IS_OVER(window) -> LAP(ring, window) << 2 : seen | OVERFLOWED);
            seen = words[word]
#endif
        :: else -> seen = words[word]
        fi;
        if
        :: LAP_OF(seen) == LAP(ring, window) -> step = LOAD; ring = 0; seen = 0; known_floor = 0;
            break
        :: else ->
            if
            :: (seen & OVERFLOWED) || LAP_OF(seen) > LAP(ring, window) ->
                ring++; assert(ring < RINGS); step = LOAD; seen = 0
            :: else -> step = SWAP
            fi
        fi
    }
    od
}

/* Leaves the run in `best` and `best_row`. One pass of the loop is one word of find_run(). */
inline port_find(from, slots, give_up)
{
    d_step { best = give_up; best_row = port * CAPACITY; start = from; cycle = from };
    do
    :: locate(port * CAPACITY + i, cycle / 2);
        atomic {
            if
            :: (words[word] & SLOTS_OF(cycle, start + slots)) == 0 ->
                cycle = NEXT_WINDOW_START(cycle)
            :: else -> start = cycle / 2 * 2 + (words[word] & 2 -> 2 : 1); cycle = start
            fi;
            word = 0;
            if
            :: cycle < start + slots && start < best
            :: else ->
                if
                :: start < best -> best = start; best_row = port * CAPACITY + i
                :: else
                fi;
                if
                :: i + 1 < CAPACITY && best != from -> i++; start = from; cycle = from
                :: else -> i = 0; start = 0; cycle = 0; break
                fi
            fi
        }
    od
}

inline choose_request()
{
    atomic {
        number++;
        if SCRIPT fi;
        promised[_pid] = earliest
    }
}

/* Within a d_step. No slot is granted twice. */
inline record_grant(row, first, slots)
{
    for (g : first .. first + slots - 1) {
        assert(g / 2 < WINDOWS && (granted[row * WINDOWS + g / 2] & (1 << (g % 2))) == 0);
        granted[row * WINDOWS + g / 2] = granted[row * WINDOWS + g / 2] | (1 << (g % 2))
    };
    skip
}

/* After the last thread, each window from the floor on holds exactly the slots granted. */
inline leave()
{
    skip;
    d_step {
        finished++;
        if
        :: finished < THREADS -> promised[_pid] = NEVER
        :: else ->
            for (g : 0 .. ROWS * WINDOWS - 1) {
                held = 0;
                for (h : 1 .. RINGS) {
                    word = WORD(g / WINDOWS, RINGS - h, g % WINDOWS);
                    held = (LAP_OF(words[word]) == LAP(RINGS - h, g % WINDOWS) ->
                            words[word] : held)
                };
                assert(g % WINDOWS < floor_window || (held & 3) == granted[g])
            }
        fi;
        word = 0
    }
}

#define ALLOWS(thread) (promised[(thread) % THREADS] / 2 > floor_window)

/* port_set_advance(), at any moment and as far as the promises of up to three threads allow. */
inline advance_floor()
{
    do
    :: d_step { finished < THREADS && ALLOWS(0) && ALLOWS(1) && ALLOWS(2); floor_window++ }
    :: finished == THREADS -> break
    od
}
