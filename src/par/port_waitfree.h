/* Wait-free booking for the ports of one set. A request is announced, and then completed. */
#ifndef PHASIM_PAR_PORT_WAITFREE_H
#define PHASIM_PAR_PORT_WAITFREE_H

#include "par/port.h"

#define PORT_WAITFREE_THREAD_BITS 12

struct port_waitfree;

/* For 1 to 2^PORT_WAITFREE_THREAD_BITS threads. NULL if memory runs out. */
struct port_waitfree *port_waitfree_create(struct port_set *set, uint32_t thread_count);
void port_waitfree_destroy(struct port_waitfree *ports);

/* From here on, other threads may book the request. A thread has one request at a time. */
void port_waitfree_announce(struct port_waitfree *ports, uint32_t thread, struct port port,
                            uint64_t earliest, uint32_t length);

/* Returns the first slot granted. For the thread that announced, with the same port. */
uint64_t port_waitfree_complete(struct port_waitfree *ports, uint32_t thread, struct port port);

#endif
