#include "formats/bytes.h"
#include "formats/limits.h"

#include <limits.h>
#include <zlib.h>

typedef struct inflater {
    z_stream stream;
    bool started;
    bool inside_member; /* a file may hold several, as when two are concatenated */
} inflater;

static sot_status inflate_some(inflater *self, sot_bytes *inner)
{
    z_stream *stream = &self->stream;
    if (!self->inside_member && *inner->next == '\0') { /* padding, as from a tape */
        inner->next++;
        return SOT_OK;
    }
    stream->next_in = (Bytef *)inner->next;
    stream->avail_in = (uInt)sot_min_size(sot_bytes_held(inner), UINT_MAX);
    const int code = inflate(stream, Z_NO_FLUSH);
    inner->next = (char *)stream->next_in;
    self->inside_member = code != Z_STREAM_END;
    if (code == Z_STREAM_END)
        inflateReset(stream);
    else if (code == Z_MEM_ERROR)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    else if (code != Z_OK)
        return SOT_FAIL(SOT_ERROR_INPUT, "the gzip data are damaged: %s",
                        stream->msg ? stream->msg : zError(code));
    return SOT_OK;
}

static sot_status produce(void *state, sot_bytes *inner, char *out, size_t room, size_t *made)
{
    inflater *self = state;
    if (!self->started && inflateInit2(&self->stream, 16 + MAX_WBITS) != Z_OK)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    self->started = true;
    self->stream.next_out = (Bytef *)out;
    self->stream.avail_out = (uInt)sot_min_size(room, UINT_MAX);
    while (self->stream.next_out == (Bytef *)out) {
        SOT_TRY(sot_bytes_need(inner, 1));
        if (sot_bytes_held(inner) == 0 && self->inside_member)
            return SOT_FAIL(SOT_ERROR_INPUT, "the gzip data are cut short");
        if (sot_bytes_held(inner) == 0)
            break;
        SOT_TRY(inflate_some(self, inner));
    }
    *made = (size_t)(self->stream.next_out - (Bytef *)out);
    return SOT_OK;
}

static void release(void *state)
{
    inflater *self = state;
    if (self->started)
        inflateEnd(&self->stream);
}

sot_status sot_bytes_decompress(sot_bytes **bytes)
{
    static const sot_filter filter = {produce, release, sizeof(inflater), SOT_MAX_DEFLATE_RATIO};
    bool is_gzip = false;
    /* With its method and its three unused flags, as raw numbers may start with any two bytes. */
    SOT_TRY(sot_bytes_start_with(*bytes, "\x1f\x8b\x08", 3, &is_gzip));
    if (is_gzip)
        SOT_TRY(sot_bytes_need(*bytes, 4));
    is_gzip = is_gzip && !((*bytes)->next[3] & 0xe0);
    return is_gzip ? sot_bytes_add_filter(bytes, &filter) : SOT_OK;
}
