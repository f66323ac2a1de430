/*
 * Any access may fault, so QEMU has every register stored before one, as at the ends of a block.
 * Between two such points it stores each register once, straight after the last instruction that
 * writes it. So at a prefetch most registers can simply be read. The exception is one that has been
 * written since the last point, and will be again before the next. Its value is worked out from the
 * last point, through the integer instructions that addresses are made with.
 *
 * A load among those is read again at the prefetch, so a write by another thread in that instant is
 * seen early. An address is lost if it comes from another kind of instruction (cmov, popcnt, a
 * write to part of a register) whose result is overwritten before the block's next load or store.
 */
#include "capture/plugin/formula.h"

#include "capture/tracer/memory.h"
#include "isa/instruction.h"

/* A value is the index of its term. */
#define UNKNOWN 0

/* In a set of registers. */
#define MEMORY GUEST_REGISTERS

_Static_assert(FORMULA_DRAFT_TERMS - 1 <= UINT16_MAX, "a value holds any term's index");

struct derivation {
    const struct definition *definition;
    struct formula *formula;
    uint16_t registers[GUEST_REGISTERS];
    uint16_t loaded;
    struct instruction instruction; /* that is being followed */
    uint64_t next_pc;
};

static uint16_t append(struct derivation *derivation, struct term term)
{
    struct formula *formula = derivation->formula;
    if (formula->term_count == FORMULA_DRAFT_TERMS) {
        return UNKNOWN;
    }
    formula->terms[formula->term_count] = term;
    return (uint16_t)formula->term_count++;
}

static uint16_t leaf(struct derivation *derivation, enum term_kind kind, uint64_t number)
{
    return append(derivation, (struct term){.kind = (uint8_t)kind, .number = number});
}

static uint16_t combine(struct derivation *derivation, enum term_kind kind, uint16_t left,
                        uint16_t right)
{
    if (left == UNKNOWN || right == UNKNOWN) {
        return UNKNOWN;
    }
    return append(derivation, (struct term){.kind = (uint8_t)kind, .left = left, .right = right});
}

static uint16_t apply(struct derivation *derivation, enum term_kind kind, uint16_t value,
                      uint64_t constant)
{
    return combine(derivation, kind, value, leaf(derivation, TERM_CONSTANT, constant));
}

static uint16_t zero_extend(struct derivation *derivation, uint16_t value, uint32_t bits)
{
    return bits >= 64 ? value : apply(derivation, TERM_AND, value, (UINT64_C(1) << bits) - 1);
}

static uint16_t sign_extend(struct derivation *derivation, uint16_t value, uint32_t bits)
{
    uint16_t raised = apply(derivation, TERM_SHIFT_LEFT, value, 64 - bits);
    return apply(derivation, TERM_SHIFT_SIGNED, raised, 64 - bits);
}

/* GUEST_REGISTERS if it is no part of a general register. */
static uint32_t register_number(ZydisRegister name)
{
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    return whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15 ? whole - ZYDIS_REGISTER_RAX
                                                                      : GUEST_REGISTERS;
}

/* Here and below, bits beyond an operand's size are left for whoever needs to clear them. */
static uint16_t register_value(struct derivation *derivation, ZydisRegister name)
{
    if (name == ZYDIS_REGISTER_RIP || name == ZYDIS_REGISTER_EIP) {
        return leaf(derivation, TERM_CONSTANT, derivation->next_pc);
    }
    uint32_t number = register_number(name);
    uint16_t value = number < GUEST_REGISTERS ? derivation->registers[number] : UNKNOWN;
    bool is_high_byte = name >= ZYDIS_REGISTER_AH && name <= ZYDIS_REGISTER_BH;
    return is_high_byte ? apply(derivation, TERM_SHIFT_RIGHT, value, 8) : value;
}

static uint16_t address_value(struct derivation *derivation, const ZydisDecodedOperand *operand)
{
    uint16_t sum = leaf(derivation, TERM_CONSTANT, (uint64_t)operand->mem.disp.value);
    if (operand->mem.base != ZYDIS_REGISTER_NONE) {
        sum = combine(derivation, TERM_ADD, sum, register_value(derivation, operand->mem.base));
    }
    if (operand->mem.index != ZYDIS_REGISTER_NONE) {
        uint16_t index = register_value(derivation, operand->mem.index);
        sum = combine(derivation, TERM_ADD, sum,
                      apply(derivation, TERM_MULTIPLY, index, operand->mem.scale));
    }
    return zero_extend(derivation, sum, derivation->instruction.info.address_width);
}

