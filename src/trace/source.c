/* Opens whatever the user named as a trace. All but a recording is first converted into one. */
#include "trace/source.h"

#include <unistd.h>

#include "trace/foreign.h"
#include "trace/import.h"
#include "trace/input.h"
#include "trace/reader.h"
#include "trace/statement.h"
#include "trace/text.h"

/* Returns a recording, which the caller closes; -1 on failure. */
static int open_own_format(struct input *input, bool *is_text, struct phasim_error *error)
{
    size_t size;
    const uint8_t *head = input_head(input, &size);
    *is_text = memcmp(head, PREAMBLE_MAGIC, min_u64(size, MAGIC_BYTES)) != 0;
    /* Before it is copied, since a pipe or a compressed file may have no end. */
    if (*is_text && !statements_check_start(head, size, input_name(input), error)) {
        return -1;
    }
    struct trace_file file = {input_as_file(input, error), input_name(input)};
    if (file.fd < 0 || !*is_text) {
        return file.fd;
    }
    int converted = text_convert(&file, error);
    close(file.fd);
    return converted;
}

struct source *foreign_source_within(struct foreign *foreign, struct source_extent extent,
                                     struct phasim_error *error)
{
    struct input *input = foreign_input(foreign);
    struct trace_origin origin = {
        .name = input_name(input), .is_text = true, .accepts_cut = extent.accepts_cut};
    int fd = foreign_format(foreign) == FORMAT_PHASIM
                 ? open_own_format(input, &origin.is_text, error)
                 : import_convert(foreign, extent.max_instructions, error);
    origin.size_bytes = max_u64(input_file_bytes(input), input_bytes_read(input));
    struct source *source = fd < 0 ? NULL : reader_open(fd, origin, error);
    if (source != NULL && !extent.skips_digest && !input_digest(input, &source->digest, error)) {
        source->operations->destroy(source);
        return NULL;
    }
    return source;
}

struct source *foreign_source(struct foreign *foreign, struct phasim_error *error)
{
    return foreign_source_within(foreign, (struct source_extent){.max_instructions = NEVER}, error);
}

struct source *source_open_as(const char *path, enum trace_format format,
                              struct source_extent extent, struct phasim_error *error)
{
    struct foreign *foreign = foreign_open(path, format, error);
    struct source *source = foreign != NULL ? foreign_source_within(foreign, extent, error) : NULL;
    foreign_close(foreign);
    return source;
}

struct source *source_open_file(const char *path, struct phasim_error *error)
{
    return source_open_as(path, FORMAT_AUTO, (struct source_extent){.max_instructions = NEVER},
                          error);
}

bool source_symbols(struct source *source, const struct symbols **symbols,
                    struct phasim_error *error)
{
    *symbols = NULL;
    return source->operations->symbols == NULL ||
           source->operations->symbols(source, symbols, error);
}
