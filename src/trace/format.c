#include "trace/format.h"

#include <errno.h>
#include <unistd.h>

#include "base/output.h"

bool trace_file_read(const struct trace_file *file, void *data, size_t size, uint64_t offset,
                     struct phasim_error *error)
{
    return file_read_at(file->fd, data, size, offset) ||
           error_fail(error, "cannot read %s at byte %" PRIu64 ": %s", file->name, offset,
                      errno == 0 ? "the file has shrunk" : strerror(errno));
}

bool trace_file_write(const struct trace_file *file, const void *data, size_t size, uint64_t offset,
                      struct phasim_error *error)
{
    return file_write_at(file->fd, data, size, offset) ||
           error_fail(error, "cannot write %s: %s", file->name, strerror(errno));
}

bool trace_file_copy(const struct trace_file *from, const struct trace_file *to,
                     struct phasim_error *error)
{
    struct output output = {.fd = to->fd, .path = (char *)to->name};
    char buffer[1 << 15];
    for (;;) {
        ssize_t count = read(from->fd, buffer, sizeof buffer);
        if (count == 0) {
            return true;
        }
        if (count < 0 && errno != EINTR) {
            return error_fail(error, "cannot read %s: %s", from->name, strerror(errno));
        }
        if (count > 0 && !output_write(&output, buffer, (size_t)count, error)) {
            return false;
        }
    }
}
