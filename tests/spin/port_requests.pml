/*
 * The requests that the port models make, chosen with -D. A thread's cycles never fall, so each
 * request is also its promise to the floor.
 */
#define ASK(thread, nth, at_port, at_cycle, slots) \
    :: _pid == thread && number == nth -> port = at_port; earliest = at_cycle; length = slots

#if defined(CLASH) /* runs across words that collide, and a backlog that outruns the ring */
#define SCRIPT ASK(0, 1, 0, 1, 3) ASK(0, 2, 0, 1, 1) ASK(1, 1, 0, 2, 1) ASK(1, 2, 0, 2, 3)

#elif defined(LAPS) /* a word is reused while the other thread may be working on its old lap */
#define SCRIPT ASK(0, 1, 0, 1, 2) ASK(0, 2, 0, 4, 1) ASK(1, 1, 0, 2, 1) ASK(1, 2, 0, 6, 3)

#elif defined(TWO_ROWS)
#define CAPACITY 2
#define SCRIPT ASK(0, 1, 0, 1, 2) ASK(0, 2, 0, 1, 1) ASK(1, 1, 0, 0, 3) ASK(1, 2, 0, 1, 2)

#elif defined(TWO_PORTS) /* announcements and proposals are reused for another port */
#define PORTS 2
#define REQUESTS 2
#define SCRIPT ASK(0, 1, 0, 0, 1) ASK(0, 2, 1, 0, 2) ASK(1, 1, 1, 1, 1) ASK(1, 2, 0, 1, 1)

#elif defined(RIVAL) /* one request against enough others to starve it */
#define REQUESTS (_pid == 0 -> 1 : 4)
#define SCRIPT :: length = 1

#elif defined(THREE_THREADS) /* over 5 million states in the wait-free model */
#define THREADS 3
#define REQUESTS 1
#define SCRIPT ASK(0, 1, 0, 1, 2) ASK(1, 1, 0, 1, 1) ASK(2, 1, 0, 0, 1)

#else /* every mix of 1 or 3 slots, at the thread's last cycle or 3 later */
#define SCRIPT \
    :: length = 1; earliest = promised[_pid] \
    :: length = 3; earliest = promised[_pid] \
    :: length = 1; earliest = promised[_pid] + 3 \
    :: length = 3; earliest = promised[_pid] + 3
#endif

#ifndef REQUESTS /* -DREQUESTS=2 adds the second request of thread 1 */
#define REQUESTS (_pid == 0 -> 2 : 1)
#endif
#ifndef THREADS
#define THREADS 2
#endif
#ifndef PORTS
#define PORTS 1
#endif
#ifndef CAPACITY
#define CAPACITY 1
#endif
