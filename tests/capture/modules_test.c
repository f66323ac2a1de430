/* Real programs, linked in each way, write down their own addresses for the symbols to name. */
#include <criterion/criterion.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/bits.h"
#include "capture/capture.h"

enum place {
    AT_FUNCTION,
    AT_IDLE_FUNCTION,
    AT_VARIABLE,
    AT_MALLOC,
    AT_LOADER,
    AT_PLUGIN_FUNCTION,
    AT_PLUGIN_VARIABLE,
    AT_STACK,
    PLACES,
};

static const char program_text[] =
    "#include <dlfcn.h>\n#include <signal.h>\n#include <stdio.h>\n#include <stdlib.h>\n"
    "#include <sys/auxv.h>\n#include <unistd.h>\n"
    "#ifdef __cplusplus\nnamespace space {\n#endif\n"
    "long i[100];\n"
    "static long busy(long n) { return i[n]++; }\n"
    "long idle(long n) { return -n; }\n"
    "#ifdef __cplusplus\n}\nusing namespace space;\n#endif\n"
    "int main(int argc, char **argv) {\n"
    "    void *at[] = {(void *)busy, (void *)idle, i, 0, (void *)getauxval(AT_BASE), 0, 0, "
    "&argc};\n"
    "#ifdef PLUGIN\n"
    "    void *plugin = dlopen(\"./lib plugin.so\", RTLD_NOW);\n"
    "    at[3] = dlsym(dlopen(\"libc.so.6\", RTLD_NOW), \"malloc\");\n"
    "    at[5] = dlsym(plugin, \"bump\");\n"
    "    at[6] = dlsym(plugin, \"count\");\n"
    "    ((void (*)(void))at[5])();\n"
    "    dlclose(plugin);\n"
    "#endif\n"
    "    busy(argc);\n"
    "    FILE *out = fopen(\"addresses\", \"w\");\n"
    "    fwrite(at, sizeof at, 1, out);\n"
    "    fclose(out);\n"
    "    if (argv[1][0] == 'r') { rename(\"other\", argv[0]); }\n"
    "    close(2);\n"
    "    return raise(atoi(argv[1]));\n"
    "}\n";

static char folder[PATH_MAX];
static uint64_t at[PLACES];
static struct source *source;
static const struct symbols *symbols;

static void shell(const char *command, const char *argument)
{
    char *argv[] = {"sh", "-c", (char *)command, "sh", (char *)argument, NULL};
    pid_t pid;
    int status;
    cr_assert_eq(posix_spawnp(&pid, "sh", NULL, NULL, argv, environ), 0);
    cr_assert_eq(waitpid(pid, &status, 0), pid);
    cr_assert_eq(status, 0, "%s failed", command);
}

static void enter(void)
{
    char self[PATH_MAX];
    cr_assert_not_null(realpath("/proc/self/exe", self));
    setenv("PHASIM_LIBDIR", dirname(dirname(self)), 1);
    const char *parent = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/phasim-test-XXXXXX", parent != NULL ? parent : "/tmp");
    cr_assert(mkdtemp(folder) != NULL && chdir(folder) == 0);
    cr_assert_eq(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}), 0);
    shell("printf %s \"$1\" >program.c", program_text);
}

static void close_source(void)
{
    if (source != NULL) {
        source->operations->destroy(source);
    }
    source = NULL;
}

static void leave(void)
{
    close_source();
    shell("rm -r \"$1\"", folder);
}

TestSuite(capture_modules, .init = enter, .fini = leave, .timeout = 300);

/* The argument is a signal to die by, "0" for none, or "replace". */
static void run(const char *flags, char *argument, const char *trace_path)
{
    struct phasim_error error;
    close_source();
    shell("cc $1 program.c -o program", flags);
    struct placement *placement =
        placement_create(&(struct placement_request){.max_workers = 1}, &error);
    struct phasim_config *config = phasim_config_create(NULL, &error);
    cr_assert_not_null(config, "%s", error.message);
    struct capture_request request = {(char *[]){"./program", argument, NULL}, trace_path, config,
                                      .placement = placement};
    struct capture *capture = capture_start(&request, &error);
    cr_assert_not_null(capture, "%s", error.message);
    source = capture_source(capture);
    cr_assert(capture_finish(capture, &error) && source_symbols(source, &symbols, &error), "%s",
              error.message);
    placement_destroy(placement);
    phasim_config_destroy(config);
    FILE *file = fopen("addresses", "rb");
    cr_assert_not_null(file);
    cr_assert_eq(fread(at, sizeof at, 1, file), 1);
    fclose(file);
}

