#include "isa/block.h"

#include <stdlib.h>

#include <criterion/criterion.h>

#include "base/bits.h"
#include "hex.h"

/* Spaces separate the instructions. */
static struct block *decode(const char *hex, const struct access *accesses, uint32_t access_count)
{
    uint8_t code[64];
    uint8_t lengths[8];
    struct definition definition = {.pc = 0x1000,
                                    .history_base = 7,
                                    .access_count = access_count,
                                    .accesses = accesses,
                                    .lengths = lengths,
                                    .code = code};
    for (uint32_t used = 0; *hex != '\0'; used += lengths[definition.instruction_count++]) {
        lengths[definition.instruction_count] = hex_read(&hex, code + used);
    }
    struct block *block = block_decode(&definition);
    cr_assert_not_null(block);
    return block;
}

static void expect_branch(const char *hex, enum branch_kind expected)
{
    struct block *block = decode(hex, NULL, 0);
    cr_expect_eq(block->branch, expected, "%s", hex);
    free(block);
}

/* `kinds` ends with UOP_KINDS. */
static void expect_kinds(const struct block *block, const enum uop_kind *kinds)
{
    uint32_t count = 0;
    for (; kinds[count] != UOP_KINDS; count++) {
        cr_assert_lt(count, block->uop_count);
        cr_expect_eq(block->uops[count].kind, kinds[count], "micro-op %u", count);
    }
    cr_expect_eq(block->uop_count, count);
}

Test(isa_block, the_header_describes_the_definition)
{
    const struct access load = {1, 4, ACCESS_LOAD};
    struct block *block = decode("90 8b03 75fb", &load, 1); /* nop; mov eax, [rbx]; jne */
    cr_expect_eq(block->pc, 0x1000);
    cr_expect_eq(block->code_bytes, 5);
    cr_expect_eq(block->instruction_count, 3);
    cr_expect_eq(block->unknown_count, 0);
    cr_expect_eq(block->access_count, 1);
    cr_expect_eq(block->history_base, 7);
    expect_kinds(block, (const enum uop_kind[]){UOP_NOP, UOP_LOAD, UOP_BRANCH, UOP_KINDS});
    free(block);
}

Test(isa_block, the_last_instruction_alone_sets_the_branch_kind)
{
    expect_branch("75fe", BRANCH_CONDITIONAL);   /* jne . */
    expect_branch("ebfe", BRANCH_JUMP);          /* jmp . */
    expect_branch("e8fbffffff", BRANCH_CALL);    /* call . */
    expect_branch("ffe0", BRANCH_INDIRECT_JUMP); /* jmp rax */
    expect_branch("ff10", BRANCH_INDIRECT_CALL); /* call [rax] */
    expect_branch("f3c3", BRANCH_RETURN);        /* rep ret */
    expect_branch("75fe 90", BRANCH_NONE);       /* jne .; nop */
    expect_branch("f3aa", BRANCH_NONE);          /* rep stosb */
    expect_branch("0f05", BRANCH_NONE);          /* syscall */
}

Test(isa_block, only_a_lone_rep_movs_or_stos_is_a_string_step)
{
    static const struct {
        const char *hex;
        bool is_step;
    } cases[] = {
        {"f3a4", true}, {"f3aa", true}, {"aa", false}, {"f3a6", false}, {"f3aa 90", false}};
    const struct access store = {0, 1, ACCESS_STORE};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct block *block = decode(cases[i].hex, &store, 1);
        cr_expect_eq(block->is_string_step, cases[i].is_step, "%s", cases[i].hex);
        free(block);
    }
}

Test(isa_block, undecodable_bytes_are_counted_and_keep_their_accesses)
{
    const struct access accesses[] = {{0, 3, ACCESS_LOAD}, {0, 5, ACCESS_STORE}};
    struct block *block = decode("06", accesses, 2);
    cr_expect_eq(block->unknown_count, 1);
    expect_kinds(block, (const enum uop_kind[]){UOP_LOAD, UOP_UNKNOWN, UOP_STORE, UOP_KINDS});
    free(block);
}

Test(isa_block, the_definition_overrides_the_decoder)
{
    /* `lock inc [rax]` as a load and a store; a load that is left out; a reported prefetch. */
    const struct access accesses[] = {
        {0, 4, ACCESS_LOAD}, {0, 4, ACCESS_STORE}, {2, 64, ACCESS_PREFETCH}};
    struct block *block = decode("f0ff00 8b03 0f1808", accesses, 3);
    expect_kinds(block, (const enum uop_kind[]){UOP_LOAD, UOP_ALU, UOP_STORE, UOP_ALU, UOP_PREFETCH,
                                                UOP_KINDS});
    free(block);
}

Test(isa_block, plain_instructions_have_no_registers_and_no_code)
{
    const struct access accesses[] = {{1, 8, ACCESS_LOAD}, {2, 4, ACCESS_STORE}};
    struct definition definition = {
        .kind = DEFINITION_PLAIN, .instruction_count = 3, .access_count = 2, .accesses = accesses};
    struct block *block = block_decode(&definition);
    cr_assert_not_null(block);
    cr_expect_eq(block->code_bytes, 0);
    expect_kinds(block, (const enum uop_kind[]){UOP_ALU, UOP_LOAD, UOP_STORE, UOP_KINDS});
    const uint8_t none[] = {REGISTER_NONE, REGISTER_NONE, REGISTER_NONE};
    for (uint32_t i = 0; i < 3; i++) {
        cr_expect_arr_eq(block->uops[i].sources, none, sizeof none);
        cr_expect_eq(block->uops[i].destinations[0], REGISTER_DISCARD);
    }
    free(block);
}

Test(isa_block, every_instruction_of_a_fence_definition_is_a_fence)
{
    struct definition definition = {.kind = DEFINITION_FENCE, .instruction_count = 2};
    struct block *block = block_decode(&definition);
    cr_assert_not_null(block);
    cr_expect_eq(block->code_bytes, 0);
    expect_kinds(block, (const enum uop_kind[]){UOP_FENCE, UOP_FENCE, UOP_KINDS});
    free(block);
}
