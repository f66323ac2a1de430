/* Drives Chromium through its debugging pipe. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/browser_driver.h"

/* Chromium reads commands from the first, and answers on the second. */
#define COMMAND_FD 3
#define ANSWER_FD 4

static struct {
    pid_t pid;
    int commands;
    int answers;
    json_int_t last_id;
    const char *session;
    const char *url;
    json_t *message; /* the last one */
    bool is_loaded;
} browser;

static void note_event(const char *text)
{
    const char *method = text_in(browser.message, "method");
    const json_t *event = json_object_get(browser.message, "params");

    if (strcmp(method, "Page.loadEventFired") == 0) {
        browser.is_loaded = true;
    } else if (strcmp(method, "Network.requestWillBeSent") == 0) {
        cr_expect_str_eq(text_in(json_object_get(event, "request"), "url"), browser.url);
    } else if (strcmp(method, "Runtime.exceptionThrown") == 0 ||
               strcmp(method, "Runtime.consoleAPICalled") == 0 ||
               strcmp(method, "Log.entryAdded") == 0 ||
               strcmp(method, "Page.javascriptDialogOpening") == 0) {
        cr_assert_fail("%s: %s", browser.url, text);
    }
}

static void receive(void)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);

    cr_assert_not_null(stream);
    for (char byte = browser_read_byte(browser.answers); byte != '\0';
         byte = browser_read_byte(browser.answers)) {
        fputc(byte, stream);
    }
    fclose(stream);
    json_decref(browser.message);
    browser.message = json_loads(text, JSON_ALLOW_NUL, NULL);
    note_event(text);
    free(text);
}

/* Takes over the parameters. The result lasts until the next call. */
static json_t *call(const char *method, json_t *parameters)
{
    bool is_for_page = strncmp(method, "Browser.", strlen("Browser.")) != 0;
    json_t *request =
        json_pack("{s: I, s: s, s: o*, s: s*}", "id", ++browser.last_id, "method", method, "params",
                  parameters, "sessionId", is_for_page ? browser.session : NULL);
    cr_assert_eq(json_dumpfd(request, browser.commands, JSON_COMPACT), 0);
    cr_assert_eq(write(browser.commands, "", 1), 1);
    json_decref(request);
    do {
        receive();
    } while (json_integer_value(json_object_get(browser.message, "id")) != browser.last_id);
    json_t *result = json_object_get(browser.message, "result");
    cr_assert_not_null(result, "%s: %s", method,
                       text_in(json_object_get(browser.message, "error"), "message"));
    return result;
}

/* Above the descriptors that the child's ends will take. */
static void open_pipe(int ends[2])
{
    cr_assert_eq(pipe(ends), 0);
    for (int i = 0; i < 2; i++) {
        int moved = fcntl(ends[i], F_DUPFD_CLOEXEC, ANSWER_FD + 1);
        close(ends[i]);
        ends[i] = moved;
    }
}

static void spawn(void)
{
    char *argv[] = {"chromium",
                    "--headless",
                    "--remote-debugging-pipe",
                    "--user-data-dir=.browser",
                    "--no-first-run",
                    "--disable-gpu",
                    "--disable-back-forward-cache",
                    "--disable-quic",
                    "--disable-sync",
                    "--disable-extensions",
                    "--disable-dev-shm-usage",
                    "--disable-background-networking",
                    "--disable-component-update",
                    "--host-resolver-rules=MAP * ~NOTFOUND",
                    "about:blank",
                    geteuid() == 0 ? "--no-sandbox" : NULL,
                    NULL};
    int commands[2];
    int answers[2];
    posix_spawn_file_actions_t files;

    open_pipe(commands);
    open_pipe(answers);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, commands[0], COMMAND_FD);
    posix_spawn_file_actions_adddup2(&files, answers[1], ANSWER_FD);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, LOG_FILE, O_WRONLY | O_CREAT, 0600);
    int cause = posix_spawnp(&browser.pid, argv[0], &files, NULL, argv, environ);
    posix_spawn_file_actions_destroy(&files);
    close(commands[0]);
    close(answers[1]);
    browser.commands = commands[1];
    browser.answers = answers[0];
    cr_assert_eq(cause, 0, "cannot start chromium: %s", strerror(cause));
}

static void start(const char *folder)
{
    spawn();
    json_t *target = call("Target.createTarget", json_pack("{s: s}", "url", "about:blank"));
    json_t *session =
        call("Target.attachToTarget",
             json_pack("{s: s, s: b}", "targetId", text_in(target, "targetId"), "flatten", true));
    browser.session = format_text("%s", text_in(session, "sessionId"));
    call("Browser.setDownloadBehavior",
         json_pack("{s: s, s: s}", "behavior", "allow", "downloadPath", folder));
    for (const char *const *domain = NAMES("Runtime", "Page", "Log", "Network"); *domain != NULL;
         domain++) {
        call(format_text("%s.enable", *domain), NULL);
    }
}

static void stop(void)
{
    if (browser.pid > 0) {
        /* It ends when its commands do, and its helpers' ends of the pipe close with it. */
        close(browser.commands);
        struct pollfd closed = {.fd = browser.answers};
        if (poll(&closed, 1, PATIENCE_MS) != 1) {
            kill(browser.pid, SIGKILL);
        }
        waitpid(browser.pid, NULL, 0);
        close(browser.answers);
    }
    json_decref(browser.message);
}

static void go(enum journey journey, const char *url)
{
    browser.url = url;
    if (journey == JOURNEY_BACK) {
        json_t *history = call("Page.getNavigationHistory", NULL);
        json_t *before =
            json_array_get(member(history, "entries"), count_at(history, "currentIndex") - 1);
        call("Page.navigateToHistoryEntry", json_pack("{s: O}", "entryId", member(before, "id")));
    } else if (journey == JOURNEY_RELOAD) {
        call("Page.reload", NULL);
    } else {
        call("Page.navigate", json_pack("{s: s}", "url", url));
    }
    /* An event from before the answer belongs to the page before. */
    browser.is_loaded = false;
    while (!browser.is_loaded) {
        receive();
    }
}

static const char *evaluate(const char *script)
{
    json_t *answer = call("Runtime.evaluate", json_pack("{s: s, s: b, s: b}", "expression", script,
                                                        "userGesture", true, "awaitPromise", true));
    const json_t *result = json_object_get(answer, "result");
    cr_assert_null(json_object_get(answer, "exceptionDetails"), "%s\n%s",
                   text_in(result, "description"), strrchr(script, '\n'));
    return format_text("%s", text_in(result, "value"));
}

static void resize(int width)
{
    call("Emulation.setDeviceMetricsOverride",
         json_pack("{s: i, s: i, s: i, s: b}", "width", width, "height", WINDOW_HEIGHT,
                   "deviceScaleFactor", 1, "mobile", false));
}

static void move_button(int x, int y, bool is_down)
{
    call("Input.dispatchMouseEvent", json_pack("{s: s, s: i, s: i, s: s, s: i}", "type",
                                               is_down ? "mousePressed" : "mouseReleased", "x", x,
                                               "y", y, "button", "left", "clickCount", 1));
}

static void type(const char *text)
{
    call("Input.insertText", json_pack("{s: s}", "text", text));
}

const struct browser_driver chromium = {start, stop, go, evaluate, resize, move_button, type};
