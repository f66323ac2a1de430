/* Drives Firefox by WebDriver BiDi, over a WebSocket on a loopback port of its own choice. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/browser_driver.h"

/* Of a WebSocket's frame. */
#define FINAL 0x80
#define TEXT 1
#define MASKED 0x80
#define TWO_BYTE_LENGTH 126
#define EIGHT_BYTE_LENGTH 127

/* With no names and no proxy, it can reach no other host. */
static const char preferences[] =
    "user_pref('network.dns.disabled', true);\n"
    "user_pref('network.proxy.type', 0);\n"
    "user_pref('network.trr.mode', 5);\n"
    "user_pref('network.connectivity-service.enabled', false);\n"
    "user_pref('network.captive-portal-service.enabled', false);\n"
    "user_pref('dom.ipc.processPrelaunch.enabled', false);\n"
    "user_pref('browser.download.folderList', 2);\n"
    "user_pref('browser.download.alwaysOpenPanel', false);\n"
    "user_pref('browser.download.viewableInternally.enabledTypes', '');\n";

static struct {
    pid_t pid;
    int socket;
    json_int_t last_id;
    const char *context;
    json_t *message; /* the last one */
} browser;

static uint64_t read_number(size_t bytes)
{
    uint64_t number = 0;
    while (bytes-- > 0) {
        number = number << 8 | (uint8_t)browser_read_byte(browser.socket);
    }
    return number;
}

static void receive(void)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);

    cr_assert_not_null(stream);
    for (bool is_final = false; !is_final;) {
        is_final = (read_number(1) & FINAL) != 0;
        uint64_t length = read_number(1);
        length = length < TWO_BYTE_LENGTH ? length : read_number(length == TWO_BYTE_LENGTH ? 2 : 8);
        while (length-- > 0) {
            fputc(browser_read_byte(browser.socket), stream);
        }
    }
    fclose(stream);
    json_decref(browser.message);
    browser.message = json_loads(text, JSON_ALLOW_NUL, NULL);
    /* It has asked for no events but those that are faults. */
    cr_assert_str_eq(text_in(browser.message, "type"), "success", "%s", text);
    free(text);
}

/* Every byte of the mask is 1. It changes the text. */
static void send_text(char *text)
{
    size_t length = strlen(text);
    size_t extra = length < TWO_BYTE_LENGTH ? 0 : length <= UINT16_MAX ? 2 : 8;
    uint8_t head[14] = {FINAL | TEXT, (uint8_t)(MASKED | (extra == 0   ? length
                                                          : extra == 2 ? TWO_BYTE_LENGTH
                                                                       : EIGHT_BYTE_LENGTH))};
    for (size_t i = 0; i < extra; i++) {
        head[2 + i] = (uint8_t)(length >> 8 * (extra - 1 - i));
    }
    memset(head + 2 + extra, 1, 4);
    for (size_t i = 0; i < length; i++) {
        text[i] = (char)(text[i] ^ 1);
    }
    cr_assert_eq(write(browser.socket, head, 6 + extra), (ssize_t)(6 + extra));
    cr_assert_eq(write(browser.socket, text, length), (ssize_t)length);
}

/* Takes over the parameters. The result lasts until the next call. */
static json_t *call(const char *method, json_t *parameters)
{
    json_t *request = json_pack("{s: I, s: s, s: o}", "id", ++browser.last_id, "method", method,
                                "params", parameters);
    char *text = json_dumps(request, JSON_COMPACT);
    if (text == NULL) {
        abort();
    }
    send_text(text);
    free(text);
    json_decref(request);
    receive();
    return member(browser.message, "result");
}

static void spawn(const char *folder)
{
    succeed("mkdir .browser");
    write_file(".browser/user.js",
               format_text("%suser_pref('browser.download.dir', '%s');\n", preferences, folder));
    browser.pid = fork();
    if (browser.pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        setpgid(0, 0);
        execl("/bin/sh", "sh", "-c",
              "exec firefox-esr --headless --no-remote --profile .browser --remote-debugging-port "
              "0 about:blank >" LOG_FILE " 2>&1",
              NULL);
        _exit(EXIT_FAILURE);
    }
    cr_assert_gt(browser.pid, 0);
}

