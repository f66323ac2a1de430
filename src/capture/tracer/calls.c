/*
 * Does the preload library's work for functions that are linked into the program, as they all are
 * in a static one. A function is found by its symbol, and its arguments in the registers. It has
 * returned, or been unwound, once the stack pointer is above where it was at the entry.
 */
#include <errno.h>

#include "capture/hook.h"
#include "capture/tracer/symbols.h"
#include "capture/tracer/tracer.h"

/* In a spinlock's function. */
#define BLOCKS_PER_YIELD 64

enum call_kind {
    CALL_LOCK,
    CALL_COND_WAIT,
    CALL_SEM_WAIT,
    CALL_JOIN,
    CALL_ANNOUNCED, /* its hook comes before it */
    CALL_REPORTED,  /* its hook comes after it, with the argument in `detail` */
    CALL_REGION,
};

struct function {
    const char *name;
    enum call_kind kind;
    enum hook hook;
    uint32_t detail;
};

static const struct function functions[] = {
    {"pthread_mutex_lock", CALL_LOCK, HOOK_LOCKING, 0},
    {"pthread_mutex_trylock", CALL_LOCK, HOOK_TRY, 0},
    {"pthread_mutex_timedlock", CALL_LOCK, HOOK_TRY, 0},
    {"pthread_mutex_clocklock", CALL_LOCK, HOOK_TRY, 0},
    {"pthread_rwlock_wrlock", CALL_LOCK, HOOK_LOCKING, 0},
    {"pthread_rwlock_trywrlock", CALL_LOCK, HOOK_TRY, 0},
    {"pthread_rwlock_timedwrlock", CALL_LOCK, HOOK_TRY, 0},
    {"pthread_rwlock_clockwrlock", CALL_LOCK, HOOK_TRY, 0},
    {"pthread_rwlock_rdlock", CALL_LOCK, HOOK_LOCKING, LOCK_SHARED},
    {"pthread_rwlock_tryrdlock", CALL_LOCK, HOOK_TRY, LOCK_SHARED},
    {"pthread_rwlock_timedrdlock", CALL_LOCK, HOOK_TRY, LOCK_SHARED},
    {"pthread_rwlock_clockrdlock", CALL_LOCK, HOOK_TRY, LOCK_SHARED},
    {"pthread_spin_lock", CALL_LOCK, HOOK_LOCKING, LOCK_SPINNING},
    {"pthread_spin_trylock", CALL_LOCK, HOOK_TRY, LOCK_SPINNING},
    {"pthread_mutex_unlock", CALL_ANNOUNCED, HOOK_UNLOCK, 0},
    {"pthread_rwlock_unlock", CALL_ANNOUNCED, HOOK_UNLOCK, 0},
    {"pthread_spin_unlock", CALL_ANNOUNCED, HOOK_UNLOCK, 0},
    {"pthread_cond_wait", CALL_COND_WAIT, HOOK_COND_WAIT, 0},
    {"pthread_cond_timedwait", CALL_COND_WAIT, HOOK_COND_WAIT, 0},
    {"pthread_cond_clockwait", CALL_COND_WAIT, HOOK_COND_WAIT, 0},
    {"pthread_cond_signal", CALL_ANNOUNCED, HOOK_COND_SIGNAL, 0},
    {"pthread_cond_broadcast", CALL_ANNOUNCED, HOOK_COND_SIGNAL, 1},
    {"sem_init", CALL_REPORTED, HOOK_SEM_INIT, RDX},
    {"sem_wait", CALL_SEM_WAIT, HOOK_SEM_WAIT, 0},
    {"sem_timedwait", CALL_SEM_WAIT, HOOK_SEM_WAIT, 1},
    {"sem_clockwait", CALL_SEM_WAIT, HOOK_SEM_WAIT, 1},
    {"sem_trywait", CALL_SEM_WAIT, HOOK_TRY, 0},
    {"sem_post", CALL_ANNOUNCED, HOOK_SEM_POST, 0},
    {"pthread_barrier_init", CALL_REPORTED, HOOK_BARRIER_INIT, RDX},
    {"pthread_barrier_wait", CALL_ANNOUNCED, HOOK_BARRIER_WAIT, 0},
    {"pthread_join", CALL_JOIN, HOOK_JOIN, 0},
    {"pthread_tryjoin_np", CALL_JOIN, HOOK_JOIN, 0},
    {"pthread_timedjoin_np", CALL_JOIN, HOOK_JOIN, 0},
    {"pthread_clockjoin_np", CALL_JOIN, HOOK_JOIN, 0},
    {"pthread_mutexattr_setrobust", CALL_REPORTED, HOOK_ROBUST, RSI},
    {"__parsec_roi_begin", CALL_REGION, HOOK_REGION, 1},
    {"__parsec_roi_end", CALL_REGION, HOOK_REGION, 0},
};

