/* Writing a plan: dense in any format of sot_writer, or sparse in Matrix Market's. */
#include "formats/atomic_file.h"
#include "formats/decimal.h"
#include "streams/plan.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { TEXT_BYTES = 1 << 16, LONGEST_LINE = 3 * SOT_REAL_TEXT_SIZE + 3 };

typedef struct market_writer {
    sot_plan_reader *reader;
    double threshold;
    sot_atomic_file file;
    char *text; /* NULL while entries are only counted */
    size_t length, entries;
} market_writer;

static sot_status write_dense(sot_plan_reader *reader, const char *path)
{
    sot_writer *writer = NULL;
    sot_status status = sot_writer_open(path, SOT_LAYOUT_MATRIX, reader->columns, &writer);
    for (size_t row = 0; status == SOT_OK && row < reader->rows; row += reader->count) {
        const double *block = NULL;
        status = sot_plan_reader_row(reader, row, &block);
        if (status == SOT_OK)
            status = sot_writer_write(writer, block, reader->count);
    }
    if (status == SOT_OK)
        status = sot_writer_finish(writer);
    sot_writer_free(writer);
    return status;
}

static sot_status flush_text(market_writer *writer)
{
    const size_t length = writer->length;
    writer->length = 0;
    return sot_atomic_write(&writer->file, writer->text, length);
}

static sot_status add_entry(void *data, size_t row, size_t column, double mass)
{
    market_writer *writer = data;
    writer->entries++;
    if (!writer->text)
        return SOT_OK;
    char *end = writer->text + writer->length;
    end += sot_write_integer((int64_t)row + 1, end);
    *end++ = ' ';
    end += sot_write_integer((int64_t)column + 1, end);
    *end++ = ' ';
    end += sot_write_decimal(mass, end);
    *end++ = '\n';
    writer->length = (size_t)(end - writer->text);
    return writer->length > TEXT_BYTES - LONGEST_LINE ? flush_text(writer) : SOT_OK;
}

/* The header gives the number of entries, so a first pass counts them. */
static sot_status write_market(market_writer *writer, sot_pool *pool, const char *path)
{
    SOT_TRY(sot_atomic_open(&writer->file, path));
    SOT_TRY(sot_plan_visit(writer->reader, writer->threshold, add_entry, writer));
    writer->text = SOT_NEW(pool, char, TEXT_BYTES);
    SOT_TRY(sot_pool_status(pool));
    writer->length = (size_t)snprintf(
        writer->text, TEXT_BYTES, "%%%%MatrixMarket matrix coordinate real general\n%zu %zu %zu\n",
        writer->reader->rows, writer->reader->columns, writer->entries);
    SOT_TRY(sot_plan_visit(writer->reader, writer->threshold, add_entry, writer));
    SOT_TRY(flush_text(writer));
    return sot_atomic_commit(&writer->file);
}

static sot_status write_sparse(sot_plan_reader *reader, double threshold, sot_pool *pool,
                               const char *path)
{
    market_writer writer = {.reader = reader, .threshold = threshold};
    const sot_status status = write_market(&writer, pool, path);
    sot_atomic_close(&writer.file);
    return status;
}

sot_status sot_job_write_plan(sot_job *job, bool rounded, double threshold, const char *path)
{
    if (!path)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_job_write_plan was given no path");
    SOT_TRY(sot_check_threshold(threshold));
    const char *ending = strrchr(path, '.');
    const bool sparse = ending && strcasecmp(ending, ".mtx") == 0;
    if (!sparse && threshold > 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦threshold⟧ needs a .mtx file; other plans are dense");
    sot_pool pool = {0};
    sot_plan_reader reader;
    sot_status status = sot_plan_reader_open(job, rounded, &pool, &reader);
    if (status == SOT_OK)
        status =
            sparse ? write_sparse(&reader, threshold, &pool, path) : write_dense(&reader, path);
    sot_pool_free(&pool);
    return status;
}
