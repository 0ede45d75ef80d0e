/* Parts of a longer text, and how messages quote them. */
#ifndef SOT_FORMATS_SPAN_H
#define SOT_FORMATS_SPAN_H

#include <stdbool.h>
#include <stddef.h>

typedef struct sot_span {
    const char *start, *end;
} sot_span;

static inline size_t sot_span_length(sot_span span)
{
    return (size_t)(span.end - span.start);
}

sot_span sot_span_of(const char *text);
bool sot_span_holds(sot_span span, char character);

/* Whether it is one of the words, in any letter case. The list ends with NULL. */
bool sot_span_is_among(sot_span span, const char *const *words);
#define SOT_WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Writes it as terminated UTF-8 without control characters, cut to fit. Bytes that are not UTF-8
 * are taken as Latin-1, and so may double. Returns how many bytes of the span were used. */
size_t sot_span_to_utf8(sot_span span, char *out, size_t size);

typedef struct sot_excerpt {
    char text[64];
} sot_excerpt;

/* Fit for a message, as in sot_excerpt_of(cell).text. */
sot_excerpt sot_excerpt_of(sot_span span);

/* Items for a message, separated by commas. It ends in "..." if some did not fit. */
typedef struct sot_listing {
    char text[480];
    size_t length, items;
} sot_listing;

void sot_listing_add(sot_listing *listing, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
