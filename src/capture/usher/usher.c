/*
 * The usher starts a program under the producer. It runs natively, with the job's shared memory
 * among its descriptors.
 *
 * phasim starts it as `phasim-usher SOCKET PROGRAM [ARG...]`, and it then leaves a warden behind.
 * A process of the job starts it in place of an exec, with the arguments that are meant for the
 * program, whose path is in that process's entry.
 */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture/command_lines.h"
#include "capture/segment.h"
#include "capture/usher/warden.h"

#define EXIT_CANNOT_RUN 126

/* -1 if there is none. */
static int find_segment(void)
{
    static const char wanted[] = "/memfd:" SEGMENT_NAME " ";
    int fd = -1;
    DIR *folder = opendir("/proc/self/fd");
    for (struct dirent *entry; folder != NULL && (entry = readdir(folder)) != NULL;) {
        char target[sizeof wanted] = "";
        if (readlinkat(dirfd(folder), entry->d_name, target, sizeof target - 1) > 0 &&
            strcmp(target, wanted) == 0) {
            fd = (int)strtol(entry->d_name, NULL, 10);
        }
    }
    if (folder != NULL) {
        closedir(folder);
    }
    return fd;
}

static struct job_process *begin_job(struct job_state *job, const char *socket_number)
{
    atomic_store(&job->warden_pid, (uint32_t)getpid());
    warden_begin((int)strtol(socket_number, NULL, 10));
    struct job_process *first = &job->processes[0];
    atomic_store(&first->pid, (uint32_t)getpid());
    atomic_store(&job->process_count, 1);
    atomic_store(&job->space_count, 1);
    atomic_store(&first->is_live, true);
    return first;
}

static void describe(struct job_process *process, const struct executable *executable)
{
    char *command = quote_command(executable->argv);
    memset(process->text, 0, sizeof process->text);
    int length = snprintf(process->text, sizeof process->text, "%.64s", basename(executable->name));
    snprintf(process->text + length + 1, sizeof process->text - (size_t)length - 1, "%s",
             command != NULL ? command : "");
    free(command);
}

/* The producer would run it without its owner's rights. */
static bool is_privileged(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 &&
           (((status.st_mode & S_ISUID) != 0 && status.st_uid != geteuid()) ||
            ((status.st_mode & S_ISGID) != 0 && status.st_gid != getegid()));
}

/* Returns only if the producer cannot run it. */
static void start_traced(struct job_state *job, struct job_process *process, const char *path,
                         char *const argv[], int fd)
{
    bool is_first = process->next_path[0] == '\0';
    struct executable executable;
    struct phasim_error error;
    if (!executable_open(&executable, path, argv, &error)) {
        return;
    }
    if ((is_first || !is_privileged(executable.path)) &&
        realpath(executable.path, process->path) != NULL) {
        process->is_static = executable.is_static;
        if (!is_first || executable.script_path[0] != '\0') {
            describe(process, &executable);
        }
        become_producer(&job->kit, &executable, fd);
    }
    executable_destroy(&executable);
}

int main(int argc, char **argv)
{
    int fd = find_segment();
    struct segment *segment =
        mmap(NULL, sizeof *segment, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (segment == MAP_FAILED) {
        fprintf(stderr, "phasim-usher: %s\n",
                fd < 0 ? "only phasim can start this" : strerror(errno));
        return EXIT_CANNOT_RUN;
    }
    struct job_state *job = &segment->job;
    if (job_entries_in_use(job) == 0 && argc > 2) {
        start_traced(job, begin_job(job, argv[1]), argv[2], argv + 2, fd);
        return EXIT_CANNOT_RUN;
    }
    struct job_process *process = job_find_process(job, (uint32_t)getpid());
    if (process == NULL) {
        return EXIT_CANNOT_RUN;
    }
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", process->next_path);
    start_traced(job, process, path, argc > 0 ? argv : (char *[]){path, NULL}, fd);

    atomic_fetch_add(&job->unfollowed_execs, 1);
    atomic_store(&process->has_left, true);
    job_suspect_ending(job, process);
    close(fd);
    execv(path, argv);
    fprintf(stderr, "%s: %s\n", path, strerror(errno));
    return EXIT_CANNOT_RUN;
}
