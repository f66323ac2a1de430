/* Machine code written as hexadecimal text. */
#ifndef PHASIM_TESTS_ISA_HEX_H
#define PHASIM_TESTS_ISA_HEX_H

#include <stdint.h>
#include <stdlib.h>

/* Reads bytes up to a space or the end, moves *text past both, and returns how many there were. */
static inline uint8_t hex_read(const char **text, uint8_t *bytes)
{
    uint8_t count = 0;
    for (; **text != '\0' && **text != ' '; *text += 2) {
        const char digits[] = {(*text)[0], (*text)[1], '\0'};
        bytes[count++] = (uint8_t)strtoul(digits, NULL, 16);
    }
    if (**text == ' ') {
        (*text)++;
    }
    return count;
}

#endif
