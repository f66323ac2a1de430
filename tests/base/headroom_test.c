#include "base/headroom.h"
#include "base/output.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cgroup.h"
#include "base/units.h"
#include "support/expect.h"

static char root[256];

static void make_root(void)
{
    const char *folder = getenv("TMPDIR");
    snprintf(root, sizeof root, "%s/phasim-test-XXXXXX", folder != NULL ? folder : "/tmp");
    cr_assert_not_null(mkdtemp(root));
}

static void remove_root(void)
{
    folder_remove(root);
}

TestSuite(base_headroom, .init = make_root, .fini = remove_root);

static void put(const char *name, const char *text)
{
    char path[512];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')) != NULL;) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    cr_assert_not_null(file);
    fputs(text, file);
    cr_assert_eq(fclose(file), 0);
}

Test(base_headroom, what_cannot_be_read_is_no_limit)
{
    struct headroom room = headroom_read(root);
    expect_count(room.host_bytes & room.free_bytes & room.group_bytes, UINT64_MAX);
}

Test(base_headroom, swap_counts_as_memory)
{
    put("proc/meminfo", "MemTotal:    4096 kB\nMemFree: 1 kB\nMemAvailable:  1024 kB\n"
                        "SwapTotal: 2048 kB\nSwapFree: 1024 kB\n");
    expect_count(headroom_read(root).host_bytes, 6 * MIB);
    expect_count(headroom_read(root).free_bytes, 2 * MIB);
}

Test(base_headroom, the_least_limit_on_the_way_to_the_control_group_holds)
{
    put("proc/self/cgroup", "0::/job/step/task\n");
    put("sys/fs/cgroup/job/step/task/memory.max", "max\n");
    put("sys/fs/cgroup/job/step/memory.max", "9000\n");
    put("sys/fs/cgroup/job/memory.max", "5000\n");
    expect_count(headroom_read(root).group_bytes, 5000);

    /* In a container, the path may be the host's, and the limit at the top. */
    put("proc/self/cgroup", "5:cpu:/job\n4:memory:/docker/1\n");
    put("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");
    expect_count(headroom_read(root).group_bytes, 7000);
}

static void expect_verdict(struct headroom room, struct memory_need need, const char *message)
{
    struct phasim_error error = {0};
    cr_expect_eq(headroom_holds(room, need, "it", &error), message[0] == '\0');
    cr_expect_str_eq(error.message, message, "%s", error.message);
}

Test(base_headroom, a_refusal_says_how_much_was_wanted_and_what_forbids_it)
{
    const struct headroom room = {.address_bytes = 10 * GIB,
                                  .data_bytes = UINT64_MAX,
                                  .group_bytes = 6 * GIB,
                                  .host_bytes = 8 * GIB,
                                  .free_bytes = GIB};
    expect_verdict(room, (struct memory_need){.bytes = GIB}, "");
    expect_verdict(room, (struct memory_need){.bytes = 3 * GIB, .held_bytes = 2 * GIB}, "");
    expect_verdict(room, (struct memory_need){.bytes = 10 * GIB, .is_sparse = true}, "");
    expect_verdict(room, (struct memory_need){.bytes = 11 * GIB, .is_sparse = true},
                   "it needs about 11 GiB of memory, but ulimit -v leaves only 10 GiB");
    expect_verdict(room, (struct memory_need){.bytes = 7 * GIB},
                   "it needs about 7 GiB of memory, but the control group (of the container or "
                   "job) allows only 6 GiB");
    expect_verdict(room, (struct memory_need){.bytes = 3 * GIB},
                   "it needs about 3 GiB of memory, but the host has only 1 GiB free");
}

Test(base_headroom, a_process_is_stopped_only_when_it_is_the_one_to_be_killed)
{
    struct headroom room = {.group_bytes = 4 * GIB, .host_bytes = 8 * GIB, .free_bytes = 2 * GIB};
    struct phasim_error error = {0};
    cr_expect(headroom_remains(room, 3900 * MIB, &error));
    cr_expect_not(headroom_remains(room, 4000 * MIB, &error));
    cr_expect_str_eq(error.message, "memory is running out: the simulation has taken 3.91 GiB of "
                                    "the 4 GiB that its control group allows");

    room = (struct headroom){.group_bytes = UINT64_MAX, .host_bytes = 8 * GIB, .free_bytes = MIB};
    cr_expect(headroom_remains(room, GIB, &error));
    cr_expect_not(headroom_remains(room, 5 * GIB, &error));
}

Test(base_headroom, the_cpu_quota_is_the_least_of_a_group_and_those_above_it)
{
    expect_count(cgroup_cpus(root), UINT64_MAX);
    put("proc/self/cgroup", "0::/pod/job\n");
    put("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n");
    expect_count(cgroup_cpus(root), UINT64_MAX);
    put("sys/fs/cgroup/pod/cpu.max", "350000 100000\n");
    expect_count(cgroup_cpus(root), 3);
    put("sys/fs/cgroup/pod/job/cpu.max", "10000 50000\n");
    expect_count(cgroup_cpus(root), 1);
}

Test(base_headroom, the_cpu_quota_of_the_first_version_is_read_too)
{
    put("proc/self/cgroup", "5:cpuset:/other\n4:cpuacct,cpu:/job\n");
    put("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
    put("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "-1\n");
    expect_count(cgroup_cpus(root), UINT64_MAX);
    put("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "600000\n");
    expect_count(cgroup_cpus(root), 6);
}
