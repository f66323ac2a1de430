/* Spin loops. All of it is for the calling thread. */
#ifndef PHASIM_CAPTURE_TRACER_SPINS_H
#define PHASIM_CAPTURE_TRACER_SPINS_H

#include "capture/tracer/tracer.h"

/* ---- spins.c ---- */

/* The thread has done something that a spin loop would. */
void spin_suspect(enum spin_hint hint);

/* The thread has done something that no spin loop would. Needs room. */
void spin_interrupt(void);

/* The thread has read a clock, or asked the kernel for something that was not there yet. */
void spin_note_kernel_poll(void);

/* Before each block that is suspect, or while self.spin_phase is not SPIN_NONE. */
void spin_step(uint32_t block);

/* True if the block starts a lap, after the first, of a loop that is known to spin. */
bool spin_repeats(uint32_t block);

/* An access while the thread is observed. */
void spin_sample(struct sample sample);

/* A load has found a watched word unchanged; an access has met another thread's write. */
void spin_note_poll(struct sample sample);
void spin_note_news(const struct sample *sample);

/* The thread has written a watched word. */
void spin_note_write(void);

/* A function has failed to get the lock or semaphore at this address. */
void spin_note_failed_try(uint64_t address);

/* ---- rests.c ---- */

/* At the start of a lap. self.notes->spin has the words. */
void rest_begin(const struct lap *lap, struct site *site);

/* Before each block of a rest. */
void rest_step(const struct lap *lap, uint32_t block);

/* The thread has left the loop. Needs room. */
void rest_end(void);

/* Now and then, and before the thread sleeps with no time limit. */
void rest_review(bool sleeps);

/* Needs the state lock. False if none of them was waiting for a write. */
bool spinners_rouse(uint32_t spinners, uint64_t stamp, bool is_for_one);

/* Takes a slot's last thread off the words that it died spinning on. Needs the state lock. */
void spinners_forget(const struct slot *slot);

/* How far the laps of the thread's rest have got. */
uint64_t rest_cycle(void);

/* ---- lap.c ---- */

/* True if the lap's way depends on a register that changes from lap to lap, such as a count. */
bool lap_counts(const struct lap *lap, const struct lap *previous);

uint64_t lap_instructions(const struct lap *lap);

#endif
