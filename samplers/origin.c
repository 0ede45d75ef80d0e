#include "samplers/origin.h"

#include "formats/file_names.h"
#include "formats/reader.h"
#include "formats/replaceable.h"
#include "lib/core/number_text.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NAME, WEIGHTS, FOLDER, COLUMNS, POINT_AXES, WEIGHT_COLUMN, TEXTS };
enum { DECIMAL, HEADER, ENCODING, DIM, MEMORY_LIMIT, BURN_IN, THIN, GRID, HEEDS, NUMBERS };
enum { ESCAPE_BYTES = 3, FIELD_BYTES = 40 /* a key, its signs and a number */ };

static const char *const text_keys[TEXTS] = {"name",    "weights",    "folder",
                                             "columns", "point-axes", "weight-column"};
static const char *const number_keys[NUMBERS] = {
    "decimal", "header", "encoding", "dim", "memory-limit", "burn-in", "thin", "grid", "heeds"};

static char *escape(char *out, const char *text)
{
    for (; *text; text++) {
        if (*text >= ' ' && *text <= '~' && *text != '%' && *text != '&')
            *out++ = *text;
        else
            out += snprintf(out, ESCAPE_BYTES + 1, "%%%02X", (unsigned char)*text);
    }
    return out;
}

static void unescape(char *text)
{
    char *out = text;
    for (; *text; text++, out++) {
        if (*text == '%' && isxdigit((unsigned char)text[1]) && isxdigit((unsigned char)text[2])) {
            *out = (char)strtol((char[]){text[1], text[2], '\0'}, NULL, 16);
            text += 2;
        } else {
            *out = *text;
        }
    }
    *out = '\0';
}

const char *sot_origin_to_text(const sot_origin *origin, sot_pool *pool)
{
    const sot_read_options *options = &origin->options;
    const char *texts[TEXTS] = {origin->name,     origin->weights_path, origin->folder,
                                options->columns, options->point_axes,  options->weight_column};
    const uint64_t edition = options->edition > 0 ? (uint64_t)options->edition : SOT_EDITION;
    const uint64_t numbers[NUMBERS] = {
        (unsigned char)options->decimal, options->header,  options->encoding, options->dim,
        options->memory_limit,           options->burn_in, options->thin,     options->grid,
        options->as_stored ? 0 : edition};
    size_t size = (TEXTS + NUMBERS) * FIELD_BYTES;
    for (size_t i = 0; i < TEXTS; i++)
        size += texts[i] ? ESCAPE_BYTES * strlen(texts[i]) : 0;
    char *text = SOT_NEW(pool, char, size), *out = text;
    if (!text)
        return NULL;
    for (size_t i = 0; i < TEXTS; i++)
        if (texts[i])
            out = escape(out + snprintf(out, FIELD_BYTES, "&%s=", text_keys[i]), texts[i]);
    for (size_t i = 0; i < NUMBERS; i++)
        if (numbers[i])
            out += snprintf(out, FIELD_BYTES, "&%s=%" PRIu64, number_keys[i], numbers[i]);
    return text + 1;
}

sot_status sot_origin_from_text(const char *text, sot_pool *pool, sot_origin *origin)
{
    char *rest = sot_pool_copy(pool, text, strlen(text) + 1, 1);
    SOT_TRY(sot_pool_status(pool));
    const char *texts[TEXTS] = {0};
    uint64_t numbers[NUMBERS] = {0};
    bool is_sound = true;
    while (rest) {
        char *value = strsep(&rest, "&");
        const char *key = strsep(&value, "=");
        if (!value)
            continue;
        unescape(value);
        for (size_t i = 0; i < TEXTS; i++)
            texts[i] = strcmp(key, text_keys[i]) == 0 ? value : texts[i];
        for (size_t i = 0; i < NUMBERS; i++)
            is_sound &= strcmp(key, number_keys[i]) != 0 || sot_parse_whole(value, &numbers[i]);
    }
    if (!is_sound || !texts[NAME])
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the record of where it came from is damaged");
    origin->name = texts[NAME];
    origin->weights_path = texts[WEIGHTS];
    origin->folder = texts[FOLDER];
    sot_read_options options = origin->options;
    options.columns = texts[COLUMNS];
    options.decimal = (char)numbers[DECIMAL];
    options.header = (sot_header)numbers[HEADER];
    options.encoding = (sot_encoding)numbers[ENCODING];
    options.dim = numbers[DIM];
    options.point_axes = texts[POINT_AXES];
    options.weight_column = texts[WEIGHT_COLUMN];
    options.burn_in = numbers[BURN_IN];
    options.thin = numbers[THIN];
    options.grid = numbers[GRID];
    /* A job goes on with the numbers that it began on. Release 1.0.0 read every file as stored. */
    options.as_stored = !numbers[HEEDS];
    options.edition = (int)sot_min_size(numbers[HEEDS], INT_MAX);
    options.notice = options.edition < SOT_EDITION ? options.notice : NULL;
    if (options.memory_limit == 0)
        options.memory_limit = numbers[MEMORY_LIMIT];
    return sot_adopt_read_options(&origin->options, &options);
}

sot_status sot_origin_check_apart(const char *text, const char *path)
{
    if (!text || !path)
        return SOT_OK;
    SOT_SCOPED_POOL(pool);
    sot_origin origin = {0};
    sot_read_options_init(&origin.options);
    SOT_TRY(sot_origin_from_text(text, &pool, &origin));
    const char *names[] = {origin.name, origin.weights_path};
    for (size_t i = 0; i < SOT_COUNT_OF(names); i++) {
        sot_file_list files = {0};
        const bool is_there = names[i] &&
                              sot_list_files(origin.folder, names[i], &pool, &files) == SOT_OK &&
                              files.exists;
        SOT_TRY(sot_check_not_input_in(path, is_there ? origin.folder : NULL, names[i]));
    }
    return SOT_OK;
}
