/*
 * The time that a line takes from one core to another, when the two update it in turn.
 *
 * A figure is the time one way, averaged over all pairs of its sort with eight lines for each. The
 * line's memory is in the first socket.
 */
#ifndef PHASIM_STUDY_PING_PONG_H
#define PHASIM_STUDY_PING_PONG_H

#include "config/config.h"

/* The line's memory is in the first socket. A little core is one of any named kind. */
enum pairing {
    PAIR_SAME_DIE,
    PAIR_OTHER_DIE,     /* both in the first socket */
    PAIR_OTHER_DIE_FAR, /* both in the same one of the other sockets */
    PAIR_OTHER_SOCKET,
    PAIR_BIG_BIG,
    PAIR_BIG_LITTLE,
    PAIR_LITTLE_LITTLE,
};

/*
 * The mean time one way, over all such pairs of cores, with several lines for each. It is NAN if
 * the machine has no such pair.
 */
bool ping_pong_measure(const struct phasim_config *config, enum pairing pairing, double *ns,
                       struct phasim_error *error);

#endif