static void connect_to_it(void)
{
    const char *port_text =
        succeed("until grep -so 'listening on ws://127.0.0.1:[0-9]*' " LOG_FILE "; do "
                "grep -qv ') Z' /proc/%d/stat || { cat " LOG_FILE "; exit 1; }; sleep 0.05; done",
                (int)browser.pid)
            .out;
    uint16_t port = (uint16_t)strtoul(strrchr(port_text, ':') + 1, NULL, 10);
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    browser.socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    cr_assert_eq(connect(browser.socket, (struct sockaddr *)&address, sizeof address), 0);
    cr_assert_eq(setsockopt(browser.socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)), 0);
    dprintf(browser.socket,
            "GET /session HTTP/1.1\r\nHost: 127.0.0.1:%u\r\nUpgrade: websocket\r\nConnection: "
            "Upgrade\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n",
            port);
    const uint32_t blank_line = 0x0d0a0d0a;
    for (uint32_t last = 0; last != blank_line;) {
        last = last << 8 | (uint32_t)read_number(1);
    }
}

static void start(const char *folder)
{
    spawn(folder);
    connect_to_it();
    call("session.new", json_pack("{s: {}}", "capabilities"));
    /* In the first tab the address bar has the focus, so a field would never notice being left. */
    json_t *tab = call("browsingContext.create", json_pack("{s: s}", "type", "tab"));
    browser.context = format_text("%s", text_at(tab, "context"));
    call("session.subscribe",
         json_pack("{s: [ss]}", "events", "log.entryAdded", "browsingContext.userPromptOpened"));
}

static void stop(void)
{
    if (browser.pid > 0) {
        kill(-browser.pid, SIGKILL);
        waitpid(browser.pid, NULL, 0);
    }
    json_decref(browser.message);
}

static const char *evaluate(const char *script)
{
    json_t *answer =
        call("script.evaluate",
             json_pack("{s: s, s: {s: s}, s: b, s: b}", "expression", script, "target", "context",
                       browser.context, "awaitPromise", true, "userActivation", true));
    cr_assert_str_eq(text_in(answer, "type"), "success", "%s\n%s",
                     text_in(json_object_get(answer, "exceptionDetails"), "text"),
                     strrchr(script, '\n'));
    return format_text("%s", text_in(member(answer, "result"), "value"));
}

static void go(enum journey journey, const char *url)
{
    if (journey == JOURNEY_BACK) {
        call("browsingContext.traverseHistory",
             json_pack("{s: s, s: i}", "context", browser.context, "delta", -1));
        while (strcmp(evaluate("\ndocument.readyState + location.href.split('#')[0]"),
                      format_text("complete%s", url)) != 0) {
            usleep(20000);
        }
    } else {
        call(journey == JOURNEY_OPEN ? "browsingContext.navigate" : "browsingContext.reload",
             json_pack("{s: s, s: s, s: s}", "context", browser.context, "url", url, "wait",
                       "complete"));
    }
}

static void resize(int width)
{
    call("browsingContext.setViewport",
         json_pack("{s: s, s: {s: i, s: i}}", "context", browser.context, "viewport", "width",
                   width, "height", WINDOW_HEIGHT));
}

static void act(const char *device, json_t *actions)
{
    call("input.performActions",
         json_pack("{s: s, s: [{s: s, s: s, s: o}]}", "context", browser.context, "actions", "type",
                   device, "id", device, "actions", actions));
}

static void move_button(int x, int y, bool is_down)
{
    act("pointer", json_pack("[{s: s, s: i, s: i}, {s: s, s: i}]", "type", "pointerMove", "x", x,
                             "y", y, "type", is_down ? "pointerDown" : "pointerUp", "button", 0));
}

static void type(const char *text)
{
    json_t *actions = json_array();
    for (; *text != '\0'; text++) {
        json_array_append_new(actions,
                              json_pack("{s: s, s: s#}", "type", "keyDown", "value", text, 1));
        json_array_append_new(actions,
                              json_pack("{s: s, s: s#}", "type", "keyUp", "value", text, 1));
    }
    act("key", actions);
}

const struct browser_driver firefox = {start, stop, go, evaluate, resize, move_button, type};
