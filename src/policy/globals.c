#include "policy/globals.h"

#include <stdio.h>
#include <string.h>

#include <gelf.h>

#include "base/bits.h"
#include "base/error.h"

/* The compiler's own start-up code has one word in each of .data and .bss. */
#define RUNTIME_BYTES 8

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool is_runtime_variable(const char *name)
{
    static const char *const starts[] = {"__", "completed.", "DW.ref.", "_ZStL8__ioinit"};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (starts_with(name, starts[i])) {
            return true;
        }
    }
    return false;
}

static bool holds_variables(Elf *elf, Elf_Scn *section, GElf_Shdr *header)
{
    size_t names;
    const char *name = gelf_getshdr(section, header) != NULL && elf_getshdrstrndx(elf, &names) == 0
                           ? elf_strptr(elf, names, header->sh_name)
                           : NULL;
    return name != NULL && (strcmp(name, ".data") == 0 || strcmp(name, ".bss") == 0);
}

static const char *find_symbol(Elf *elf, Elf_Scn *table, size_t names)
{
    Elf_Data *data = elf_getdata(table, NULL);
    GElf_Sym symbol;
    for (int i = 0; data != NULL && gelf_getsym(data, i, &symbol) != NULL; i++) {
        const char *name = elf_strptr(elf, names, symbol.st_name);
        GElf_Shdr header;
        if (name != NULL && symbol.st_size > 0 && !is_runtime_variable(name) &&
            holds_variables(elf, elf_getscn(elf, symbol.st_shndx), &header)) {
            return name;
        }
    }
    return "";
}

/* Loading a file that is cut short would end in a SIGBUS. */
static bool check_segments(Elf *elf, size_t size, struct phasim_error *error)
{
    GElf_Ehdr header;
    if (gelf_getehdr(elf, &header) == NULL || header.e_type != ET_DYN) {
        return error_fail(error, "it is not a shared object; build it with cc -shared -fPIC");
    }
    for (int i = 0; i < header.e_phnum; i++) {
        GElf_Phdr segment;
        if (gelf_getphdr(elf, i, &segment) == NULL || segment.p_offset + segment.p_filesz > size) {
            return error_fail(error, "the file is cut short");
        }
        if (segment.p_type == PT_TLS) {
            return error_fail(error, "it has a thread-local variable, but any host thread may call "
                                     "a module; keep that variable in unit->state");
        }
    }
    return true;
}

bool globals_find(void *image, size_t size, char *name, size_t name_bytes,
                  struct phasim_error *error)
{
    elf_version(EV_CURRENT);
    Elf *elf = elf_memory(image, size);
    bool ok = check_segments(elf, size, error);
    const char *found = NULL;
    bool has_data = false;
    for (Elf_Scn *section = NULL; ok && (section = elf_nextscn(elf, section)) != NULL;) {
        GElf_Shdr header = {0};
        has_data |= holds_variables(elf, section, &header) && header.sh_size > RUNTIME_BYTES;
        found = header.sh_type == SHT_SYMTAB ? find_symbol(elf, section, header.sh_link) : found;
    }
    snprintf(name, name_bytes, "%s", found != NULL ? found : has_data ? "with no name" : "");
    elf_end(elf);
    return ok;
}
