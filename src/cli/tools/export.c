#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/files.h"
#include "export/export.h"
#include "trace/reader.h"

#define THREAD_MARK "{thread}"
#define NO_THREAD UINT64_MAX

struct task {
    const struct options *options;
    struct export_request request; /* but for its path */
    uint64_t thread;
    const char *mark; /* THREAD_MARK within the output's name, or NULL */
    uint32_t file_count;
    uint64_t most_instructions; /* of any thread that was read */
};

static const struct own_option own_options[] = {
    {"output", "FILE", "write here; " THREAD_MARK " in the name gives each thread a file", 'o'},
    {"format", "NAME", "champsim, din or xdin (default: by the output's name)", 0},
    {"input-format", "NAME", TRACE_FORMAT_NAMES, 0},
    {"thread", "N", "the thread to write (default: the first)", 0},
    {"skip", "N", "pass over a thread's first N instructions", 0},
    {"limit", "N", "write at most N instructions of a thread", 0},
    {0},
};

static bool choose_format(struct task *task, const char *output, struct phasim_error *error)
{
    const char *name = options_text(task->options, "format");
    enum trace_format format;
    bool is_known = trace_format_parse(name, &format, error);
    if (is_known && format == FORMAT_AUTO) {
        format = trace_format_of_path(output);
    }
    task->request.format = format;
    if (format == FORMAT_CHAMPSIM || format == FORMAT_DIN || format == FORMAT_EXTENDED_DIN) {
        return true;
    }
    return name != NULL
               ? error_usage(error, "export writes champsim, din or xdin, not '%.80s'", name)
               : error_usage(error, "%s does not end in .champsim, .din or .xdin: give --format",
                             output);
}

static bool read_options(struct task *task, struct phasim_error *error)
{
    const struct options *options = task->options;
    const char *output = options_text(options, "output");
    if (options->operand_count != 1 || output == NULL) {
        return error_usage(error, "export needs one trace and an output: "
                                  "phasim export [OPTIONS] FILE -o OUTPUT");
    }
    task->mark = strstr(output, THREAD_MARK);
    return choose_format(task, output, error) &&
           options_number(options, "thread", 0, TRACE_MAX_THREADS - 1, &task->thread, error) &&
           options_number(options, "skip", 0, INT64_MAX, &task->request.skip_instructions, error) &&
           options_number(options, "limit", 1, INT64_MAX, &task->request.limit_instructions,
                          error) &&
           (strcmp(output, "-") != 0 || task->request.format != FORMAT_CHAMPSIM ||
            !isatty(STDOUT_FILENO) ||
            error_usage(error, "will not write a binary trace to a terminal"));
}

/* The caller frees it. NULL if memory runs out. */
static char *path_for(const struct task *task, uint32_t thread)
{
    const char *output = options_text(task->options, "output");
    if (task->mark == NULL) {
        return strdup(strcmp(output, "-") == 0 ? "/dev/stdout" : output);
    }
    char *path;
    return asprintf(&path, "%.*s%" PRIu32 "%s", (int)(task->mark - output), output, thread,
                    task->mark + strlen(THREAD_MARK)) < 0
               ? NULL
               : path;
}

static void report(const struct task *task, const char *path, uint32_t thread,
                   const struct export_counts *counts)
{
    struct phasim_error line;
    if (counts->entries > 0) {
        error_format(&line, PHASIM_ERROR_NONE,
                     "%s: %" PRIu64 " instructions of thread %" PRIu32 ", in %" PRIu64 " %s", path,
                     counts->instructions, thread, counts->entries,
                     task->request.format == FORMAT_CHAMPSIM ? "records" : "lines");
    } else {
        error_format(&line, PHASIM_ERROR_NONE, "%s: not written, as thread %" PRIu32 " has nothing",
                     path, thread);
    }
    fprintf(stderr, "%s\n", line.message);
}

