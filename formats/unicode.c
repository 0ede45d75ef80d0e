/* UTF-16 and UTF-32 to UTF-8, so that the parsers see one kind of text. */
#include "formats/bytes.h"

#include <errno.h>
#include <iconv.h>

typedef struct decoder {
    iconv_t converter;
    const char *encoding; /* NULL until there is a converter */
} decoder;

static sot_status produce(void *state, sot_bytes *inner, char *out, size_t room, size_t *made)
{
    const decoder *self = state;
    for (size_t wanted = 1; *made == 0; wanted = sot_bytes_held(inner) + 1) {
        SOT_TRY(sot_bytes_need(inner, wanted));
        size_t held = sot_bytes_held(inner), left = room;
        if (held == 0)
            break;
        const bool stopped = iconv(self->converter, &inner->next, &held, &out, &left) == SIZE_MAX;
        *made = room - left;
        if (stopped && *made == 0 && (errno == EILSEQ || inner->ended))
            return SOT_FAIL(SOT_ERROR_INPUT, "the %s text is damaged or cut short", self->encoding);
    }
    return SOT_OK;
}

static void release(void *state)
{
    decoder *self = state;
    if (self->encoding)
        iconv_close(self->converter);
}

static sot_status decode(sot_bytes **bytes, const char *encoding)
{
    static const sot_filter filter = {produce, release, sizeof(decoder), 2};
    SOT_TRY(sot_bytes_add_filter(bytes, &filter));
    decoder *self = (*bytes)->filter_state;
    self->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)self->converter == -1)
        return SOT_FAIL(SOT_ERROR_INPUT, "this system cannot decode %s; save as UTF-8", encoding);
    self->encoding = encoding;
    return SOT_OK;
}

/* UTF-16 without a byte-order mark shows in the zeros beside its first two characters. */
static sot_status decode_unmarked(sot_bytes **bytes)
{
    SOT_TRY(sot_bytes_need(*bytes, 2));
    if ((*bytes)->next[0] && (*bytes)->next[1])
        return SOT_OK;
    SOT_TRY(sot_bytes_need(*bytes, 4));
    const char *start = (*bytes)->next;
    const size_t low = start[0] == '\0';
    if (sot_bytes_held(*bytes) < 4 || start[1 - low] || start[3 - low] ||
        !sot_is_plain_text(start[low]) || !sot_is_plain_text(start[2 + low]))
        return SOT_OK;
    return decode(bytes, low ? "UTF-16BE" : "UTF-16LE");
}

sot_status sot_bytes_decode_text(sot_bytes **bytes)
{
    static const struct {
        const char *mark;
        size_t length;
        const char *encoding;
    } marks[] = {{"\xef\xbb\xbf", 3, NULL},
                 {"\xff\xfe\0\0", 4, "UTF-32LE"},
                 {"\0\0\xfe\xff", 4, "UTF-32BE"},
                 {"\xff\xfe", 2, "UTF-16LE"},
                 {"\xfe\xff", 2, "UTF-16BE"}};
    for (size_t i = 0; i < SOT_COUNT_OF(marks); i++) {
        bool marked = false;
        SOT_TRY(sot_bytes_start_with(*bytes, marks[i].mark, marks[i].length, &marked));
        if (marked) {
            (*bytes)->next += marks[i].length;
            return marks[i].encoding ? decode(bytes, marks[i].encoding) : SOT_OK;
        }
    }
    return decode_unmarked(bytes);
}