/* By address. It is filled before the program's first instruction, and only read after that. */
static struct map entries;

static void consider(const char *name, uint64_t address)
{
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        if ((tracer.is_static || functions[i].kind == CALL_REGION) &&
            strcmp(name, functions[i].name) == 0) {
            *(struct function *)tracer_obtain(&entries, address, sizeof functions[i]) =
                functions[i];
        }
    }
}

void calls_find(const char *path, enum landmark landmark, uint64_t address)
{
    if (path != NULL) {
        symbols_visit(path, landmark, address, consider);
    }
}

struct function *calls_function_at(uint64_t address)
{
    return map_get(&entries, address);
}

bool calls_are_seen(void)
{
    return entries.count > 0 && self.registers != NULL;
}

void call_begin(unsigned vcpu, void *data)
{
    (void)vcpu;
    const struct function *function = data;
    if (self.call != NULL || !thread_enter_block()) {
        return;
    }
    uint64_t *registers = self.registers;
    if (function->kind == CALL_REGION) {
        handle_hook(HOOK_REGION, function->detail, 0);
        return;
    }
    if (registers == NULL) {
        return;
    }
    self.call = function;
    memcpy(self.call_registers, registers, sizeof self.call_registers);
    switch (function->kind) {
    case CALL_COND_WAIT:
        handle_hook(function->hook, registers[RDI], registers[RSI]);
        break;
    case CALL_LOCK:
    case CALL_SEM_WAIT:
    case CALL_JOIN:
    case CALL_ANNOUNCED:
        handle_hook(function->hook, registers[RDI], function->detail);
        break;
    default:
        handle_hook(HOOK_ENTER, 0, 0);
        break;
    }
}

/* Gives the hook that ends the call. */
static void finish(const struct function *function, const uint64_t *entry, uint64_t result)
{
    bool succeeded = (int)result == 0;
    switch (function->kind) {
    case CALL_LOCK:
        handle_hook(succeeded || (int)result == EOWNERDEAD ? HOOK_LOCKED : HOOK_FAILED, entry[RDI],
                    function->detail);
        return;
    case CALL_COND_WAIT:
        handle_hook(HOOK_COND_WOKE, entry[RDI], entry[RSI]);
        return;
    case CALL_SEM_WAIT:
        handle_hook(succeeded ? HOOK_SEM_TAKEN : HOOK_FAILED, entry[RDI], 0);
        return;
    case CALL_JOIN:
        handle_hook(succeeded ? HOOK_JOINED : HOOK_FAILED, entry[RDI], 0);
        return;
    case CALL_REPORTED:
        handle_hook(function->hook, entry[RDI], (uint32_t)entry[function->detail]);
        return;
    default:
        break;
    }
    handle_hook(HOOK_LEAVE, 0, 0);
}

void call_step(void)
{
    if (self.registers[RSP] > self.call_registers[RSP]) {
        const struct function *function = self.call;
        self.call = NULL;
        finish(function, self.call_registers, self.registers[RAX]);
    } else if ((self.library.lock_flags & LOCK_SPINNING) != 0 &&
               (self.library.blocks + 1) % BLOCKS_PER_YIELD == 0) {
        thread_wait_in_library();
    }
}
