/* Stands for PARSEC's library of hooks, whose markers also print. */
#include "hooks.h"

#include <stdio.h>

void parsec_roi_begin(void)
{
    puts("begin");
}

void parsec_roi_end(void)
{
    puts("end");
}
