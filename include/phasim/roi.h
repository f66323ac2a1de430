/*
 * Marks a program's region of interest, for `phasim run --roi`. Each marker is a no-op and a jump
 * to the next instruction, so the program needs no library and runs natively as before.
 *
 * Any thread may call them, and the region is the whole program's. Regions may repeat and nest.
 */
#ifndef PHASIM_ROI_H
#define PHASIM_ROI_H

#if defined(__x86_64__)
/* nopl 0x7068..(%rax), where the low byte is 1 to begin and 0 to end. */
#define PHASIM_ROI_MARKER(low_byte)                                                                \
    __asm__ __volatile__(".p2align 4\n\t.byte 0x0f, 0x1f, 0x80, " #low_byte                        \
                         ", 0x68, 0x70, 0, 0xeb, 0"                                                \
                         :                                                                         \
                         :                                                                         \
                         : "memory")
#else
#define PHASIM_ROI_MARKER(low_byte) ((void)0)
#endif

static inline void phasim_roi_begin(void)
{
    PHASIM_ROI_MARKER(1);
}

static inline void phasim_roi_end(void)
{
    PHASIM_ROI_MARKER(0);
}

#endif
