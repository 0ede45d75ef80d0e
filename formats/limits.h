/* The limits on input, as doc/inputs.md states them. Higher ones admit stranger files, and let a
 * damaged one claim more memory or time before it is refused. */
#ifndef SOT_FORMATS_LIMITS_H
#define SOT_FORMATS_LIMITS_H

enum {
    SOT_MAX_COLUMNS = 1 << 24,
    SOT_MAX_AXES = 64,
    SOT_MAX_LINE_BYTES = 1 << 26,
    SOT_MAX_PREAMBLE_LINES = 1 << 12,
    SOT_MAX_HEADER_BYTES = 1 << 20,
    SOT_MAX_JSON_BYTES = 1 << 30,
    SOT_MAX_NESTING = 32,
    SOT_MAX_PIXELS = 1 << 30,
    /* Deflate can do no better, which bounds what a compressed file may claim to hold. */
    SOT_MAX_DEFLATE_RATIO = 1032
};

#endif
