/*
 * Carries out the preload library's hooks. A hook that enters a function may first wait for the
 * thread's turn. It then emits its events, and may hold once more before the real function runs.
 */
#include "capture/hook.h"
#include "capture/tracer/spins.h"
#include "capture/tracer/sync.h"

/* So much is little more than the call itself, and takes less time than turns can tell apart. */
#define BRIEF_WORDS 32

struct traced_barrier {
    uint64_t parties;
    uint64_t arrived;
    uint64_t round;
};

static void wait_at_barrier(uint64_t address)
{
    struct traced_barrier *barrier = map_get(&tracer.own.barriers, address);
    if (barrier == NULL || barrier->parties == 0) {
        return;
    }
    emit_at((struct event){EVENT_BARRIER, (uint32_t)barrier->parties, address, barrier->round, 0});
    self.library.is_barrier = true;
    if (++barrier->arrived == barrier->parties) {
        barrier->arrived = 0;
        barrier->round++;
    }
}

static void init_barrier(uint64_t address, uint64_t parties)
{
    struct traced_barrier *barrier = tracer_obtain(&tracer.own.barriers, address, sizeof *barrier);
    *barrier = (struct traced_barrier){.parties = parties, .round = barrier->round + 1};
}

/* Once it has been joined, its handle may be another thread's. */
static void begin_join(uint64_t handle)
{
    const struct identity *other = map_get(&tracer.own.handles, handle);
    if (other != NULL && other->number != self.number) {
        self.library.joined = other->number;
        self.library.tried = other->exit_word;
    }
}

static bool enters(uint64_t what)
{
    switch (what) {
    case HOOK_ENTER:
    case HOOK_LOCKING:
    case HOOK_TRY:
    case HOOK_UNLOCK:
    case HOOK_COND_WAIT:
    case HOOK_COND_SIGNAL:
    case HOOK_SEM_WAIT:
    case HOOK_SEM_POST:
    case HOOK_BARRIER_WAIT:
    case HOOK_JOIN:
        return true;
    default:
        return false;
    }
}

/* For a function that releases other threads. A try must not find a lock free too soon. */
static bool needs_turn(uint64_t what, uint64_t object)
{
    if (!gate_is_closed() ||
        (what != HOOK_UNLOCK && what != HOOK_COND_SIGNAL && what != HOOK_SEM_POST)) {
        return false;
    }
    tracer_lock();
    bool needs = what == HOOK_COND_SIGNAL ? !condition_is_guarded(object)
                 : what == HOOK_UNLOCK    ? lock_at(object)->is_tried && lock_at(object)->heat > 0
                                          : lock_approach(lock_at(object)).kind == HOLD_TURN;
    tracer_unlock();
    return needs;
}

/* Returns the hold that has to follow. */
static struct event act(uint64_t what, uint64_t object, uint64_t detail)
{
    switch (what) {
    case HOOK_LOCKING:
        return lock_request(lock_at(object), (uint32_t)detail);
    case HOOK_TRY:
        self.library.tried = object;
        return lock_try(lock_at(object), (uint32_t)detail);
    case HOOK_SEM_WAIT:
        return semaphore_wait(object, detail != 0);
    case HOOK_LOCKED:
        note_locked(lock_at(object), (uint32_t)detail, 0);
        break;
    case HOOK_FAILED:
        lock_at(object)->is_tried |= self.library.tried == object;
        return (struct event){.kind = self.library.has_asked ? HOLD_FAIL : HOLD_NONE};
    case HOOK_UNLOCK:
        note_unlock(lock_at(object), false);
        break;
    case HOOK_COND_WAIT:
        condition_wait(object, lock_at(detail));
        break;
    case HOOK_COND_WOKE:
        condition_woke(object, lock_at(detail));
        break;
    case HOOK_COND_SIGNAL:
        condition_signal(object, detail != 0);
        break;
    case HOOK_SEM_INIT:
        semaphore_init(object, detail);
        break;
    case HOOK_SEM_TAKEN:
        semaphore_taken(object);
        break;
    case HOOK_SEM_POST:
        semaphore_post(object);
        break;
    case HOOK_BARRIER_INIT:
        init_barrier(object, detail);
        break;
    case HOOK_BARRIER_WAIT:
        wait_at_barrier(object);
        break;
    case HOOK_JOIN:
        begin_join(object);
        break;
    case HOOK_JOINED:
        if (self.library.tried != 0) {
            emit((struct event){.kind = EVENT_JOIN, .number = self.library.joined});
        }
        break;
    case HOOK_ROBUST:
        if (!tracer.is_valgrind && detail != 0) {
            tracer_note(NOTE_QEMU_ROBUST);
        }
        break;
    case HOOK_REGION:
        emit((struct event){.kind = EVENT_REGION, .number = object != 0});
        break;
    default:
        break;
    }
    return (struct event){.kind = HOLD_NONE};
}

/* Other processes may use such a variable, so its functions run as they are written. */
static bool is_on_shared_variable(uint64_t what, uint64_t object, uint64_t detail)
{
    bool has_mutex = what == HOOK_COND_WAIT || what == HOOK_COND_WOKE;
    return what != HOOK_JOIN && what != HOOK_JOINED && space_is_shared(has_mutex ? detail : object);
}

void handle_hook(uint64_t what, uint64_t object, uint64_t detail)
{
    if (is_on_shared_variable(what, object, detail)) {
        if (!self.is_muted) {
            return;
        }
        what = HOOK_LEAVE;
    }
    /* A loop that only tries again is a spin. */
    if (what != HOOK_TRY && what != HOOK_JOIN && what != HOOK_FAILED) {
        spin_interrupt();
    }
    if (enters(what)) {
        self.library = (struct library_call){0};
    }
    if (needs_turn(what, object)) {
        gate_keep_turn(BRIEF_WORDS);
    }
    /* Room is made first, so that a full ring never holds up other threads through the mutex. */
    emitter_make_room(&self.emitter);
    thread_tick();
    struct event hold = {.kind = HOLD_NONE};
    if (what != HOOK_ENTER && what != HOOK_LEAVE) {
        tracer_lock();
        hold = act(what, object, detail);
        if (!enters(what)) {
            lock_stop_asking();
        }
        tracer_unlock();
    }
    if (hold.kind == HOLD_LOCK || hold.kind == HOLD_FAIL) {
        gate_hold(hold);
    } else if (self.gate.is_on_parole && self.library.is_barrier && !enters(what)) {
        /* Parole ends with the barrier. */
        gate_hold((struct event){.kind = HOLD_TURN});
    } else if (hold.kind == HOLD_TURN && self.spin_phase == SPIN_NONE) {
        gate_keep_turn(BRIEF_WORDS);
    }
    if (what == HOOK_FAILED && self.library.tried != 0) {
        spin_note_failed_try(self.library.tried);
    }
    if (!enters(what)) {
        self.library = (struct library_call){0};
    }
    thread_set_muted(enters(what));
}
