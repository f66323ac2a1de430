/* Leaves the program an environment with no sign of phasim. */
#include <stdlib.h>
#include <string.h>

#include "capture/preload/preload.h"

/* This library is first in LD_PRELOAD. The usher puts it back for each program that is started. */
__attribute__((constructor)) static void restore_environment(void)
{
    hook(HOOK_ENTER, 0, 0);
    char *libraries = getenv("LD_PRELOAD");
    const char *others = libraries == NULL ? NULL : strchr(libraries, ':');
    if (others != NULL) {
        memmove(libraries, others + 1, strlen(others + 1) + 1);
    } else {
        unsetenv("LD_PRELOAD");
    }
    hook(HOOK_LEAVE, 0, 0);
}