static uint16_t operand_value(struct derivation *derivation, uint32_t index)
{
    const ZydisDecodedOperand *operand = &derivation->instruction.operands[index];
    switch (operand->type) {
    case ZYDIS_OPERAND_TYPE_REGISTER:
        return register_value(derivation, operand->reg.value);
    case ZYDIS_OPERAND_TYPE_IMMEDIATE:
        return leaf(derivation, TERM_CONSTANT, operand->imm.value.u);
    case ZYDIS_OPERAND_TYPE_MEMORY:
        return operand_is_memory(operand) ? derivation->loaded : address_value(derivation, operand);
    default:
        return UNKNOWN;
    }
}

/* Of the last two operands that are written out, whether there are two or three. */
static uint16_t binary_value(struct derivation *derivation, enum term_kind kind)
{
    const ZydisDecodedInstruction *info = &derivation->instruction.info;
    if (info->operand_count_visible < 2) {
        return UNKNOWN;
    }
    uint16_t left = operand_value(derivation, info->operand_count_visible - 2U);
    uint16_t right = operand_value(derivation, info->operand_count_visible - 1U);
    if (kind == TERM_SHIFT_RIGHT) {
        left = zero_extend(derivation, left, info->operand_width);
    } else if (kind == TERM_SHIFT_SIGNED) {
        left = sign_extend(derivation, left, info->operand_width);
    }
    if (kind >= TERM_SHIFT_LEFT) {
        right = apply(derivation, TERM_AND, right, info->operand_width - 1U);
    }
    return combine(derivation, kind, left, right);
}

/* What the instruction leaves in its first operand. */
static uint16_t result_value(struct derivation *derivation)
{
    const ZydisDecodedOperand *operands = derivation->instruction.operands;
    switch (derivation->instruction.info.mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
    case ZYDIS_MNEMONIC_LEA:
        return operand_value(derivation, 1);
    case ZYDIS_MNEMONIC_MOVZX:
        return zero_extend(derivation, operand_value(derivation, 1), operands[1].size);
    case ZYDIS_MNEMONIC_MOVSX:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_CDQE:
        return sign_extend(derivation, operand_value(derivation, 1), operands[1].size);
    case ZYDIS_MNEMONIC_INC:
        return apply(derivation, TERM_ADD, operand_value(derivation, 0), 1);
    case ZYDIS_MNEMONIC_DEC:
        return apply(derivation, TERM_SUBTRACT, operand_value(derivation, 0), 1);
    case ZYDIS_MNEMONIC_NEG:
        return apply(derivation, TERM_MULTIPLY, operand_value(derivation, 0), UINT64_MAX);
    case ZYDIS_MNEMONIC_NOT:
        return apply(derivation, TERM_XOR, operand_value(derivation, 0), UINT64_MAX);
    case ZYDIS_MNEMONIC_ADD:
        return binary_value(derivation, TERM_ADD);
    case ZYDIS_MNEMONIC_SUB:
        return binary_value(derivation, TERM_SUBTRACT);
    case ZYDIS_MNEMONIC_IMUL:
        return binary_value(derivation, TERM_MULTIPLY);
    case ZYDIS_MNEMONIC_AND:
        return binary_value(derivation, TERM_AND);
    case ZYDIS_MNEMONIC_OR:
        return binary_value(derivation, TERM_OR);
    case ZYDIS_MNEMONIC_XOR:
        return binary_value(derivation, TERM_XOR);
    case ZYDIS_MNEMONIC_SHL:
    case ZYDIS_MNEMONIC_SHLX:
        return binary_value(derivation, TERM_SHIFT_LEFT);
    case ZYDIS_MNEMONIC_SHR:
    case ZYDIS_MNEMONIC_SHRX:
        return binary_value(derivation, TERM_SHIFT_RIGHT);
    case ZYDIS_MNEMONIC_SAR:
    case ZYDIS_MNEMONIC_SARX:
        return binary_value(derivation, TERM_SHIFT_SIGNED);
    default:
        return UNKNOWN;
    }
}

static uint16_t written_value(struct derivation *derivation, uint32_t number)
{
    const ZydisDecodedOperand *target = &derivation->instruction.operands[0];
    if (target->type != ZYDIS_OPERAND_TYPE_REGISTER || target->size < 32 ||
        register_number(target->reg.value) != number) {
        return UNKNOWN;
    }
    return zero_extend(derivation, result_value(derivation), target->size);
}

