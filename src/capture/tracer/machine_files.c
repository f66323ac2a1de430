/* The chip is one package and one node. Its last level of cache is shown as one, however sliced. */
#include "capture/tracer/machine_files.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "capture/tracer/tracer.h"

#define SYSTEM_FOLDER "/sys/devices/system"

/* Those of the Haswell that both producers claim to be. */
#define PROCESSOR_FLAGS                                                                            \
    "fpu tsc cx8 cmov clflush mmx fxsr sse sse2 syscall nx rdtscp lm constant_tsc pni pclmulqdq "  \
    "ssse3 fma cx16 sse4_1 sse4_2 movbe popcnt aes xsave avx f16c rdrand lahf_lm abm bmi1 avx2 "   \
    "bmi2"

enum content {
    /* Folders. */
    SYSTEM,
    CPUS,
    CPU,
    TOPOLOGY,
    CACHES,
    CACHE,
    NODES,
    NODE,
    /* Texts. */
    EMPTY,
    ZERO,
    ONE,
    LAST_CPU,
    ALL_LIST,
    ALL_MASK,
    CORE_LIST,
    CORE_MASK,
    CORE_ID,
    SHARERS_LIST,
    SHARERS_MASK,
    CACHE_ID,
    CACHE_LEVEL,
    CACHE_TYPE,
    CACHE_SIZE,
    CACHE_WAYS,
    CACHE_SETS,
    LINE_SIZE,
    NODE_DISTANCE,
    NODE_MEMORY,
    CPU_INFO,
    NO_QUOTA,
};

/* The names of CPU and CACHE are followed by a number. */
static const struct entry {
    const char *name;
    enum content folder;
    enum content content;
} entries[] = {
    {"cpu", SYSTEM, CPUS},
    {"node", SYSTEM, NODES},
    {"cpu", CPUS, CPU},
    {"online", CPUS, ALL_LIST},
    {"possible", CPUS, ALL_LIST},
    {"present", CPUS, ALL_LIST},
    {"offline", CPUS, EMPTY},
    {"isolated", CPUS, EMPTY},
    {"kernel_max", CPUS, LAST_CPU},
    {"online", CPU, ONE},
    {"topology", CPU, TOPOLOGY},
    {"cache", CPU, CACHES},
    {"node0", CPU, NODE},
    {"core_id", TOPOLOGY, CORE_ID},
    {"physical_package_id", TOPOLOGY, ZERO},
    {"core_cpus", TOPOLOGY, CORE_MASK},
    {"core_cpus_list", TOPOLOGY, CORE_LIST},
    {"thread_siblings", TOPOLOGY, CORE_MASK},
    {"thread_siblings_list", TOPOLOGY, CORE_LIST},
    {"package_cpus", TOPOLOGY, ALL_MASK},
    {"package_cpus_list", TOPOLOGY, ALL_LIST},
    {"core_siblings", TOPOLOGY, ALL_MASK},
    {"core_siblings_list", TOPOLOGY, ALL_LIST},
    {"index", CACHES, CACHE},
    {"id", CACHE, CACHE_ID},
    {"level", CACHE, CACHE_LEVEL},
    {"type", CACHE, CACHE_TYPE},
    {"size", CACHE, CACHE_SIZE},
    {"ways_of_associativity", CACHE, CACHE_WAYS},
    {"number_of_sets", CACHE, CACHE_SETS},
    {"coherency_line_size", CACHE, LINE_SIZE},
    {"physical_line_partition", CACHE, ONE},
    {"shared_cpu_list", CACHE, SHARERS_LIST},
    {"shared_cpu_map", CACHE, SHARERS_MASK},
    {"node0", NODES, NODE},
    {"online", NODES, ZERO},
    {"possible", NODES, ZERO},
    {"has_cpu", NODES, ZERO},
    {"has_memory", NODES, ZERO},
    {"cpulist", NODE, ALL_LIST},
    {"cpumap", NODE, ALL_MASK},
    {"distance", NODE, NODE_DISTANCE},
    {"meminfo", NODE, NODE_MEMORY},
};

static const struct machine *machine(void)
{
    return &tracer.job->machine;
}

/* 0 if the name has no number. */
static uint32_t count_of(enum content content)
{
    uint32_t caches = 0;
    while (caches < COUNT_OF(machine()->caches) && machine()->caches[caches].level != 0) {
        caches++;
    }
    return content == CPU ? machine()->cpus : content == CACHE ? caches : 0;
}