/* The name is NULL for none. */
static void expect_name(enum place place, uint64_t offset, const char *name, const char *module)
{
    struct symbol symbol;
    cr_assert(symbols_find(symbols, at[place] + offset, &symbol), "place %d is in no module",
              place);
    cr_expect_str_eq(symbol.module, module);
    if (name == NULL) {
        cr_expect_null(symbol.name, "place %d is named %s", place, symbol.name);
    } else {
        cr_expect_str_eq(symbol.name, name, "%s is named %s", name, symbol.name);
        cr_expect_eq(symbol.address, at[place]);
    }
}

static void expect_own_names(void)
{
    expect_name(AT_FUNCTION, 5, "busy", "program");
    expect_name(AT_IDLE_FUNCTION, 0, NULL, "program");
    expect_name(AT_VARIABLE, 799, "i", "program");
    cr_expect_not(symbols_find(symbols, at[AT_STACK], &(struct symbol){0}));
}

Test(capture_modules, every_kind_of_executable_has_its_variables_and_the_functions_that_ran)
{
    static const char *const flags[] = {"-fPIE -pie", "-no-pie", "-static", "-fPIE -static-pie",
                                        "-z noseparate-code"};
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        run(flags[i], "0", NULL);
        expect_own_names();
    }
}

Test(capture_modules, a_stripped_executable_has_only_what_it_exports)
{
    run("-s -rdynamic", "0", NULL);
    expect_name(AT_FUNCTION, 0, NULL, "program");
    expect_name(AT_VARIABLE, 0, "i", "program");
    run("-s -static", "0", NULL);
    expect_name(AT_VARIABLE, 0, NULL, "program");
}

Test(capture_modules, names_of_cxx_are_demangled)
{
    run("-x c++", "0", NULL);
    expect_name(AT_FUNCTION, 0, "space::busy(long)", "program");
    expect_name(AT_VARIABLE, 0, "space::i", "program");
}

Test(capture_modules, a_program_that_crashes_or_is_killed_has_its_names)
{
    run("", "11", NULL);
    cr_expect_eq(source->ending.signal, SIGSEGV);
    expect_own_names();
    run("", "9", NULL);
    cr_expect_eq(source->ending.signal, SIGKILL);
    expect_own_names();
}

Test(capture_modules, a_file_that_was_replaced_gives_no_wrong_names)
{
    shell("cc -Dbusy=wrong program.c -o other", "");
    run("", "replace", NULL);
    expect_name(AT_FUNCTION, 0, NULL, "program");
}

static bool has_name_in(enum place place, const char *name)
{
    struct symbol symbol;
    for (uint64_t address = at[place]; symbols_find(symbols, address, &symbol); address += 16) {
        if (symbol.name != NULL && strcmp(symbol.name, name) == 0) {
            return true;
        }
    }
    return false;
}

Test(capture_modules, a_trace_names_libraries_and_the_loader_after_the_files_have_gone)
{
    shell("echo 'int count; void bump(void) { count++; }' | cc -x c -s -fPIC -shared - -o \"$1\"",
          "lib plugin.so");
    run("-DPLUGIN", "0", "trace");
    close_source();
    shell("rm program *.so", "");
    struct phasim_error error;
    source = source_open_file("trace", &error);
    cr_assert(source != NULL && source_symbols(source, &symbols, &error), "%s", error.message);
    expect_own_names();
    expect_name(AT_PLUGIN_FUNCTION, 0, "bump", "lib plugin.so");
    expect_name(AT_PLUGIN_VARIABLE, 3, "count", "lib plugin.so");
    expect_name(AT_MALLOC, 0, "malloc", "libc.so.6");
    expect_name(AT_LOADER, 0, NULL, "ld-linux-x86-64.so.2");
    cr_expect(has_name_in(AT_LOADER, "_dl_relocate_object"), "only libc6-dbg has this name");
}
