/* Buffered bytes from a file or pipe, through any filters such as gzip. */
#ifndef SOT_FORMATS_BYTES_H
#define SOT_FORMATS_BYTES_H

#include "lib/core/memory.h"

#define SOT_UNKNOWN UINT64_MAX

/* This many readable zeros follow the buffered bytes, so that parsers may look ahead. */
enum { SOT_BYTES_PADDING = 16 };

typedef struct sot_bytes sot_bytes;

typedef struct sot_filter {
    /* Writes at least one byte, made from those of `inner`, unless they have ended. */
    sot_status (*produce)(void *state, sot_bytes *inner, char *out, size_t room, size_t *made);
    void (*release)(void *state); /* optional */
    size_t state_size;            /* zeroed at first */
    size_t max_growth;            /* bytes out for each byte in */
} sot_filter;

struct sot_bytes {
    char *next, *end; /* buffered; a reader consumes bytes by advancing `next` */
    bool ended;       /* nothing will follow `end` */
    bool is_live;     /* from a pipe or the like, which may keep a reader waiting */
    bool is_seekable; /* a regular file, without filters */
    uint64_t size;    /* exact if seekable; else an upper bound, or SOT_UNKNOWN */

    /* Optional. Asked when the descriptor ends; a failure takes the place of the end. */
    sot_status (*check_end)(void *data);
    void *check_end_data;

    char *buffer;
    size_t capacity;
    uint64_t fetched;
    int fd, cancel_fd;
    const sot_filter *filter;
    void *filter_state;
    sot_bytes *inner;
};

/* Opens a path, or "-", without waiting for a writer. */
sot_status sot_open_input(const char *path, int *fd);

/* Takes over `fd`, even on failure. A wait fails once `cancel_fd`, unless -1, is readable. */
sot_status sot_bytes_open(int fd, int cancel_fd, sot_bytes **bytes);
sot_status sot_bytes_add_filter(sot_bytes **bytes, const sot_filter *filter);
void sot_bytes_free(sot_bytes *bytes);

static inline size_t sot_bytes_held(const sot_bytes *bytes)
{
    return (size_t)(bytes->end - bytes->next);
}

/* The offset of `next`. */
static inline uint64_t sot_bytes_position(const sot_bytes *bytes)
{
    return bytes->fetched - sot_bytes_held(bytes);
}

/* Holds `count` bytes, or all that are left. The buffer may move, and grows only as data come. */
sot_status sot_bytes_need(sot_bytes *bytes, size_t count);

/* Waits for no more bytes than it takes to tell. */
sot_status sot_bytes_start_with(sot_bytes *bytes, const char *magic, size_t length, bool *match);

/* Reads exactly `count` bytes of a seekable file, and leaves the buffer alone. */
sot_status sot_bytes_read_at(const sot_bytes *bytes, uint64_t offset, size_t count, void *out);

static inline bool sot_is_plain_text(char byte)
{
    return (byte >= ' ' && byte <= '~') || byte == '\t' || byte == '\n' || byte == '\r';
}

/* Adds the filter that the first bytes call for, if any. */
sot_status sot_bytes_decompress(sot_bytes **bytes);  /* gzip */
sot_status sot_bytes_decode_text(sot_bytes **bytes); /* UTF-16 and UTF-32; drops a BOM */

#endif
