/* The two halves of a port request, for code in this folder that decides between them. */
#ifndef PHASIM_PAR_PORT_SLOTS_H
#define PHASIM_PAR_PORT_SLOTS_H

#include "par/port.h"

struct port_run {
    uint64_t start;
    uint32_t row;
};

/*
 * The first free run from `earliest` on, in the lowest row that has it; its windows are given
 * words. The start is `give_up` if there is none before that. Any thread may call it.
 */
struct port_run port_find(struct port_set *set, struct port port, uint64_t earliest,
                          uint32_t length, uint64_t give_up);

/*
 * Makes busy a run that port_find() gave. Any thread may repeat it, however late: a word that has
 * passed to a later lap is left alone. Not for a set that port_reserve() is also used on.
 */
void port_mark(struct port_set *set, struct port_run run, uint32_t length);

#endif
