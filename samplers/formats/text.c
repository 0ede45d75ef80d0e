#include "samplers/formats/reader.h"

#include "lib/core/number_text.h"

#include <string.h>

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const double *all = reader->state;
    memcpy(values, all + reader->row * reader->columns, capacity * reader->columns * sizeof *all);
    *count = capacity;
    return SOT_OK;
}

sot_status sot_open_text(sot_reader *reader)
{
    static const sot_format format = {.read = read_rows};
    SOT_TRY(sot_bytes_need(reader->bytes, SIZE_MAX));
    double *all = reader->state = SOT_NEW(&reader->pool, double, sot_bytes_held(reader->bytes));
    SOT_TRY(sot_pool_status(&reader->pool));
    char *lines = NULL, *cells = NULL;
    size_t count = 0;
    reader->rows = 0;
    for (char *line = strtok_r(reader->bytes->next, "\r\n", &lines); line;
         line = strtok_r(NULL, "\r\n", &lines)) {
        for (char *cell = strtok_r(line, ", \t", &cells); cell;
             cell = strtok_r(NULL, ", \t", &cells))
            if (!sot_parse_real(cell, &all[count++]))
                return SOT_FAIL(SOT_ERROR_INPUT, "\"%s\" is not a number", cell);
        if (reader->rows++ == 0)
            reader->columns = count;
        if (count != reader->rows * reader->columns)
            return SOT_FAIL(SOT_ERROR_INPUT, "row %zu has another length", (size_t)reader->rows);
    }
    reader->format = &format;
    return count ? SOT_OK : SOT_FAIL(SOT_ERROR_INPUT, "the file is empty");
}
