/* A Valgrind tool has no C library. These are the functions of one that the tracer uses. */
#include "capture/valgrind/tool.h"

#include <asm/prctl.h>
#include <elf.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include "capture/tracer/tracer.h"
#include "par/wait.h"

/* Above the thread pointer: the pointer itself, and the stack protector's word. */
#define CONTROL_BLOCK_BYTES 64

/* The linker's name for the tool's own ELF header. */
extern const Elf64_Ehdr tool_header __asm__("__ehdr_start");

bool libc_keeps_lock;

static ALWAYS_INLINE long kernel(long number, long a1, long a2, long a3, long a4, long a5, long a6)
{
    return KERNEL(number, (uint64_t)a1, (uint64_t)a2, (uint64_t)a3, (uint64_t)a4, (uint64_t)a5,
                  (uint64_t)a6);
}

static long call(long number, long a1, long a2, long a3)
{
    long result = kernel(number, a1, a2, a3, 0, 0, 0);
    return result < 0 ? -1 : result;
}

/* ---- Threads ---- */

/* Valgrind emulates the program's fs, so the host's is free. Until it is set, it cannot be read. */
__attribute__((no_stack_protector)) void libc_start_thread(ThreadId tid)
{
    static char *blocks[SEGMENT_SLOTS];
    const Elf64_Phdr *image = (const void *)((const char *)&tool_header + tool_header.e_phoff);
    while (image->p_type != PT_TLS) {
        image++;
    }
    size_t alignment = image->p_align;
    size_t size = (image->p_memsz + alignment - 1) / alignment * alignment;
    if (blocks[tid] == NULL) {
        char *memory = VG_(malloc)("phasim", size + alignment + CONTROL_BLOCK_BYTES);
        blocks[tid] = memory + -(uintptr_t)memory % alignment;
    }
    char *pointer = blocks[tid] + size;
    VG_(memset)(blocks[tid], 0, size + CONTROL_BLOCK_BYTES);
    VG_(memcpy)
    (blocks[tid], (const char *)&tool_header + (image->p_vaddr - (uintptr_t)&tool_header),
     image->p_filesz);
    VG_(memcpy)(pointer, &pointer, sizeof pointer);
    kernel(SYS_arch_prctl, ARCH_SET_FS, (long)pointer, 0, 0, 0, 0);
}

/* A system call during which the other threads run. */
static long wait_in_kernel(long number, long a1, long a2, long a3, long a4)
{
    if (libc_keeps_lock) {
        return kernel(number, a1, a2, a3, a4, 0, 0);
    }
    ThreadId tid = VG_(get_running_tid)();
    VG_(release_BigLock)(tid, THREAD_YIELDING, "phasim");
    long result = kernel(number, a1, a2, a3, a4, 0, 0);
    VG_(acquire_BigLock)(tid, "phasim");
    return result;
}

