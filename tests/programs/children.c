/* The last thread starts another process, while the others work and take a lock. */
#include <sys/wait.h>
#include <unistd.h>

#include "team.h"

#define STEPS 250000

static unsigned threads;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void keep_busy(unsigned id)
{
    (void)id;
    for (unsigned round = 0; round < ROUNDS; round++) {
        work(STEPS / ROUNDS);
        pthread_mutex_lock(&mutex);
        pthread_mutex_unlock(&mutex);
    }
}

/* The child does three pieces of work. */
static void be_child(void)
{
    pthread_mutex_init(&mutex, NULL);
    work(UINT64_C(2) * STEPS);
    keep_busy(0);
    puts("child");
    fflush(stdout);
    _exit(7);
}

static void forks(unsigned id)
{
    if (id == threads - 1) {
        int status;
        pid_t child = fork();
        if (child == 0) {
            be_child();
        }
        if (waitpid(child, &status, 0) != child || WEXITSTATUS(status) != 7) {
            abort();
        }
    }
    keep_busy(id);
}

static void calls_system(unsigned id)
{
    // NOLINTNEXTLINE(cert-env33-c): it is what is tested
    if (id == threads - 1 && system("echo child; exit 7") != 7 << 8) {
        abort();
    }
    keep_busy(id);
}

static void executes(unsigned id)
{
    keep_busy(id);
    if (id == threads - 1) {
        execlp("sh", "sh", "-c", "echo child; exit 7", (char *)NULL);
        abort();
    }
}

static void fails_to_execute(unsigned id)
{
    if (id == threads - 1) {
        execl("./missing", "missing", (char *)NULL);
    }
    keep_busy(id);
}

static const struct pattern patterns[] = {
    {"fork", forks},    {"system", calls_system},
    {"exec", executes}, {"failed-exec", fails_to_execute},
    {NULL, NULL},
};

int main(int argc, char **argv)
{
    const struct pattern *pattern = choose_pattern(patterns, argc, argv, &threads);
    run_team(threads, pattern->body);
    return 0;
}
