#include "stats/ending.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/bits.h"

static const struct {
    const char *name;
    int number;
    bool crash; /* the program's own fault, not sent from outside */
} signals[] = {
    {"SIGSEGV", SIGSEGV, true},  {"SIGBUS", SIGBUS, true},    {"SIGILL", SIGILL, true},
    {"SIGFPE", SIGFPE, true},    {"SIGABRT", SIGABRT, true},  {"SIGTRAP", SIGTRAP, true},
    {"SIGSYS", SIGSYS, true},    {"SIGHUP", SIGHUP, false},   {"SIGINT", SIGINT, false},
    {"SIGQUIT", SIGQUIT, false}, {"SIGKILL", SIGKILL, false}, {"SIGTERM", SIGTERM, false},
    {"SIGPIPE", SIGPIPE, false}, {"SIGALRM", SIGALRM, false}, {"SIGUSR1", SIGUSR1, false},
    {"SIGUSR2", SIGUSR2, false}, {"SIGXCPU", SIGXCPU, false}, {"SIGXFSZ", SIGXFSZ, false},
};

struct ending_text ending_describe(const struct program_result *program, bool simulated)
{
    const char *kept = simulated ? "the results run" : "the trace runs";
    struct ending_text out;

    if (program->signal == 0) {
        snprintf(out.text, sizeof out.text, "exited with status %d", program->exit_code);
        return out;
    }
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        if (signals[i].number == program->signal) {
            snprintf(out.text, sizeof out.text, "%s %s (signal %d, %s); %s up to %s",
                     signals[i].crash ? "crashed with" : "was killed by", signals[i].name,
                     program->signal, strsignal(program->signal), kept,
                     signals[i].crash ? "the crash" : "that point");
            return out;
        }
    }
    snprintf(out.text, sizeof out.text, "was killed by signal %d; %s up to that point",
             program->signal, kept);
    return out;
}

int ending_exit_status(const struct program_result *program)
{
    return program->signal != 0 ? 128 + program->signal : program->exit_code;
}
