/* Each test is a process of its own, and works inside a new temporary folder. */
#include <criterion/criterion.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/output.h"

static void enter_folder(void)
{
    const char *parent = getenv("TMPDIR");
    char folder[4096];
    snprintf(folder, sizeof folder, "%s/phasim-test-XXXXXX", parent != NULL ? parent : "/tmp");
    cr_assert(mkdtemp(folder) != NULL && chdir(folder) == 0);
}

static void remove_folder(void)
{
    unlink("out");
    unlink("sub/link");
    rmdir("sub");
    char folder[4096];
    if (getcwd(folder, sizeof folder) != NULL) {
        rmdir(folder);
    }
}

TestSuite(base_output, .init = enter_folder, .fini = remove_folder);

static size_t file_count(void)
{
    glob_t names;
    cr_assert_eq(glob("*", GLOB_PERIOD, NULL, &names), 0);
    size_t count = names.gl_pathc - 2;
    globfree(&names);
    return count;
}

static struct output start(const char *path, const char *text)
{
    struct phasim_error error;
    struct output output;
    cr_assert(output_open(&output, path, &error), "%s", error.message);
    cr_assert(output_write(&output, text, strlen(text), &error), "%s", error.message);
    return output;
}

static void store(const char *path, const char *text)
{
    struct phasim_error error;
    struct output output = start(path, text);
    cr_assert(output_commit(&output, &error), "%s", error.message);
}

static void expect_read(int fd, const char *expected)
{
    char text[64] = "";
    cr_assert_geq(read(fd, text, sizeof text - 1), 0);
    cr_assert_str_eq(text, expected);
    close(fd);
}

static void expect_content(const char *expected)
{
    expect_read(open("out", O_RDONLY), expected);
}

Test(base_output, the_earlier_file_stays_until_the_commit)
{
    struct phasim_error error;
    store("out", "old");
    struct output output = start("out", "new");
    expect_content("old");
    cr_assert(output_commit(&output, &error));
    expect_content("new");
    cr_assert_eq(file_count(), 1);
}

Test(base_output, a_discarded_output_leaves_nothing)
{
    struct output output = start("out", "new");
    output_discard(&output);
    cr_assert_eq(file_count(), 0);
}

Test(base_output, permissions_follow_the_umask)
{
    umask(027);
    store("out", "new");
    struct stat status;
    cr_assert_eq(stat("out", &status), 0);
    cr_assert_eq(status.st_mode & 0777, 0640);
}

Test(base_output, a_link_stays_and_its_target_is_created_or_replaced)
{
    cr_assert(mkdir("sub", 0700) == 0 && symlink("../out", "sub/link") == 0);
    store("sub/link", "old");
    store("sub/link", "new");
    expect_content("new");
    struct stat status;
    cr_assert(lstat("sub/link", &status) == 0 && S_ISLNK(status.st_mode));
}

Test(base_output, a_pipe_is_written_directly)
{
    cr_assert_eq(mkfifo("out", 0600), 0);
    int fd = open("out", O_RDONLY | O_NONBLOCK);
    store("out", "new");
    expect_read(fd, "new");
}

Test(base_output, standard_output_that_goes_to_a_file_is_continued)
{
    store("out", "old");
    int saved = dup(STDOUT_FILENO);
    int fd = open("out", O_WRONLY | O_APPEND);
    cr_assert_eq(dup2(fd, STDOUT_FILENO), STDOUT_FILENO);
    store("/dev/stdout", "new");
    dup2(saved, STDOUT_FILENO);
    close(saved);
    close(fd);
    expect_content("oldnew");
}

Test(base_output, errors_name_the_path_and_the_cause)
{
    struct phasim_error error;
    struct output output;
    cr_assert_not(output_open(&output, "sub/out", &error));
    cr_assert_str_eq(error.message, "cannot write sub/out: No such file or directory");
    cr_assert_not(output_open(&output, ".", &error));
    cr_assert_str_eq(error.message, "cannot write .: Is a directory");
    cr_assert_eq(symlink("out", "out"), 0);
    cr_assert_not(output_open(&output, "out", &error));
    cr_assert_str_eq(error.message, "cannot write out: Too many levels of symbolic links");
}

Test(base_output, running_out_of_room_is_an_error)
{
    struct phasim_error error;
    struct output output = start("out", "");
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){2, usual.rlim_max});
    bool written = output_write(&output, "new", 3, &error);
    setrlimit(RLIMIT_FSIZE, &usual);
    output_discard(&output);
    cr_assert_not(written);
    cr_assert_str_eq(error.message, "cannot write out: File too large");
}

Test(base_output, a_scratch_file_is_private_and_has_no_name)
{
    struct phasim_error error;
    setenv("TMPDIR", ".", 1);
    int fd = scratch_file_open(&error);
    struct stat status;
    cr_assert(fstat(fd, &status) == 0 && (status.st_mode & 077) == 0);
    cr_assert_eq(fcntl(fd, F_GETFD), FD_CLOEXEC);
    cr_assert_eq(file_count(), 0);
    char text[4] = "";
    cr_assert(file_write_at(fd, "abc", 3, 10) && file_read_at(fd, text, 2, 11));
    cr_assert_str_eq(text, "bc");
    bool found = file_read_at(fd, text, 3, 11);
    int cause = errno;
    cr_assert(!found && cause == 0);
    close(fd);
}
