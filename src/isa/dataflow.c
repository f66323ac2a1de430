#include "isa/dataflow.h"

/* The direction and system flags almost never change, so they make no dependency. */
#define ARITHMETIC_FLAGS                                                                           \
    (ZYDIS_CPUFLAG_CF | ZYDIS_CPUFLAG_PF | ZYDIS_CPUFLAG_AF | ZYDIS_CPUFLAG_ZF |                   \
     ZYDIS_CPUFLAG_SF | ZYDIS_CPUFLAG_OF)

void register_list_add(struct register_list *list, uint8_t reg)
{
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->registers[i] == reg) {
            return;
        }
    }
    if (reg != REGISTER_NONE && list->count < REGISTER_LIST_MAX) {
        list->registers[list->count++] = reg;
    }
}

/* REGISTER_NONE for what is not tracked as an operand: rip, flags, segments, control registers. */
static uint8_t map_register(ZydisRegister reg)
{
    if (reg == ZYDIS_REGISTER_X87STATUS ||
        (reg >= ZYDIS_REGISTER_ST0 && reg <= ZYDIS_REGISTER_ST7) ||
        (reg >= ZYDIS_REGISTER_MM0 && reg <= ZYDIS_REGISTER_MM7)) {
        return REGISTER_X87;
    }
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg);
    if (whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15) {
        return (uint8_t)(REGISTER_GENERAL + (whole - ZYDIS_REGISTER_RAX));
    }
    if (whole >= ZYDIS_REGISTER_ZMM0 && whole <= ZYDIS_REGISTER_ZMM15) {
        return (uint8_t)(REGISTER_VECTOR + (whole - ZYDIS_REGISTER_ZMM0));
    }
    return REGISTER_NONE;
}

/* True if some of the old value can survive a write to this register. */
static bool is_merged(const ZydisDecodedInstruction *info, const ZydisDecodedOperand *operand)
{
    if ((operand->actions & ZYDIS_OPERAND_ACTION_CONDWRITE) != 0) {
        return true;
    }
    switch (ZydisRegisterGetClass(operand->reg.value)) {
    case ZYDIS_REGCLASS_GPR8:
    case ZYDIS_REGCLASS_GPR16:
        return true;
    case ZYDIS_REGCLASS_XMM:
        return info->encoding == ZYDIS_INSTRUCTION_ENCODING_LEGACY && operand->size < 128;
    default:
        return map_register(operand->reg.value) == REGISTER_X87;
    }
}

/* True for an update of rsp that a stack engine makes in the front end. */
static bool is_stack_update(const ZydisDecodedInstruction *info, const ZydisDecodedOperand *operand)
{
    ZydisInstructionCategory category = info->meta.category;
    return operand->reg.value == ZYDIS_REGISTER_RSP &&
           operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
           (category == ZYDIS_CATEGORY_PUSH || category == ZYDIS_CATEGORY_POP ||
            category == ZYDIS_CATEGORY_CALL || category == ZYDIS_CATEGORY_RET);
}

static void add_register(struct dataflow *flow, const ZydisDecodedInstruction *info,
                         const ZydisDecodedOperand *operand)
{
    uint8_t reg = map_register(operand->reg.value);
    if (is_stack_update(info, operand)) {
        return;
    }
    /* Whatever a string instruction names besides its accumulator is a pointer or its count. */
    if (info->meta.category == ZYDIS_CATEGORY_STRINGOP && reg != REGISTER_GENERAL) {
        register_list_add(&flow->stepped, reg);
        return;
    }
    if (operand_is_written(operand)) {
        register_list_add(&flow->destinations, reg);
    }
    if (operand_is_read(operand) || (operand_is_written(operand) && is_merged(info, operand))) {
        register_list_add(&flow->sources, reg);
    }
}

static void address_list_add(struct address_list *list, struct address address)
{
    if (list->count < DATAFLOW_MAX_ADDRESSES) {
        list->addresses[list->count++] = address;
    }
}

static void add_memory(struct dataflow *flow, const ZydisDecodedInstruction *info,
                       const ZydisDecodedOperand *operand)
{
    struct address address = {map_register(operand->mem.base), map_register(operand->mem.index)};
    if (!operand_is_memory(operand)) {
        register_list_add(&flow->sources, address.base);
        register_list_add(&flow->sources, address.index);
        return;
    }
    if (operand_is_read(operand)) {
        address_list_add(&flow->reads, address);
    }
    if (operand_is_written(operand)) {
        address_list_add(&flow->writes, address);
    }
    if (info->meta.category == ZYDIS_CATEGORY_STRINGOP) {
        register_list_add(&flow->stepped, address.base);
    }
}

static void add_flags(struct dataflow *flow, const ZydisDecodedInstruction *info)
{
    const ZydisAccessedFlags *flags = info->cpu_flags;
    if (flags == NULL) {
        return;
    }
    /* `repe cmps` tests only the flag that it has just set. */
    if ((flags->tested & ARITHMETIC_FLAGS) != 0 && info->meta.category != ZYDIS_CATEGORY_STRINGOP) {
        register_list_add(&flow->sources, REGISTER_FLAGS);
    }
    /* Flags that are merely left undefined, as by div, have no reader. */
    if (((flags->modified | flags->set_0 | flags->set_1) & ARITHMETIC_FLAGS) != 0) {
        register_list_add(&flow->destinations, REGISTER_FLAGS);
    }
}

struct dataflow instruction_dataflow(const struct instruction *instruction,
                                     const struct classification *classification)
{
    const ZydisDecodedInstruction *info = &instruction->info;
    struct dataflow flow = {0};
    if (classification->kind == UOP_SYSCALL) {
        /* The call's number and its result; being a fence orders the rest. */
        register_list_add(&flow.sources, REGISTER_GENERAL);
        register_list_add(&flow.destinations, REGISTER_GENERAL);
        return flow;
    }
    bool is_idle = classification->kind == UOP_NOP && !classification->is_constant;
    for (uint32_t i = 0; i < info->operand_count; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];
        if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
            add_memory(&flow, info, operand);
        } else if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER && !is_idle) {
            add_register(&flow, info, operand);
        }
    }
    add_flags(&flow, info);
    if (classification->is_constant || is_idle) {
        flow.sources.count = 0;
    }
    return flow;
}