/* Every caller gives six arguments. */
long syscall(long number, ...)
{
    long a[6];
    va_list arguments;
    va_start(arguments, number);
    for (size_t i = 0; i < COUNT_OF(a); i++) {
        a[i] = va_arg(arguments, long);
    }
    va_end(arguments);
    long result = number == SYS_futex && (int)a[1] == FUTEX_WAIT
                      ? wait_in_kernel(number, a[0], a[1], a[2], a[3])
                      : kernel(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    return result < 0 ? -1 : result;
}

int nanosleep(const struct timespec *time, struct timespec *left)
{
    return wait_in_kernel(SYS_nanosleep, (long)time, (long)left, 0, 0) < 0 ? -1 : 0;
}

int sched_yield(void)
{
    return (int)wait_in_kernel(SYS_sched_yield, 0, 0, 0, 0);
}

/* ---- Memory and text. Valgrind ends the process if its memory runs out. ---- */

void *malloc(size_t size)
{
    return VG_(malloc)("phasim", size);
}

void *calloc(size_t count, size_t size)
{
    return VG_(calloc)("phasim", count, size);
}

void *realloc(void *memory, size_t size)
{
    return VG_(realloc)("phasim", memory, size);
}

void *reallocarray(void *memory, size_t count, size_t size)
{
    size_t bytes;
    return __builtin_mul_overflow(count, size, &bytes) ? NULL
                                                       : VG_(realloc)("phasim", memory, bytes);
}

void free(void *memory)
{
    VG_(free)(memory);
}

int memcmp(const void *left, const void *right, size_t size)
{
    return VG_(memcmp)(left, right, size);
}

/* Clang calls this in place of some comparisons. */
int bcmp(const void *left, const void *right, size_t size)
{
    return VG_(memcmp)(left, right, size);
}

void *memchr(const void *bytes, int value, size_t size)
{
    for (const unsigned char *byte = bytes; size > 0; byte++, size--) {
        if (*byte == (unsigned char)value) {
            return (void *)byte;
        }
    }
    return NULL;
}

int strcmp(const char *left, const char *right)
{
    return VG_(strcmp)(left, right);
}

int strncmp(const char *left, const char *right, size_t size)
{
    return VG_(strncmp)(left, right, size);
}

size_t strspn(const char *text, const char *accepted)
{
    return VG_(strspn)(text, accepted);
}

size_t strcspn(const char *text, const char *rejected)
{
    return VG_(strcspn)(text, rejected);
}

size_t strlen(const char *text)
{
    return VG_(strlen)(text);
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments)
{
    return (int)VG_(vsnprintf)(text, (Int)size, format, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

/* ---- System calls that do not wait ---- */

void _exit(int status)
{
    for (;;) {
        call(SYS_exit_group, status, 0, 0);
    }
}

void smashed_stack(void) __asm__("__stack_chk_fail");
void smashed_stack(void)
{
    _exit(EXIT_FAILURE);
}

pid_t getpid(void)
{
    return (pid_t)call(SYS_getpid, 0, 0, 0);
}

pid_t gettid(void)
{
    return (pid_t)call(SYS_gettid, 0, 0, 0);
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    return (int)call(SYS_clock_gettime, clock, (long)time, 0);
}

int open(const char *path, int flags, ...)
{
    return (int)call(SYS_open, (long)path, flags, 0);
}

int pipe(int ends[2])
{
    return (int)call(SYS_pipe, (long)ends, 0, 0);
}

int close(int fd)
{
    return (int)call(SYS_close, fd, 0, 0);
}

ssize_t read(int fd, void *data, size_t size)
{
    return call(SYS_read, fd, (long)data, (long)size);
}

ssize_t write(int fd, const void *data, size_t size)
{
    return call(SYS_write, fd, (long)data, (long)size);
}

int stat(const char *path, struct stat *status)
{
    return (int)call(SYS_stat, (long)path, (long)status, 0);
}

int fstat(int fd, struct stat *status)
{
    return (int)call(SYS_fstat, fd, (long)status, 0);
}

ssize_t readlink(const char *path, char *target, size_t size)
{
    return call(SYS_readlink, (long)path, (long)target, (long)size);
}

ssize_t process_vm_readv(pid_t pid, const struct iovec *local, unsigned long local_count,
                         const struct iovec *remote, unsigned long remote_count,
                         unsigned long flags)
{
    long result = kernel(SYS_process_vm_readv, pid, (long)local, (long)local_count, (long)remote,
                         (long)remote_count, (long)flags);
    return result < 0 ? -1 : result;
}

/* Only for files, and wherever Valgrind has room. A writable mapping is a shared one. */
void *mmap(void *place, size_t size, int protection, int flags, int fd, off_t offset)
{
    (void)place, (void)flags;
    SysRes result = VG_(am_shared_mmap_file_float_valgrind)(size, (UInt)protection, fd, offset);
    return sr_isError(result) ? MAP_FAILED : pointer_to(sr_Res(result));
}

int munmap(void *memory, size_t size)
{
    return sr_isError(VG_(am_munmap_valgrind)((Addr)memory, size)) ? -1 : 0;
}

int madvise(void *memory, size_t size, int advice)
{
    return (int)call(SYS_madvise, (long)memory, (long)size, advice);
}
