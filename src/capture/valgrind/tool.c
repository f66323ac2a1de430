/* The tool's entry points, and its options. Without --segment, it only says that it would work. */
#include "capture/valgrind/tool.h"

#include <stdlib.h>
#include <unistd.h>

#include "capture/tracer/tracer.h"

/* Of a translation, for Valgrind to size its cache by. */
#define TRANSLATION_BYTES 400

static struct {
    const char *segment_fd;
    const char *zydis_path;
    const char *name;
} options = {.zydis_path = "", .name = ""};

/*
 * The linker puts this in place of the core's reader of debug information. Nothing here needs that,
 * it can take longer than the program, and it gives up on formats newer than itself.
 */
ULong skip_debug_information(Addr address, Bool is_own,
                             Int fd) __asm__("__wrap_vgPlain_di_notify_mmap");
ULong skip_debug_information(Addr address, Bool is_own, Int fd)
{
    (void)address, (void)is_own, (void)fd;
    return 0;
}

static bool take(const char *argument, const char *name, const char **value)
{
    bool matches = VG_(strncmp)(argument, name, strlen(name)) == 0;
    *value = matches ? argument + strlen(name) : *value;
    return matches;
}

static Bool take_option(const HChar *argument)
{
    return take(argument, "--segment=", &options.segment_fd) ||
           take(argument, "--zydis=", &options.zydis_path) ||
           take(argument, "--name=", &options.name);
}

static void print_usage(void)
{
    VG_(printf)("    This tool is started by phasim --producer valgrind.\n");
}

static void on_fork_in_child(ThreadId tid)
{
    (void)tid;
    process_forget_parent();
}

static void owe_ending(bool owes)
{
    if (job_find_process(tracer.job, tracer.pid) == tracer.job->processes) {
        atomic_store(&tracer.segment->owes_ending, owes);
    }
}

static void start(void)
{
    if (!zydis_load(options.zydis_path)) {
        VG_(printf)("cannot load %s\n", options.zydis_path);
        _exit(EXIT_FAILURE);
    }
    if (options.segment_fd == NULL) {
        _exit(PROBE_EXIT_STATUS);
    }
    if (!tracer_open((int)VG_(strtoll10)(options.segment_fd, NULL))) {
        _exit(EXIT_FAILURE);
    }
    tracer_note(NOTE_VALGRIND);
    owe_ending(true);
    process_restore_start(options.name);
    VG_(atfork)(NULL, NULL, on_fork_in_child);

    /* A translation is then one basic block, and every register and load is where it was. */
    VexControl *control = &VG_(clo_vex_control);
    control->guest_chase = False;
    control->iropt_unroll_thresh = 0;
    control->iropt_register_updates_default = VexRegUpdAllregsAtEachInsn;
    VG_(clo_px_file_backed) = VexRegUpdAllregsAtEachInsn;
}

static void finish(Int status)
{
    (void)status;
    owe_ending(false);
}

__attribute__((no_stack_protector)) static void describe(void)
{
    libc_start_thread(VG_INVALID_THREADID);
    VG_(details_name)("phasim");
    VG_(details_version)(PACKAGE_VERSION);
    VG_(details_description)("the tracer of a many-core simulator");
    VG_(details_copyright_author)("Part of phasim.");
    VG_(details_bug_reports_to)("phasim's maintainers");
    VG_(details_avg_translation_sizeB)(TRANSLATION_BYTES);
    VG_(basic_tool_funcs)(start, instrument, finish);
    VG_(needs_command_line_options)(take_option, print_usage, print_usage);
    run_register_callbacks();
}

VG_DETERMINE_INTERFACE_VERSION(describe)