static bool is_named(const struct entry *entry, const char *name, size_t length, uint32_t *number)
{
    size_t own_length = strlen(entry->name);
    if (length < own_length || strncmp(name, entry->name, own_length) != 0) {
        return false;
    }
    uint32_t count = count_of(entry->content);
    size_t end = own_length;
    for (*number = 0; *number < count && end < length && name[end] >= '0' && name[end] <= '9';
         end++) {
        *number = *number * 10 + (uint32_t)(name[end] - '0');
    }
    return end == length && (count == 0 || (end > own_length && *number < count));
}

/* `path` starts with a slash, and leads on from the system's folder. */
static struct machine_file walk(const char *path)
{
    struct machine_file file = {MACHINE_FILE_FOLDER, .content = SYSTEM};
    for (size_t length; *path++ == '/'; path += length) {
        length = strcspn(path, "/");
        const struct entry *entry = entries;
        uint32_t number = 0;
        while (entry < entries + COUNT_OF(entries) &&
               (entry->folder != file.content || !is_named(entry, path, length, &number))) {
            entry++;
        }
        if (entry == entries + COUNT_OF(entries)) {
            return (struct machine_file){.kind = file.content == SYSTEM ? MACHINE_FILE_HOSTS
                                                                        : MACHINE_FILE_MISSING};
        }
        file.kind = entry->content < EMPTY ? MACHINE_FILE_FOLDER : MACHINE_FILE_TEXT;
        file.content = entry->content;
        file.cpu = entry->content == CPU ? number : file.cpu;
        file.cache = entry->content == CACHE ? number : file.cache;
    }
    return file;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* A control group limits the host's CPUs, and says nothing of the chip's. */
static struct machine_file find_in_control_group(const char *path)
{
    static const struct entry limits[] = {
        {"/cpuset.cpus", .content = ALL_LIST},
        {"/cpuset.cpus.effective", .content = ALL_LIST},
        {"/cpuset.effective_cpus", .content = ALL_LIST},
        {"/cpu.max", .content = NO_QUOTA},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        size_t length = min_u64(strlen(limits[i].name), strlen(path));
        if (strcmp(path + strlen(path) - length, limits[i].name) == 0) {
            return (struct machine_file){MACHINE_FILE_TEXT, .content = limits[i].content};
        }
    }
    return (struct machine_file){.kind = MACHINE_FILE_HOSTS};
}

struct machine_file machine_file_find(const char *path)
{
    if (starts_with(path, SYSTEM_FOLDER "/")) {
        return walk(path + strlen(SYSTEM_FOLDER));
    }
    if (starts_with(path, "/sys/fs/cgroup/")) {
        return find_in_control_group(path);
    }
    if (strcmp(path, "/proc/cpuinfo") == 0) {
        return (struct machine_file){MACHINE_FILE_TEXT, .content = CPU_INFO};
    }
    bool is_link = starts_with(path, "/sys/bus/cpu/") || starts_with(path, "/sys/bus/node/");
    return (struct machine_file){.kind = is_link ? MACHINE_FILE_MISSING : MACHINE_FILE_HOSTS};
}

static __attribute__((format(printf, 2, 3))) void print(int fd, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    KERNEL(SYS_write, (uint64_t)fd, (uintptr_t)text, strlen(text));
}

/* The set is every `step`th CPU, through `cpu`. */
static void print_list(int fd, uint32_t cpu, uint32_t step)
{
    if (step == 1 && machine()->cpus > 1) {
        print(fd, "0-%u\n", machine()->cpus - 1);
        return;
    }
    for (cpu %= step; cpu < machine()->cpus; cpu += step) {
        print(fd, "%u%s", cpu, cpu + step < machine()->cpus ? "," : "\n");
    }
}

static void print_mask(int fd, uint32_t cpu, uint32_t step)
{
    for (uint32_t group = (uint32_t)divide_up(machine()->cpus, 32); group-- > 0;) {
        uint32_t bits = 0;
        for (uint32_t i = 32 * group; i < min_u64(32 * group + 32, machine()->cpus); i++) {
            bits |= (uint32_t)(i % step == cpu % step) << i % 32;
        }
        print(fd, "%08x%s", bits, group > 0 ? "," : "\n");
    }
}

static void print_cpu_info(int fd)
{
    const struct machine *chip = machine();
    const struct machine_cache *last = &chip->caches[count_of(CACHE) - 1];
    for (uint32_t cpu = 0; cpu < chip->cpus; cpu++) {
        print(fd,
              "processor\t: %u\nvendor_id\t: GenuineIntel\ncpu family\t: 6\nmodel\t\t: 60\n"
              "model name\t: phasim\nstepping\t: 4\ncpu MHz\t\t: %lu.000\ncache size\t: %lu KB\n"
              "physical id\t: 0\nsiblings\t: %u\ncore id\t\t: %u\ncpu cores\t: %u\napicid\t\t: %u\n"
              "fpu\t\t: yes\ncpuid level\t: 13\nflags\t\t: " PROCESSOR_FLAGS "\n"
              "cache_alignment\t: %lu\n\n",
              cpu, chip->mhz, last->size_bytes / 1024, chip->cpus, cpu % chip->cores, chip->cores,
              machine_apic_id(chip, cpu), chip->line_bytes);
    }
}

static void print_memory(int fd)
{
    struct sysinfo host = {0};
    KERNEL(SYS_sysinfo, (uintptr_t)&host);
    print(fd, "Node 0 MemTotal: %lu kB\nNode 0 MemFree: %lu kB\n",
          host.totalram / 1024 * host.mem_unit, host.freeram / 1024 * host.mem_unit);
}

static void write_name(int fd, const struct entry *entry, uint32_t number)
{
    struct dirent64 record = {.d_ino = 1, .d_type = entry->content < EMPTY ? DT_DIR : DT_REG};
    if (count_of(entry->content) > 0) {
        snprintf(record.d_name, sizeof record.d_name, "%s%u", entry->name, number);
    } else {
        snprintf(record.d_name, sizeof record.d_name, "%s", entry->name);
    }
    record.d_reclen =
        (uint16_t)(divide_up(offsetof(struct dirent64, d_name) + strlen(record.d_name) + 1, 8) * 8);
    record.d_off = KERNEL(SYS_lseek, (uint64_t)fd, 0, SEEK_CUR) + record.d_reclen;
    KERNEL(SYS_write, (uint64_t)fd, (uintptr_t)&record, record.d_reclen);
}

static void write_folder(int fd, enum content folder)
{
    for (const struct entry *entry = entries; entry < entries + COUNT_OF(entries); entry++) {
        for (uint32_t i = 0; entry->folder == folder && i < max_u64(count_of(entry->content), 1);
             i++) {
            write_name(fd, entry, i);
        }
    }
}

static uint64_t number_in(struct machine_file file, const struct machine_cache *cache)
{
    uint32_t core = file.cpu % machine()->cores;
    switch (file.content) {
    case ONE:
        return 1;
    case LAST_CPU:
        return max_u64(machine()->cpus, 64) - 1;
    case CORE_ID:
        return core;
    case CACHE_ID:
        return cache->is_shared ? 0 : core;
    case CACHE_LEVEL:
        return cache->level;
    case CACHE_WAYS:
        return cache->ways;
    case CACHE_SETS:
        return cache->size_bytes / cache->ways / machine()->line_bytes;
    case LINE_SIZE:
        return machine()->line_bytes;
    case NODE_DISTANCE:
        return 10;
    default:
        return 0;
    }
}

void machine_file_write(struct machine_file file, int fd)
{
    const struct machine_cache *cache = &machine()->caches[file.cache];
    enum content content = file.content;
    bool is_all = content == ALL_LIST || content == ALL_MASK ||
                  ((content == SHARERS_LIST || content == SHARERS_MASK) && cache->is_shared);
    if (content < EMPTY) {
        write_folder(fd, content);
    } else if (content == ALL_LIST || content == CORE_LIST || content == SHARERS_LIST) {
        print_list(fd, file.cpu, is_all ? 1 : machine()->cores);
    } else if (content == ALL_MASK || content == CORE_MASK || content == SHARERS_MASK) {
        print_mask(fd, file.cpu, is_all ? 1 : machine()->cores);
    } else if (content == CACHE_TYPE) {
        print(fd, "%s\n",
              cache->type == 'D'   ? "Data"
              : cache->type == 'I' ? "Instruction"
                                   : "Unified");
    } else if (content == CACHE_SIZE) {
        print(fd, "%luK\n", divide_up(cache->size_bytes, 1024));
    } else if (content == NODE_MEMORY) {
        print_memory(fd);
    } else if (content == CPU_INFO) {
        print_cpu_info(fd);
    } else if (content == EMPTY || content == NO_QUOTA) {
        print(fd, "%s\n", content == EMPTY ? "" : "max 100000");
    } else {
        print(fd, "%lu\n", number_in(file, cache));
    }
}
