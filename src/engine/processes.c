/* The processes of a program: what they are called, when they end, and what each has done. */
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "engine/slices/chains.h"
#include "engine/sync.h"

static const char *command_of(const struct process *process)
{
    return process->text + strlen(process->text) + 1;
}

/* The file's name in a command's first word, which may be quoted. */
static const char *first_name(const char *command, size_t *length)
{
    const char *start = command + (command[0] == '\'');
    const char *end = start + strcspn(start, command[0] == '\'' ? "'" : " ");
    const char *slash = memrchr(start, '/', (size_t)(end - start));
    start = slash != NULL ? slash + 1 : start;
    *length = (size_t)(end - start);
    return start;
}

/* Moves *entry to the list's next name, and returns its length; 0 after the last. */
static size_t next_name(const char **entry, size_t last_length)
{
    *entry += last_length;
    *entry += strspn(*entry, ", ");
    return strcspn(*entry, ", ");
}

/* A bit for each place in the list that has the name. */
static uint64_t places_of(const struct config_text *list, const char *name, size_t name_length)
{
    uint64_t places = 0;
    const char *entry = list->text;
    for (size_t length = 0, place = 0; (length = next_name(&entry, length)) > 0; place++) {
        places |= (uint64_t)(length == name_length && strncmp(entry, name, length) == 0)
                  << place % 64;
    }
    return places;
}

/* A script goes by its own name and by its interpreter's. */
static void decide_whether_simulated(struct thread *thread)
{
    const struct config_text *list = &thread->program->config->region.unsimulated;
    struct process *process = thread->process;
    size_t length;
    const char *name = first_name(command_of(process), &length);
    uint64_t places =
        places_of(list, process->text, strlen(process->text)) | places_of(list, name, length);
    thread->is_unsimulated = process->is_unsimulated = places != 0;
    thread->program->unsimulated_places |= places;
}

static void name_first(struct process *process, const struct source *source)
{
    const char *command = source->command != NULL ? source->command : "";
    size_t length;
    const char *name = first_name(command, &length);
    snprintf(process->text, PROCESS_TEXT_BYTES, "%.*s%c%s", (int)min_u64(length, 64), name, '\0',
             command);
}

bool process_adopt(struct worker *worker, struct thread *thread, const struct thread *creator,
                   uint64_t number, uint64_t cycle)
{
    struct program *program = thread->program;
    number = number == 0 && creator != NULL ? creator->process->number : number;
    if (number >= TRACE_MAX_THREADS) {
        return thread_is_malformed(thread, "it is in no process", &worker->error);
    }
    bool is_new = map_get(&program->processes, number) == NULL;
    struct process *process = thread->process =
        map_obtain(&program->processes, number, sizeof *process);
    if (process == NULL) {
        return error_no_memory(&worker->error);
    }
    if (is_new && creator != NULL) {
        process->number = (uint32_t)number;
        process->parent = creator->process->number;
        process->start_time = process->end_time = region_clock(worker->engine, cycle);
        memcpy(process->text, creator->process->text, sizeof process->text);
    } else if (is_new) {
        name_first(process, program->source);
    }
    process->has_exited &= process->live_count > 0;
    process->live_count++;
    decide_whether_simulated(thread);
    return true;
}

void process_take_instructions(struct thread *thread)
{
    atomic_fetch_add_explicit(&thread->process->instructions, thread->instructions,
                              memory_order_relaxed);
    thread->instructions = 0;
}

void process_lose_thread(struct engine *engine, struct thread *thread, uint64_t cycle)
{
    struct process *process = thread->process;
    process->live_count--;
    /* An exit ends the threads that wait, though the engine may let them go only much later. */
    if (!process->has_exited) {
        process->end_time = max_u64(process->end_time, region_clock(engine, cycle));
    }
    process_take_instructions(thread);
}

enum step process_rename(struct worker *worker, struct cpu *cpu)
{
    struct thread *thread = cpu->thread;
    const struct event *event = &thread->wait.event;
    char *text = thread->process->text;
    if (event->number > PROCESS_TEXT_BYTES - EVENT_TEXT_BYTES) {
        thread_is_malformed(thread, "a process's name is too long", &worker->error);
        return STEP_FAILED;
    }
    memset(text + event->number, 0, PROCESS_TEXT_BYTES - event->number);
    memcpy(text + event->number, (const uint64_t[]){event->object, event->order, event->after},
           EVENT_TEXT_BYTES);
    decide_whether_simulated(thread);
    return STEP_GOES_ON;
}

