/* PARSEC's region markers, for programs that take them from its shared library of hooks. */
#include "capture/preload/preload.h"

EXPORT void parsec_roi_begin(void) __asm__("__parsec_roi_begin");
EXPORT void parsec_roi_end(void) __asm__("__parsec_roi_end");

static void call_real(_Atomic(any_function *) *cache, const char *name)
{
    any_function *real = find_real(cache, name);
    if (real != NULL) {
        real();
    }
}

void parsec_roi_begin(void)
{
    static _Atomic(any_function *) cache;
    call_real(&cache, "__parsec_roi_begin");
    hook(HOOK_REGION, 1, 0);
}

void parsec_roi_end(void)
{
    static _Atomic(any_function *) cache;
    hook(HOOK_REGION, 0, 0);
    call_real(&cache, "__parsec_roi_end");
}
