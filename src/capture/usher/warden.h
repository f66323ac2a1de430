/*
 * The warden is the parent of the job's first process, and adopts every orphan of the job. So it
 * can find them all and kill them, which it does as soon as phasim's end of their socket is closed.
 * The kernel closes that however phasim dies.
 *
 * The warden sends two ints: the first process's id, and later its status from wait(). If phasim
 * sends a byte, the warden leaves without killing anything.
 */
#ifndef PHASIM_CAPTURE_USHER_WARDEN_H
#define PHASIM_CAPTURE_USHER_WARDEN_H

/* Returns only in a new process, which is to become the job's first. */
void warden_begin(int socket_fd);

#endif
