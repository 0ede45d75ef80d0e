#include "formats/writer.h"

#include "formats/decimal.h"
#include "formats/element.h"
#include "formats/reader.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static sot_status flush(sot_writer *writer)
{
    const size_t count = writer->buffered;
    writer->buffered = 0;
    return sot_atomic_write(&writer->file, writer->buffer, count);
}

static sot_status make_room(sot_writer *writer, size_t bytes)
{
    return writer->buffered + bytes > sizeof writer->buffer ? flush(writer) : SOT_OK;
}

static sot_status write_text(sot_writer *writer, const double *values, size_t rows)
{
    for (size_t i = 0; i < rows; i++) {
        for (size_t k = 0; k < writer->columns; k++) {
            SOT_TRY(make_room(writer, SOT_REAL_TEXT_SIZE + 1));
            char *text = writer->buffer + writer->buffered;
            const double value = *values++;
            const size_t length = writer->layout == SOT_LAYOUT_INDICES
                                      ? sot_write_integer((int64_t)value, text)
                                      : sot_write_decimal(value, text);
            text[length] = (char)(k + 1 < writer->columns ? writer->separator : '\n');
            writer->buffered += length + 1;
        }
    }
    /* Whoever reads a pipe may be waiting for these rows. */
    return writer->file.temporary ? SOT_OK : flush(writer);
}

/* Always the same length, so that it can be written again once the rows are counted. */
static sot_status write_npy_header(sot_writer *writer)
{
    /* A multiple of 64, as .npy asks, with room for any shape. */
    enum { HEADER_BYTES = 128, PREFIX_BYTES = 10 };
    char columns[32] = "", dictionary[HEADER_BYTES];
    if (writer->layout == SOT_LAYOUT_MATRIX)
        snprintf(columns, sizeof columns, " %zu", writer->columns);
    const int length =
        snprintf(dictionary, sizeof dictionary,
                 "{'descr': '%c%c8', 'fortran_order': False, 'shape': (%" PRIu64 ",%s), }",
                 SOT_HOST_IS_BIG_ENDIAN ? '>' : '<',
                 writer->layout == SOT_LAYOUT_INDICES ? 'i' : 'f', writer->rows, columns);
    char header[HEADER_BYTES] = {
        '\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, HEADER_BYTES - PREFIX_BYTES};
    memset(header + PREFIX_BYTES, ' ', HEADER_BYTES - PREFIX_BYTES);
    memcpy(header + PREFIX_BYTES, dictionary, (size_t)length);
    header[HEADER_BYTES - 1] = '\n';
    if (lseek(writer->file.fd, 0, SEEK_SET) != 0)
        return SOT_FAIL(SOT_ERROR_IO, "%s: .npy cannot be written to a pipe", writer->file.path);
    return sot_atomic_write(&writer->file, header, sizeof header);
}

static sot_status write_npy(sot_writer *writer, const double *values, size_t rows)
{
    for (size_t i = 0; i < rows * writer->columns; i++) {
        SOT_TRY(make_room(writer, sizeof *values));
        char *item = writer->buffer + writer->buffered;
        if (writer->layout == SOT_LAYOUT_INDICES)
            memcpy(item, &(int64_t){(int64_t)values[i]}, sizeof(int64_t));
        else
            memcpy(item, &values[i], sizeof *values);
        writer->buffered += sizeof *values;
    }
    return SOT_OK;
}

static const sot_output_format text_output = {.write = write_text};
static const sot_output_format npy_output = {
    .begin = write_npy_header, .write = write_npy, .end = write_npy_header};

static sot_status choose_format(sot_writer *writer, const char *path)
{
    static const struct {
        const char *extension;
        const sot_output_format *format;
        char separator;
    } choices[] = {{".npy", &npy_output, 0},       {".h5", &sot_hdf5_output, 0},
                   {".hdf5", &sot_hdf5_output, 0}, {".csv", &text_output, ','},
                   {".tsv", &text_output, '\t'},   {".txt", &text_output, ' '}};
    writer->format = &text_output;
    writer->separator = ',';
    for (size_t i = 0; i < SOT_COUNT_OF(choices); i++) {
        if (sot_has_extension(path, choices[i].extension)) {
            writer->format = choices[i].format;
            writer->separator = choices[i].separator;
            return SOT_OK;
        }
    }
    struct stat about;
    if (strcmp(path, "-") == 0 || (stat(path, &about) == 0 && !S_ISREG(about.st_mode)))
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_ARGUMENT,
                    "%s: the name must end in .npy, .csv, .tsv, .txt or .h5, or be - for standard "
                    "output",
                    path);
}

static sot_status begin(sot_writer *writer, const char *path)
{
    SOT_TRY(choose_format(writer, path));
    SOT_TRY(sot_atomic_open(&writer->file, path));
    return writer->format->begin ? writer->format->begin(writer) : SOT_OK;
}

sot_status sot_writer_open(const char *path, sot_layout layout, size_t columns, sot_writer **writer)
{
    if (!path || !writer)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_writer_open was given NULL");
    *writer = NULL;
    if ((unsigned)layout > SOT_LAYOUT_INDICES)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no layout %d", (int)layout);
    if (columns == 0 || (layout != SOT_LAYOUT_MATRIX && columns != 1))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "this layout cannot have %zu columns", columns);
    sot_writer *made = calloc(1, sizeof *made);
    if (!made)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    made->layout = layout;
    made->columns = columns;
    const sot_status status = begin(made, path);
    if (status == SOT_OK)
        *writer = made;
    else
        sot_writer_free(made);
    return status;
}

/* The writer counts as failed until the call that starts here has succeeded. */
static sot_status enter(sot_writer *writer)
{
    if (!writer || writer->is_over)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the writer is NULL, finished or has failed");
    writer->is_over = true;
    return SOT_OK;
}

sot_status sot_writer_write(sot_writer *writer, const double *values, size_t rows)
{
    SOT_TRY(enter(writer));
    if (!values && rows > 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the values to write are NULL");
    if (writer->layout == SOT_LAYOUT_INDICES)
        SOT_TRY(sot_about(writer->file.path,
                          sot_check_values(SOT_CONTENT_LABELS, values, writer->rows, rows, 1)));
    if (rows > 0)
        SOT_TRY(writer->format->write(writer, values, rows));
    writer->rows += rows;
    writer->is_over = false;
    return SOT_OK;
}

sot_status sot_writer_finish(sot_writer *writer)
{
    SOT_TRY(enter(writer));
    SOT_TRY(flush(writer));
    if (writer->format->end)
        SOT_TRY(writer->format->end(writer));
    return sot_atomic_commit(&writer->file);
}

void sot_writer_free(sot_writer *writer)
{
    if (!writer)
        return;
    if (writer->format && writer->format->close)
        writer->format->close(writer);
    sot_atomic_close(&writer->file);
    free(writer);
}