/* Makes this the instruction that is being followed, and returns the set that it may write. */
static uint32_t visit(struct derivation *derivation, uint32_t index)
{
    const struct definition *definition = derivation->definition;
    struct instruction *instruction = &derivation->instruction;
    size_t offset = 0;
    for (uint32_t i = 0; i < index; i++) {
        offset += definition->lengths[i];
    }
    derivation->next_pc = definition->pc + offset + definition->lengths[index];
    if (!instruction_decode(definition->code + offset, definition->lengths[index], instruction)) {
        *instruction = (struct instruction){0};
        return UINT32_MAX;
    }
    uint32_t written = 0;
    for (uint32_t i = 0; i < instruction->info.operand_count; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];
        if (operand_is_written(operand) && operand_is_memory(operand)) {
            written |= UINT32_C(1) << MEMORY;
        } else if (operand_is_written(operand) && operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
                   register_number(operand->reg.value) < GUEST_REGISTERS) {
            written |= UINT32_C(1) << register_number(operand->reg.value);
        }
    }
    return written;
}

/* Finds the last point before a prefetch, and returns the instruction at the next. */
static uint32_t find_points(const struct definition *definition, uint32_t access,
                            struct formula *formula)
{
    for (uint32_t i = 0; i < definition->access_count; i++) {
        if (definition->accesses[i].kind >= ACCESS_PREFETCH) {
            continue;
        }
        if (i > access) {
            return definition->accesses[i].instruction;
        }
        formula->first_instruction = definition->accesses[i].instruction;
        formula->load = i;
    }
    return definition->instruction_count;
}

/* Follows the registers from the last point to the instruction `prefetch`. */
static void follow(struct derivation *derivation, uint32_t prefetch, uint32_t next_point)
{
    uint32_t first = derivation->formula->first_instruction;
    uint32_t written_later[BLOCK_MAX_INSTRUCTIONS] = {0};
    uint32_t written_before = 0;
    for (uint32_t i = next_point, written = 0; i-- > first;) {
        uint32_t set = visit(derivation, i);
        written_later[i] = written;
        written |= set;
        written_before |= i < prefetch ? set : 0;
    }
    for (uint32_t number = 0; number < GUEST_REGISTERS; number++) {
        enum term_kind kind = (written_before >> number & 1) != 0 ? TERM_SAVED : TERM_CURRENT;
        derivation->registers[number] = leaf(derivation, kind, number);
    }
    const struct access *load = &derivation->definition->accesses[derivation->formula->load];
    if (load->kind == ACCESS_LOAD && load->size_bytes <= sizeof(uint64_t) &&
        (written_before >> MEMORY & 1) == 0) {
        derivation->loaded = leaf(derivation, TERM_LOADED, load->size_bytes);
    }
    for (uint32_t i = first; i < prefetch; i++) {
        uint32_t set = visit(derivation, i);
        for (uint32_t number = 0; number < GUEST_REGISTERS; number++) {
            if ((set >> number & 1) != 0) {
                derivation->registers[number] = (written_later[i] >> number & 1) != 0
                                                    ? written_value(derivation, number)
                                                    : leaf(derivation, TERM_CURRENT, number);
            }
        }
        derivation->loaded = UNKNOWN;
    }
}

/* Keeps only `result`, and the terms that it is made of. */
static void prune(struct formula *formula, uint16_t result)
{
    bool is_needed[FORMULA_DRAFT_TERMS] = {false};
    is_needed[result] = true;
    for (uint32_t i = result; i > UNKNOWN; i--) {
        is_needed[formula->terms[i].left] |= is_needed[i];
        is_needed[formula->terms[i].right] |= is_needed[i];
    }
    uint16_t places[FORMULA_DRAFT_TERMS] = {0};
    formula->term_count = 0;
    for (uint32_t i = UNKNOWN + 1; i <= result; i++) {
        if (is_needed[i]) {
            struct term term = formula->terms[i];
            term.left = places[term.left];
            term.right = places[term.right];
            places[i] = (uint16_t)formula->term_count;
            formula->terms[formula->term_count++] = term;
        }
    }
}

bool formula_derive(const struct definition *definition, uint32_t access, struct formula *formula)
{
    struct derivation derivation = {.definition = definition, .formula = formula};
    *formula = (struct formula){0};
    leaf(&derivation, TERM_UNKNOWN, 0);
    uint32_t prefetch = definition->accesses[access].instruction;
    follow(&derivation, prefetch, find_points(definition, access, formula));
    visit(&derivation, prefetch);
    const ZydisDecodedOperand *operand = &derivation.instruction.operands[0];
    if (operand->mem.segment == ZYDIS_REGISTER_FS || operand->mem.segment == ZYDIS_REGISTER_GS) {
        return false;
    }
    prune(formula, address_value(&derivation, operand));
    return formula->term_count > 0 && formula->term_count <= FORMULA_MAX_TERMS;
}