/* Reads `source`, or `foreign` if that is NULL. */
static bool write_thread(struct task *task, struct foreign *foreign, struct source *source,
                         uint32_t thread, struct phasim_error *error)
{
    char *path = path_for(task, thread);
    if (path == NULL) {
        return error_no_memory(error);
    }
    struct options as_output = *task->options;
    struct export_request request = task->request;
    as_output.trace_path = request.path = path;
    struct export_counts counts;
    bool ok = files_check(&as_output, error) &&
              (source != NULL ? export_thread(source, thread, &request, &counts, error)
                              : export_foreign(foreign, &request, &counts, error));
    if (ok) {
        task->file_count += counts.entries > 0;
        task->most_instructions =
            max_u64(task->most_instructions, counts.skipped + counts.instructions);
        if (!task->options->quiet && (counts.entries > 0 || task->mark != NULL)) {
            report(task, path, thread, &counts);
        }
    }
    free(path);
    return ok;
}

static bool refuse_thread(const struct task *task, const char *name, struct phasim_error *error)
{
    return error_usage(error, "%s has no thread %" PRIu64 "; 'phasim info' lists the threads", name,
                       task->thread);
}

static bool write_threads(struct task *task, struct source *source, struct phasim_error *error)
{
    const struct footer *footer = reader_footer(source);
    for (uint32_t i = 0; i < footer->thread_count; i++) {
        uint32_t thread = footer->threads[i].stream;
        if (task->thread != NO_THREAD && task->thread != thread) {
            continue;
        }
        if (!write_thread(task, NULL, source, thread, error)) {
            return false;
        }
        if (task->thread != NO_THREAD) {
            return true;
        }
        if (task->mark == NULL && footer->thread_count > 1 && task->file_count > 0) {
            fprintf(stderr,
                    "phasim: warning: wrote only thread %" PRIu32 " of %" PRIu32
                    " threads; use --thread, or " THREAD_MARK " in the output's name\n",
                    thread, footer->thread_count);
        }
        if (task->mark == NULL) {
            return true;
        }
    }
    return task->thread == NO_THREAD || refuse_thread(task, source->name, error);
}

static bool write_files(struct task *task, struct foreign *foreign, struct phasim_error *error)
{
    if (foreign_format(foreign) != FORMAT_PHASIM) {
        return task->thread == NO_THREAD || task->thread == 0
                   ? write_thread(task, foreign, NULL, 0, error)
                   : refuse_thread(task, foreign_name(foreign), error);
    }
    struct source *source = foreign_source(foreign, error);
    if (source == NULL) {
        return false;
    }
    bool ok = write_threads(task, source, error);
    source->operations->destroy(source);
    return ok;
}

static bool refuse_nothing(const struct task *task, const char *name, struct phasim_error *error)
{
    uint64_t skip = task->request.skip_instructions;
    if (skip > 0 && task->most_instructions <= skip) {
        return error_fail(
            error,
            "%s: nothing to export: --skip %" PRIu64 " passes over all %" PRIu64
            " instructions. It counts within each thread; 'phasim info' lists them, and "
            "--thread chooses one",
            name, skip, task->most_instructions);
    }
    return error_fail(error, "%s: nothing to export: there are no fetches or accesses", name);
}

static bool execute(const struct options *options, int *status, struct phasim_error *error)
{
    (void)status;
    struct task task = {options, .request.limit_instructions = NEVER, .thread = NO_THREAD};
    enum trace_format format;
    if (!read_options(&task, error) ||
        !trace_format_parse(options_text(options, "input-format"), &format, error)) {
        return false;
    }
    struct foreign *foreign = foreign_open(options->operands[0], format, error);
    bool ok = foreign != NULL && write_files(&task, foreign, error) &&
              (task.file_count > 0 || refuse_nothing(&task, foreign_name(foreign), error));
    foreign_close(foreign);
    return ok;
}

const struct command command_export = {
    .name = "export",
    .purpose = "write a trace for ChampSim or Dinero",
    .operands = "FILE -o OUTPUT",
    .details = "Writes a thread of any trace as a ChampSim, din or extended din trace. An output\n"
               "that ends in .gz, .xz, .bz2 or .zst is compressed; '-' is standard output.\n",
    .example = "phasim export xz.trace --thread 1 --limit 10000000 -o xz.champsim.xz",
    .groups = GROUP_QUIET,
    .own_options = own_options,
    .execute = execute,
};
