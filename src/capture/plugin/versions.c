/*
 * What differs between the versions of QEMU's plugin interface.
 *
 * QEMU loads a plugin whose claimed version lies between its own oldest and newest, but it then
 * offers only the newest functions: 9.1 takes a plugin of version 2, and has changed one of them.
 * So the claim just opens the door, and what counts is the version that QEMU then says it has.
 *
 * - From 9.1, qemu_plugin_insn_data() copies an instruction's bytes. Either form is taken; the
 *   other functions that are used are the same in all versions.
 * - From 10.0, a rep instruction loops within its block. Each iteration is still recorded as a
 *   block, but one that uses up its count is one instruction shorter.
 * - No register can be read before version 2, nor written before version 5. So QEMU's own copy of
 *   them is used, once a thread has checked it against its first address or a system call's
 *   arguments. From version 2 on, QEMU is made to update that copy before a prefetch.
 * - Version 7 changes the callbacks' arguments, so it is refused even if QEMU would load the
 *   plugin.
 *
 * The tests load the plugin into a mock of each version (tests/qemu/mock.c).
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bits.h"
#include "capture/plugin/qemu.h"
#include "capture/qemu_versions.h"
#include "capture/segment.h"
#include "isa/accesses.h"
#include "isa/instruction.h"

/* Of both 9.2, which does not loop within a block, and 10.0, which does. */
#define FIRST_LOOPING_INTERFACE 4

int qemu_plugin_version = OLDEST_INTERFACE;

/* Set before the program starts. */
static int interface;

/* It runs while QEMU opens the plugin, before QEMU reads the claim. */
static __attribute__((constructor)) void make_claim(void)
{
    const char *claim = getenv(CLAIM_VARIABLE);
    if (claim != NULL) {
        qemu_plugin_version = (int)strtol(claim, NULL, 10);
    }
}

void qemu_answer_probe(const struct qemu_info *info)
{
    _exit(PROBE_EXIT_STATUS + (int)min_u64((uint64_t)info->version.newest, HIGHEST_TOLD_INTERFACE));
}

bool qemu_accept(const struct qemu_info *info)
{
    interface = info->version.newest;
    return interface >= OLDEST_INTERFACE && interface <= NEWEST_INTERFACE;
}

size_t qemu_instruction_code(const struct qemu_instruction *instruction,
                             uint8_t code[INSTRUCTION_MAX_BYTES])
{
    size_t length = min_u64(qemu_plugin_insn_size(instruction), INSTRUCTION_MAX_BYTES);
    /* The newer function returns how many bytes it copied, which no address can be taken for. */
    size_t result = qemu_plugin_insn_data(instruction, code, length);
    if (result > length) {
        const void *bytes;
        memcpy(&bytes, &result, sizeof bytes);
        memcpy(code, bytes, length);
    }
    return length;
}

uint32_t qemu_looping_accesses(const struct qemu_instruction *instruction)
{
    if (interface < FIRST_LOOPING_INTERFACE) {
        return 0;
    }
    uint8_t code[INSTRUCTION_MAX_BYTES];
    size_t length = qemu_instruction_code(instruction, code);
    struct instruction decoded;
    struct access accesses[INSTRUCTION_MAX_ACCESSES];
    return instruction_decode(code, length, &decoded) && instruction_is_repeated(&decoded)
               ? instruction_accesses(code, length, accesses)
               : 0;
}
