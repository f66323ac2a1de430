/*
 * A block's definition: its machine code and the accesses that the producer reports for it.
 * It is sent once. The accesses are spelled out so that a trace never depends on a decoder.
 * Blocks are numbered from 0 in the order of their definitions.
 *
 * As stored, a definition has its kind, history base, count of instructions and count of accesses
 * in two bytes each, the first instruction's address in eight, and then its accesses. One of x86-64
 * goes on with a byte for each instruction's length, the code, and zeros up to a whole word.
 */
#ifndef PHASIM_TRACE_DEFINITION_H
#define PHASIM_TRACE_DEFINITION_H

#include <stddef.h>
#include <stdint.h>

#include "trace/instruction.h"
#include "trace/record.h"

#define BLOCK_MAX_INSTRUCTIONS 1024
#define INSTRUCTION_MAX_BYTES 15
#define BLOCK_MAX_CODE_BYTES ((uint64_t)BLOCK_MAX_INSTRUCTIONS * INSTRUCTION_MAX_BYTES)
#define ACCESS_MAX_BYTES 4096

/* The values of these two enums are stored in traces: add at the end only. */
enum access_kind {
    ACCESS_LOAD,
    ACCESS_STORE,
    ACCESS_ATOMIC,
    /* From here on, a producer works the address out, since it is told of no access. These five
       are of one line, whatever their size. */
    ACCESS_PREFETCH,           /* prefetcht0, prefetchnta, prefetch */
    ACCESS_PREFETCH_L2,        /* prefetcht1, prefetcht2 */
    ACCESS_PREFETCH_EXCLUSIVE, /* prefetchw, prefetchwt1 */
    ACCESS_FLUSH,              /* from format 3 on. Takes the line out of every cache */
    ACCESS_WRITE_BACK,         /* writes it to memory if it is dirty, and leaves the copies */
    ACCESS_RESTORE, /* a load and a store of the processor's state, as by xrstor and xsave */
    ACCESS_SAVE,
    ACCESS_KINDS,
};

static inline bool access_is_prefetch(uint32_t kind)
{
    return kind >= ACCESS_PREFETCH && kind <= ACCESS_PREFETCH_EXCLUSIVE;
}

/* For one who does not care how the address was found. */
static inline enum access_kind access_effect(uint32_t kind)
{
    return kind == ACCESS_RESTORE ? ACCESS_LOAD
           : kind == ACCESS_SAVE  ? ACCESS_STORE
                                  : (enum access_kind)kind;
}

enum definition_kind {
    DEFINITION_X86,
    /* No code, and no fetch. An instruction with an access is just that access; any other is an
       independent one-cycle operation. */
    DEFINITION_PLAIN,
    /* No code, and no fetch. Every instruction is a fence. */
    DEFINITION_FENCE,
    /* No code, but an outline of each instruction. Only in the scratch file of an import. */
    DEFINITION_OUTLINED,
    DEFINITION_KINDS,
};

struct access {
    uint16_t instruction; /* index in the block; never falls from one access to the next */
    uint16_t size_bytes;  /* 1 to ACCESS_MAX_BYTES */
    uint32_t kind;        /* an access_kind */
};

struct definition {
    enum definition_kind kind;
    uint64_t pc;
    uint32_t history_base;      /* below HISTORY_SIZE */
    uint32_t instruction_count; /* 1 to BLOCK_MAX_INSTRUCTIONS */
    uint32_t access_count;      /* 0 to BLOCK_MAX_ACCESSES */
    const struct access *accesses;
    const uint8_t *lengths; /* x86 only: bytes in each instruction, 1 to INSTRUCTION_MAX_BYTES */
    const uint8_t *code;    /* x86 only: the instructions, back to back */
    const struct outline *outlines; /* outlined only */
};

/* An upper bound on the words of one encoded definition. */
#define DEFINITION_MAX_WORDS                                                                       \
    (8 + 2 * BLOCK_MAX_ACCESSES + BLOCK_MAX_INSTRUCTIONS * (INSTRUCTION_MAX_BYTES + 1) / 4)

/* Returns the number of words written. Needs nothing but memcpy and memset: producers link it. */
size_t definition_encode(const struct definition *definition, uint32_t *words);

/*
 * Reads and checks the definition at the start of `words`, which *definition then points into.
 * Returns the number of words it took, or 0 if it is malformed or cut short.
 */
size_t definition_decode(const uint32_t *words, size_t count, struct definition *definition);

#endif
