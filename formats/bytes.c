#include "formats/bytes.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A larger buffer takes fewer reads, and more memory. It doubles once under LEAST_ROOM is free, so
 * that no read is tiny. */
enum { FIRST_CAPACITY = 1 << 17, LEAST_ROOM = 64 };

sot_status sot_open_input(const char *path, int *fd)
{
    *fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                                 : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    return *fd < 0 ? SOT_FAIL(SOT_ERROR_INPUT, "cannot open: %m") : SOT_OK;
}

static sot_bytes *new_bytes(void)
{
    sot_bytes *bytes = malloc(sizeof *bytes);
    char *buffer = malloc(FIRST_CAPACITY + SOT_BYTES_PADDING);
    if (!bytes || !buffer) {
        free(bytes);
        free(buffer);
        return NULL;
    }
    memset(buffer, 0, SOT_BYTES_PADDING);
    *bytes = (sot_bytes){.next = buffer,
                         .end = buffer,
                         .size = SOT_UNKNOWN,
                         .buffer = buffer,
                         .capacity = FIRST_CAPACITY,
                         .fd = -1};
    return bytes;
}

sot_status sot_bytes_open(int fd, int cancel_fd, sot_bytes **bytes)
{
    sot_bytes *made = *bytes = new_bytes();
    if (!made) {
        close(fd);
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    }
    made->fd = fd;
    made->cancel_fd = cancel_fd;
    struct stat about;
    if (fstat(fd, &about) != 0)
        return SOT_FAIL(SOT_ERROR_IO, "cannot read: %m");
    if (S_ISDIR(about.st_mode))
        return SOT_FAIL(SOT_ERROR_INPUT, "this is a folder, not a file");
    made->is_live = !S_ISREG(about.st_mode);
    made->is_seekable = !made->is_live && lseek(fd, 0, SEEK_CUR) == 0;
    if (!made->is_live)
        made->size = (uint64_t)about.st_size;
    return SOT_OK;
}

sot_status sot_bytes_add_filter(sot_bytes **bytes, const sot_filter *filter)
{
    sot_bytes *outer = new_bytes();
    void *state = calloc(1, filter->state_size);
    if (!outer || !state) {
        sot_bytes_free(outer);
        free(state);
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    }
    outer->filter = filter;
    outer->filter_state = state;
    outer->inner = *bytes;
    outer->is_live = (*bytes)->is_live;
    outer->size = sot_product((*bytes)->size, filter->max_growth);
    *bytes = outer;
    return SOT_OK;
}

void sot_bytes_free(sot_bytes *bytes)
{
    while (bytes) {
        sot_bytes *inner = bytes->inner;
        if (bytes->filter && bytes->filter->release)
            bytes->filter->release(bytes->filter_state);
        if (bytes->fd >= 0)
            close(bytes->fd);
        free(bytes->filter_state);
        free(bytes->buffer);
        free(bytes);
        bytes = inner;
    }
}

static sot_status read_some(const sot_bytes *bytes, char *out, size_t room, size_t *made)
{
    for (;;) {
        struct pollfd waits[] = {{.fd = bytes->fd, .events = POLLIN},
                                 {.fd = bytes->cancel_fd, .events = POLLIN}};
        const bool ready = !bytes->is_live || poll(waits, SOT_COUNT_OF(waits), -1) > 0;
        if (waits[1].revents)
            return SOT_FAIL(SOT_ERROR_IO, "reading was cancelled");
        const ssize_t got = ready ? read(bytes->fd, out, room) : -1;
        if (got >= 0) {
            *made = (size_t)got;
            return got == 0 && bytes->check_end ? bytes->check_end(bytes->check_end_data) : SOT_OK;
        }
        if (errno != EINTR && errno != EAGAIN)
            return SOT_FAIL(SOT_ERROR_IO, "cannot read: %m");
    }
}

/* Moves the held bytes to the front of a buffer with room for more. */
static sot_status make_room(sot_bytes *bytes)
{
    const size_t held = sot_bytes_held(bytes);
    if (bytes->next != bytes->buffer)
        memmove(bytes->buffer, bytes->next, held);
    sot_status status = SOT_OK;
    if (bytes->capacity - held < LEAST_ROOM) {
        char *larger = realloc(bytes->buffer, 2 * bytes->capacity + SOT_BYTES_PADDING);
        if (larger) {
            bytes->buffer = larger;
            bytes->capacity *= 2;
        } else {
            status = SOT_FAIL(SOT_ERROR_MEMORY, "out of memory after reading %zu bytes", held);
        }
    }
    bytes->next = bytes->buffer;
    bytes->end = bytes->buffer + held;
    return status;
}

static sot_status fetch(sot_bytes *bytes)
{
    size_t made = 0;
    sot_status status = make_room(bytes);
    const size_t room = bytes->capacity - sot_bytes_held(bytes);
    if (status == SOT_OK && bytes->filter)
        status = bytes->filter->produce(bytes->filter_state, bytes->inner, bytes->end, room, &made);
    else if (status == SOT_OK)
        status = read_some(bytes, bytes->end, room, &made);
    bytes->end += made;
    bytes->fetched += made;
    bytes->ended = status == SOT_OK && made == 0;
    memset(bytes->end, 0, SOT_BYTES_PADDING);
    return status;
}

sot_status sot_bytes_need(sot_bytes *bytes, size_t count)
{
    while (sot_bytes_held(bytes) < count && !bytes->ended)
        SOT_TRY(fetch(bytes));
    return SOT_OK;
}

sot_status sot_bytes_start_with(sot_bytes *bytes, const char *magic, size_t length, bool *match)
{
    *match = true;
    for (size_t i = 0; i < length && *match; i++) {
        SOT_TRY(sot_bytes_need(bytes, i + 1));
        *match = sot_bytes_held(bytes) > i && bytes->next[i] == magic[i];
    }
    return SOT_OK;
}

sot_status sot_bytes_read_at(const sot_bytes *bytes, uint64_t offset, size_t count, void *out)
{
    for (size_t done = 0; done < count;) {
        const ssize_t got =
            pread(bytes->fd, (char *)out + done, count - done, (off_t)(offset + done));
        if (got == 0)
            return SOT_FAIL(SOT_ERROR_IO, "the file became shorter while it was in use");
        if (got < 0 && errno != EINTR)
            return SOT_FAIL(SOT_ERROR_IO, "cannot read: %m");
        done += got > 0 ? (size_t)got : 0;
    }
    return SOT_OK;
}
