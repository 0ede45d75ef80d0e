#include "formats/heading.h"

#include <math.h>

/* More rows show a pattern more surely, and take longer to look through in a wide table. */
enum { MOST_ROWS = 256, AMPLE_NUMBERS = 1 << 18, FEWEST_ROWS = 3 };

sot_status sot_heading_make_room(sot_heading *heading, uint64_t rows, sot_pool *pool)
{
    const size_t ample = sot_max_size(AMPLE_NUMBERS / heading->width, FEWEST_ROWS);
    heading->rows = sot_min_size(rows, sot_min_size(ample, MOST_ROWS));
    heading->values = SOT_NEW(pool, double, heading->rows * heading->width);
    return sot_pool_status(pool);
}

bool sot_is_named(const sot_heading *heading, size_t column, const char *const *words)
{
    return heading->names && sot_span_is_among(sot_span_of(heading->names[column]), words);
}

size_t sot_find_named(const sot_heading *heading, const char *const *words)
{
    for (size_t k = 0; heading->names && k < heading->width; k++)
        if (sot_is_named(heading, k, words))
            return k;
    return SOT_NO_COLUMN;
}

bool sot_is_whole(const sot_heading *heading, size_t column)
{
    for (size_t i = 0; i < heading->rows; i++) {
        const double value = sot_value_at(heading, i, column);
        if (value > floor(value))
            return false;
    }
    return true;
}

bool sot_counts_rows(const sot_heading *heading, size_t column)
{
    const bool is_from_one = heading->rows > 0 && sot_value_at(heading, 0, column) == 1;
    for (size_t i = 0; i < heading->rows; i++)
        if (sot_value_at(heading, i, column) != (double)(i + is_from_one))
            return false;
    return heading->rows > 1;
}
