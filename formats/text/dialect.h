/* The separator and decimal mark of a text. */
#ifndef SOT_FORMATS_TEXT_DIALECT_H
#define SOT_FORMATS_TEXT_DIALECT_H

#include "formats/reader.h"
#include "formats/text/preview.h"

typedef struct sot_dialect {
    char separator;
    char mark;          /* 0 until a number shows it */
    const char *caveat; /* a guess that the user should hear of, or NULL */
} sot_dialect;

/* Leaves the preview split at the separator. */
sot_status sot_find_dialect(const sot_reader *reader, sot_preview *preview, sot_dialect *dialect);

#endif
