/*
 * One phase of src/engine/worker.c and mail.c, with the clocks of src/mem/contested.h. Each worker
 * has a core, which may want a contested line at any cycle, and may wake one core of the next
 * worker. No worker waits for ever, which would be an invalid end state. At the end, every core that
 * is still in a mailbox has been reported by its sender.
 *
 * BUG_BLIND_CLOSE   a worker closes its mailbox without looking into it
 * BUG_EARLY_LOOK    a sender sees whether the mailbox is closed before it adds to it
 * BUG_NO_CUT        late mail does not cut the phase short
 * BUG_SILENT_END    a worker does not show its horizon when it stops
 * BUG_AWAIT_LAGGARD a leader waits for a worker whose horizon is too early
 */
#define WORKERS 2
#define NEVER 99

/* Worker 0 leads by two cycles. */
#define HORIZON(worker) (worker == 0 -> 5 : 3)
#define MOMENT(cycle, worker) ((cycle) * WORKERS + (worker))
#define MIN(a, b) ((a) < (b) -> (a) : (b))

byte clock[WORKERS];
byte mail_moment[WORKERS] = NEVER;
byte mail_cycle[WORKERS] = NEVER; /* the mailbox */
bool is_closed[WORKERS];
bool is_reported[WORKERS];
byte cut = NEVER;
byte arrived;

inline mail_take()
{
    if
    :: atomic { mail_cycle[_pid] != NEVER -> cycle = MIN(cycle, mail_cycle[_pid]); mail_cycle[_pid] = NEVER };
        clock[_pid] = MOMENT(cycle, _pid);
        mail_moment[_pid] = NEVER
    :: else
    fi
}

inline mail_send()
{
    mail_moment[other] = MOMENT(cycle, other);
#ifdef BUG_EARLY_LOOK
    is_late = is_closed[other];
    mail_cycle[other] = cycle;
#else
    d_step { is_late = is_closed[other]; mail_cycle[other] = cycle };
#endif
    is_reported[other] = is_late;
#ifndef BUG_NO_CUT
    cut = (is_late -> MIN(cut, cycle) : cut)
#endif
}

#define IS_BEHIND (MIN(clock[other], mail_moment[other]) < MOMENT(cycle, _pid))

inline await_rival()
{
    if
#ifndef BUG_AWAIT_LAGGARD
    :: MOMENT(cycle, _pid) > MOMENT(HORIZON(other), 0) -> cut = MIN(cut, cycle)
#endif
    :: else -> !IS_BEHIND || mail_cycle[_pid] != NEVER || cut <= cycle
    fi
}

active [WORKERS] proctype worker()
{
    byte cycle, other = (_pid + 1) % WORKERS;
    bool has_sent, is_late;

    do
    :: mail_take();
        if
        :: cycle < MIN(HORIZON(_pid), cut) ->
            clock[_pid] = MOMENT(cycle, _pid);
            if
            :: IS_BEHIND -> await_rival()
            :: cycle++
            :: cycle = cycle + 3
            :: !has_sent -> has_sent = true; cycle++; mail_send()
            fi
        :: else ->
#ifndef BUG_SILENT_END
            clock[_pid] = MOMENT(MIN(HORIZON(_pid), cut), 0);
#endif
#ifdef BUG_BLIND_CLOSE
            is_closed[_pid] = true;
#else
            is_closed[_pid] = mail_cycle[_pid] == NEVER;
#endif
            if
            :: is_closed[_pid] -> break
            :: else
            fi
        fi
    od;
    arrived++;
    arrived == WORKERS;
    assert(mail_cycle[_pid] == NEVER || is_reported[_pid])
}
