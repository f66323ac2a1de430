/* Keeps the order of the accesses to watched words. All of it is for the calling thread. */
#ifndef PHASIM_CAPTURE_TRACER_ORDER_H
#define PHASIM_CAPTURE_TRACER_ORDER_H

#include "capture/tracer/watch.h"

/* Before a block that is SITE_HOT or SITE_SIGNALS, and while self.trial_blocks is not 0. */
void order_prepare_block(uint32_t block, uint32_t flags);

/* From an access's callback, which must not wait. */
void order_notice(struct sample sample);

/* Between blocks: turns the accesses that were noticed into events. */
void order_settle(void);

/* The rest need the state lock, and room in the ring. */

/* Notes a use. True if the last one was another thread's, at nearly the same simulated time. */
bool order_is_close(struct use *last);

/* Emits a MARK, and returns its stamp. */
uint64_t order_mark(struct event details);

/* The thread goes on after the last write to a word, if it is watched. */
void order_follow(uint64_t address);

/* The thread writes a word in a way that is not traced. If it frees what only one thread can take,
 * only the thread that has spun longest is roused. */
void order_write(uint64_t address, bool is_for_one);

#endif