enum step process_end(struct worker *worker, struct cpu *cpu)
{
    struct scheduler *scheduler = &worker->engine->scheduler;
    const struct event *event = &cpu->thread->wait.event;
    struct process *process = map_get(&cpu->thread->program->processes, event->number);
    if (process == NULL) {
        return STEP_GOES_ON;
    }
    uint64_t cycle = chip_cycle(&cpu->core);
    process->has_exited = true;
    process->exit_code = (int)(event->order & 0xff);
    process->signal = (int)(event->after & 0x7f);
    if (process->live_count > 0) {
        process->end_time = max_u64(process->end_time, region_clock(worker->engine, cycle));
    }
    for (size_t i = 0; i < scheduler->live_count; i++) {
        struct thread *thread = scheduler->live[i];
        if (thread->process != process || thread->state != THREAD_BLOCKED) {
            continue;
        }
        if (thread->wait.kind == WAIT_FOREVER) {
            chain_follow(worker->engine, thread, cpu->thread, cycle);
            scheduler_wake(worker, thread, cycle);
        } else {
            gate_release(worker, thread, VERDICT_GO);
        }
    }
    return STEP_GOES_ON;
}

/* ---- Results ---- */

static int compare_numbers(const void *left, const void *right)
{
    uint32_t a = (*(const struct process *const *)left)->number;
    uint32_t b = (*(const struct process *const *)right)->number;
    return (a > b) - (a < b);
}

static void describe(const struct process *process, uint64_t end_time, struct program_result *out)
{
    end_time = process->live_count > 0 && !process->has_exited
                   ? end_time
                   : min_u64(process->end_time, end_time);
    out->start_cycle = min_u64(process->start_time, end_time);
    out->cycles = end_time - out->start_cycle;
    out->instructions = process->instructions;
    out->is_unsimulated = process->is_unsimulated;
}

static bool describe_first(const struct phasim_result *result, const struct program *program,
                           const struct process *process, struct program_result *out)
{
    describe(process, result->cycles, out);
    if (config_has_region(&result->config)) {
        out->cycles = program->region.cycles;
    }
    out->ipc_in_mix =
        (double)program->region.simulated / (double)max_u64(program->region.cycles, 1);
    struct process first = {0};
    name_first(&first, program->source);
    return strcmp(first.text, process->text) == 0 ||
           (out->executable = strdup(process->text)) != NULL;
}

/* `sorted` has all the program's processes, of which the first is the program's own. */
static bool describe_children(const struct program *program, const struct process *const *sorted,
                              size_t program_count, struct phasim_result *result)
{
    size_t count = program->processes.count;
    size_t first_place = program_count + result->child_count;
    for (size_t i = 1; i < count; i++) {
        const struct process *process = sorted[i];
        const struct process *key = &(struct process){.number = process->parent};
        const struct process *const *parent =
            bsearch(&key, sorted, count, sizeof(const struct process *), compare_numbers);
        struct program_result *out = &result->children[result->child_count++];
        *out = (struct program_result){.name = strdup(process->text),
                                       .command = strdup(command_of(process)),
                                       .exit_code = process->exit_code,
                                       .signal = process->signal,
                                       .parent = parent == NULL || parent == sorted
                                                     ? program->index
                                                     : first_place + (size_t)(parent - sorted) - 1};
        describe(process, result->cycles, out);
        if (out->name == NULL || out->command == NULL) {
            return false;
        }
    }
    return true;
}

static bool warn_of_unused_names(const struct program *programs, uint32_t program_count,
                                 struct phasim_result *result)
{
    uint64_t places = 0;
    for (uint32_t i = 0; i < program_count; i++) {
        places |= programs[i].unsimulated_places;
    }
    bool ok = true;
    const char *entry = result->config.region.unsimulated.text;
    for (size_t length = 0, place = 0; ok && (length = next_name(&entry, length)) > 0; place++) {
        ok = (places >> place % 64 & 1) != 0 ||
             result_warn(result, "--unsimulated names %.*s, but no program of that name ran.",
                         (int)length, entry);
    }
    return ok;
}

bool processes_report(const struct program *programs, uint32_t program_count,
                      struct phasim_result *result)
{
    size_t total = 0;
    for (uint32_t i = 0; i < program_count; i++) {
        total += programs[i].processes.count;
    }
    result->children = calloc(total + 1, sizeof *result->children);
    const struct process **sorted = calloc(total + 1, sizeof(const struct process *));
    bool ok = result->children != NULL && sorted != NULL;
    for (uint32_t i = 0; ok && i < program_count; i++) {
        const struct program *program = &programs[i];
        size_t count = 0;
        for (size_t j = 0; j < program->processes.capacity; j++) {
            if (program->processes.entries[j].value != NULL) {
                sorted[count++] = program->processes.entries[j].value;
            }
        }
        qsort(sorted, count, sizeof(const struct process *), compare_numbers);
        ok = count == 0 || (describe_first(result, program, sorted[0], &result->programs[i]) &&
                            describe_children(program, sorted, program_count, result));
    }
    free(sorted);
    return ok && warn_of_unused_names(programs, program_count, result);
}
