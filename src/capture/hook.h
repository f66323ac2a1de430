/*
 * How the preload library talks to the producer: a system call that no kernel has, whose first
 * argument is one of these. A thread's instructions are not traced from any hook marked "enter"
 * to the next one marked "leave", since how many it runs while it waits is the host's doing.
 */
#ifndef PHASIM_CAPTURE_HOOK_H
#define PHASIM_CAPTURE_HOOK_H

#define HOOK_SYSCALL 0x7068

enum hook {
    HOOK_ENTER,
    HOOK_LEAVE,
    HOOK_LOCKING,      /* enter: lock, lock_flags */
    HOOK_TRY,          /* enter: lock or semaphore, for a form that may fail */
    HOOK_LOCKED,       /* leave: lock, lock_flags */
    HOOK_FAILED,       /* leave */
    HOOK_UNLOCK,       /* enter: lock */
    HOOK_COND_WAIT,    /* enter: condition, mutex */
    HOOK_COND_WOKE,    /* leave: condition, mutex */
    HOOK_COND_SIGNAL,  /* enter: condition, 1 for a broadcast */
    HOOK_SEM_INIT,     /* leave: semaphore, value */
    HOOK_SEM_WAIT,     /* enter: semaphore, 1 if it has a time limit */
    HOOK_SEM_TAKEN,    /* leave: semaphore */
    HOOK_SEM_POST,     /* enter: semaphore */
    HOOK_BARRIER_INIT, /* leave: barrier, parties */
    HOOK_BARRIER_WAIT, /* enter: barrier */
    HOOK_JOIN,         /* enter: pthread_t */
    HOOK_JOINED,       /* leave */
    HOOK_REGION,       /* leave: 1 to begin a region of interest, 0 to end it */
    HOOK_ROBUST,       /* leave: mutex attributes, 1 if they have been made robust */
};

#endif
