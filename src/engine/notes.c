#include "engine/notes.h"

#include <inttypes.h>
#include <signal.h>

#include "base/error.h"
#include "isa/unsupported.h"

#define QEMU_LIMITS (NOTE_QEMU_THREAD | NOTE_QEMU_ROBUST)

static const struct {
    enum program_note note;
    const char *text;
} warnings[] = {
    {NOTE_FORKED,
     "started other processes, which ran but were not simulated. Their work is missing from the "
     "results. Record it again, as phasim now follows every process."},
    {NOTE_EXECUTED, "replaced itself with another program, which ran but was not simulated. Only "
                    "x86-64 programs that are not set-user-ID can be followed."},
    {NOTE_STATIC,
     "is linked statically, and its thread functions could not be found by name, "
     "so the order of its threads is approximate. Link it dynamically, or keep its symbols."},
    {NOTE_INFERRED, "waits by spinning or on futexes of its own, and ran without feedback. The "
                    "order of its threads came from the host and is approximate, so the time "
                    "may be several times too short. Run or record it with --feedback on."},
    {NOTE_TIMED_OUT,
     "has threads that slept, timed out or waited for input while others ran. "
     "Their wake-up times came from the host's clock, so the simulated time is approximate and may "
     "be far off. Use --feedback on, and give it its input in a file."},
    {NOTE_LATE_SPIN, "has a spin loop that ended some time before phasim noticed, so that wait may "
                     "be several times too long. This happens if the loop gives up unexpectedly, "
                     "or if the kernel or a wider store writes the variable that it polls. Waits "
                     "in the pthread functions do not have this error."},
    {NOTE_CACHE_CONTROL, "has copy-backs or invalidations, which were not simulated. There may be "
                         "too few misses; 'phasim cache' does count the effect of invalidations."},
    {NOTE_QEMU_THREAD, "has threads and a child process that starts a thread. This QEMU cannot run "
                       "that, and has killed the child. Use --producer valgrind."},
    {NOTE_QEMU_ROBUST, "uses a robust mutex. QEMU does not have those, so one whose owner dies is "
                       "never handed on. Use --producer valgrind."},
    {NOTE_DISMISSED,
     "left processes behind that only idled. They were killed, but their waiting may have made the "
     "simulated time too long. End them before the program exits."},
    {NOTE_UNSHARED,
     "has more than 254 shared mappings in one process. The further ones were treated as private, "
     "so their coherence traffic is missing. Use fewer and larger mappings."},
    {NOTE_POLLED,
     "has a loop that reads a clock or polls the kernel. A replay runs that loop as often as the "
     "recording did, so if the loop was waiting, the time may be several times too long. "
     "Use 'phasim run' on this machine to be sure."},
};

/* The latest such instruction is the one that killed a process, unless a handler has caught it. */
static bool warn_of_illegal_instruction(const struct source *source, struct phasim_result *result)
{
    bool has_died = source->ending.signal == SIGILL;
    for (size_t i = 0; i < result->child_count; i++) {
        has_died |= result->children[i].signal == SIGILL;
    }
    for (uint32_t id = has_died ? catalog_count(source->catalog) : 0; id-- > 0;) {
        struct definition definition;
        struct unsupported found;
        if (catalog_find(source->catalog, id, &definition) &&
            unsupported_find(&definition, &found)) {
            return result_warn(
                result,
                "%s met the instruction %s (%s) at 0x%" PRIx64 ", which phasim cannot "
                "run. Its processor is a Haswell, with AVX2 but no AVX-512. Rebuild the "
                "program and its libraries with -march=haswell, not -march=native.",
                source->name, found.mnemonic, found.extension, found.pc & ADDRESS_MASK);
        }
    }
    return true;
}

static bool warn_of_old_flushes(const struct source *source, struct phasim_result *result)
{
    struct definition definition;
    for (uint32_t id = 0; catalog_find(source->catalog, id, &definition); id++) {
        if (unsupported_has_flush(&definition)) {
            return result_warn(result,
                               "%s flushes cache lines, but is from a phasim that did not record "
                               "which. The flushes had no effect. Record it again.",
                               source->name);
        }
    }
    return true;
}

bool notes_warn(const struct source *source, struct phasim_result *result)
{
    bool is_live = source->operations->settle != NULL;
    uint32_t notes = source->ending.notes & ~(uint32_t)(is_live ? NOTE_POLLED : 0);
    bool ok = warn_of_illegal_instruction(source, result) && warn_of_old_flushes(source, result);
    for (size_t i = 0; ok && i < COUNT_OF(warnings); i++) {
        ok = (notes & warnings[i].note) == 0 ||
             result_warn(result, "%s %s", source->name, warnings[i].text);
    }
    return ok;
}

void notes_explain(uint32_t notes, struct phasim_error *error)
{
    for (size_t i = 0; i < COUNT_OF(warnings); i++) {
        if ((notes & QEMU_LIMITS & warnings[i].note) != 0) {
            error_format(error, error->kind, "%s. It %s", error->message, warnings[i].text);
        }
    }
}
