/*
 * What the program sees of the machine: the simulated cores rather than the host CPUs that the
 * producers are held to, and an environment with no sign of phasim.
 */
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "capture/preload/preload.h"

/* Other libraries' constructors may ask before ours has run. */
static int core_count(void)
{
    static _Atomic int count;
    if (atomic_load(&count) == 0) {
        const char *text = getenv(CORES_VARIABLE);
        atomic_store(&count, text == NULL ? 1 : (int)strtol(text, NULL, 10));
    }
    return atomic_load(&count);
}

/* This library is first in LD_PRELOAD. Programs that the program starts run natively without it. */
__attribute__((constructor)) static void restore_environment(void)
{
    hook(HOOK_ENTER, 0, 0);
    core_count();
    unsetenv(CORES_VARIABLE);
    char *libraries = getenv("LD_PRELOAD");
    const char *others = libraries == NULL ? NULL : strchr(libraries, ':');
    if (others != NULL) {
        memmove(libraries, others + 1, strlen(others + 1) + 1);
    } else {
        unsetenv("LD_PRELOAD");
    }
    hook(HOOK_LEAVE, 0, 0);
}

static int all_cores(size_t size, cpu_set_t *set)
{
    if (size * 8 < (size_t)core_count()) {
        return EINVAL;
    }
    CPU_ZERO_S(size, set);
    for (size_t core = 0; core < (size_t)core_count(); core++) {
        CPU_SET_S(core, size, set);
    }
    return 0;
}

EXPORT int get_nprocs(void)
{
    return core_count();
}

EXPORT int get_nprocs_conf(void)
{
    return core_count();
}

EXPORT long sysconf(int name)
{
    return name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF ? core_count()
                                                                        : REAL(sysconf)(name);
}

EXPORT int sched_getaffinity(pid_t pid, size_t size, cpu_set_t *set)
{
    (void)pid;
    int cause = all_cores(size, set);
    errno = cause != 0 ? cause : errno;
    return cause != 0 ? -1 : 0;
}

EXPORT int pthread_getaffinity_np(pthread_t thread, size_t size, cpu_set_t *set)
{
    (void)thread;
    return all_cores(size, set);
}

/* The program's own pinning names simulated cores, so it is accepted and goes no further. */

EXPORT int sched_setaffinity(pid_t pid, size_t size, const cpu_set_t *set)
{
    (void)pid;
    (void)size;
    (void)set;
    return 0;
}

EXPORT int pthread_setaffinity_np(pthread_t thread, size_t size, const cpu_set_t *set)
{
    (void)thread;
    (void)size;
    (void)set;
    return 0;
}

EXPORT int pthread_attr_setaffinity_np(pthread_attr_t *attributes, size_t size,
                                       const cpu_set_t *set)
{
    (void)attributes;
    (void)size;
    (void)set;
    return 0;
}
