#include "formats/span.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

sot_span sot_span_of(const char *text)
{
    return (sot_span){text, text + strlen(text)};
}

bool sot_span_holds(sot_span span, char character)
{
    return span.start < span.end && memchr(span.start, character, sot_span_length(span));
}

/* Not strncasecmp: in a Turkish locale, "INF" is not "inf". */
static int lower_case(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool sot_span_is_among(sot_span span, const char *const *words)
{
    for (; *words; words++) {
        const char *word = *words, *text = span.start;
        while (text < span.end && *word && lower_case(*text) == lower_case(*word))
            text++, word++;
        if (text == span.end && !*word)
            return true;
    }
    return false;
}

/* The length of the valid sequence of two or more bytes at the start, or 0. */
static size_t sequence_length(sot_span span)
{
    const unsigned char *bytes = (const unsigned char *)span.start, lead = bytes[0];
    const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc2 || lead > 0xf4 || length > sot_span_length(span))
        return 0;
    unsigned code = lead & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    static const unsigned least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    const bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= least[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

size_t sot_span_to_utf8(sot_span span, char *out, size_t size)
{
    const char *start = span.start;
    for (const char *limit = out + size; span.start < span.end && limit - out > 4;) {
        const unsigned char byte = (unsigned char)*span.start;
        const size_t length = sequence_length(span);
        if (length > 0) {
            out = mempcpy(out, span.start, length);
        } else if (byte >= 0xa0) {
            *out++ = (char)(0xc0 | byte >> 6);
            *out++ = (char)(0x80 | (byte & 0x3f));
        } else {
            *out++ = (char)(byte >= ' ' && byte <= '~' ? byte : byte == '\t' ? ' ' : '?');
        }
        span.start += length > 0 ? length : 1;
    }
    *out = '\0';
    return (size_t)(span.start - start);
}

sot_excerpt sot_excerpt_of(sot_span span)
{
    sot_excerpt excerpt;
    if (sot_span_to_utf8(span, excerpt.text, sizeof excerpt.text - 3) < sot_span_length(span))
        memcpy(excerpt.text + strlen(excerpt.text), "...", 4);
    return excerpt;
}

void sot_listing_add(sot_listing *listing, const char *format, ...)
{
    char item[128];
    const size_t full = sizeof listing->text - sizeof item - sizeof ", , ...";
    if (listing->length < full) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(item, sizeof item, format, arguments);
        va_end(arguments);
        listing->length += (size_t)snprintf(listing->text + listing->length, sizeof item + 2,
                                            "%s%s", listing->items ? ", " : "", item);
    } else {
        memcpy(listing->text + listing->length, ", ...", sizeof ", ...");
    }
    listing->items++;
}
