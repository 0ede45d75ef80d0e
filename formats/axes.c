#include "formats/axes.h"

#include "formats/span.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define AXES_FLAGS "⟦source-point-axes⟧, ⟦target-point-axes⟧ or ⟦point-axes⟧"

/* A larger box makes longer reads, and outgrows the cache while it is turned. */
enum { ROOM_NUMBERS = 1 << 17, FEWEST_ROOM_ROWS = 64 };

/* The stored axis that its maker numbers so. */
static size_t stored_axis(const sot_stored_axes *stored, size_t axis)
{
    return stored->is_reversed ? stored->count - 1 - axis : axis;
}

static bool has_bit(uint64_t bits, size_t place)
{
    return bits >> place & 1U;
}

static sot_status pool_all_but(const char *list, const sot_stored_axes *stored, uint64_t *pooled)
{
    *pooled = UINT64_MAX;
    for (const char *next = strcmp(list, "none") == 0 ? NULL : list; next;) {
        char *end = NULL;
        const unsigned long axis = strtoul(next, &end, 10);
        if (axis < 1 || axis > stored->count || (*end && *end != ','))
            return SOT_FAIL(SOT_ERROR_ARGUMENT,
                            "the point axes must be \"none\", or numbers from 1 to %zu with "
                            "commas between, not \"%.60s\"",
                            stored->count, list);
        *pooled &= ~(UINT64_C(1) << stored_axis(stored, axis - 1));
        next = *end ? end + 1 : NULL;
    }
    return SOT_OK;
}

static sot_status set_size(sot_reader *reader, const sot_arrangement *arrangement)
{
    reader->rows = reader->columns = 1;
    for (size_t level = 0; level < arrangement->stored.count; level++) {
        const uint64_t length = arrangement->stored.shape[arrangement->order[level]];
        if (level < arrangement->pooled_count)
            reader->rows = sot_product(reader->rows, length);
        else
            reader->columns = sot_product(reader->columns, length);
    }
    if (reader->columns == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the array is empty: it has no columns");
    if (reader->columns > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_INPUT, "the header claims more columns than the limit of %d",
                        SOT_MAX_COLUMNS);
    if (sot_product(reader->rows, reader->columns) > (uint64_t)1 << 56)
        return SOT_FAIL(SOT_ERROR_INPUT, "the header claims more numbers than the limit of 2^56");
    return SOT_OK;
}

/* Unless the file says otherwise, a chain runs along the longest of the axes that count points. */
static void find_steps(sot_reader *reader, const sot_arrangement *arrangement)
{
    const sot_stored_axes *stored = &arrangement->stored;
    const size_t *order = arrangement->order;
    size_t chosen = 0;
    bool is_told = false;
    for (size_t level = 0; level < arrangement->pooled_count && !is_told; level++) {
        is_told = stored->pooled && order[level] == stored->step_axis;
        if (is_told || stored->shape[order[level]] > stored->shape[order[chosen]])
            chosen = level;
    }
    if (arrangement->pooled_count < 2)
        return;
    reader->steps = stored->shape[order[chosen]];
    reader->rows_a_step = 1;
    for (size_t level = chosen + 1; level < arrangement->pooled_count; level++)
        reader->rows_a_step *= stored->shape[order[level]];
    if (!is_told && sot_drops_steps(&reader->options))
        sot_reader_notify(reader, "taking axis %zu, the longest, for the steps of the chains",
                          stored_axis(stored, order[chosen]) + 1);
}

static void question_flattening(const sot_reader *reader)
{
    sot_listing shape = {0};
    size_t long_axes = 0;
    for (size_t axis = 0; axis < reader->axes; axis++) {
        sot_listing_add(&shape, "%" PRIu64, reader->shape[axis]);
        long_axes += axis > 0 && reader->shape[axis] > 1;
    }
    if (reader->content == SOT_CONTENT_POINTS && reader->axes > 2 && long_axes > 0)
        sot_reader_notify(reader,
                          "reading the shape (%s) as %" PRIu64 " points of %zu numbers; if the "
                          "last axis alone forms a point, as in chains, give " AXES_FLAGS " %zu",
                          shape.text, reader->rows, reader->columns, reader->axes);
}

static void put_in_order(sot_arrangement *arrangement, uint64_t pooled)
{
    const sot_stored_axes *stored = &arrangement->stored;
    size_t level = 0, least_next = 0;
    for (int counts_points = 1; counts_points >= 0; counts_points--) {
        arrangement->pooled_count = level;
        for (size_t axis = 0; axis < stored->count; axis++)
            if (has_bit(pooled, stored_axis(stored, axis)) == counts_points)
                arrangement->order[level++] = stored_axis(stored, axis);
    }
    size_t *order = arrangement->order;
    for (level = 1; stored->has_steps_last && level < arrangement->pooled_count; level++)
        if (order[level - 1] == stored->step_axis) {
            order[level - 1] = order[level];
            order[level] = stored->step_axis;
        }
    arrangement->is_plain = true;
    for (level = 0; level < stored->count; level++)
        if (stored->shape[arrangement->order[level]] > 1) {
            arrangement->is_plain &= arrangement->order[level] >= least_next;
            least_next = arrangement->order[level];
        }
}

sot_status sot_arrange(sot_reader *reader, const sot_stored_axes *stored,
                       sot_arrangement *arrangement)
{
    *arrangement = (sot_arrangement){.stored = *stored};
    reader->axes = stored->count;
    for (size_t axis = 0; axis < stored->count; axis++)
        reader->shape[axis] = stored->shape[stored_axis(stored, axis)];
    const bool is_told = stored->pooled && !reader->options.grid;
    uint64_t pooled = stored->pooled;
    if (reader->options.point_axes)
        SOT_TRY(pool_all_but(reader->options.point_axes, stored, &pooled));
    else if (!is_told && stored->count > 0)
        pooled = UINT64_C(1) << stored_axis(stored, 0);
    put_in_order(arrangement, pooled);
    SOT_TRY(set_size(reader, arrangement));
    find_steps(reader, arrangement);
    if (!is_told && !reader->options.point_axes)
        question_flattening(reader);
    return SOT_OK;
}

sot_status sot_arrangement_make_room(sot_reader *reader, sot_arrangement *arrangement)
{
    if (arrangement->is_plain)
        return SOT_OK;
    const size_t wanted = sot_max_size(ROOM_NUMBERS / reader->columns, FEWEST_ROOM_ROWS);
    arrangement->room_rows = sot_min_size(wanted, reader->rows);
    arrangement->room = SOT_NEW(&reader->pool, double, arrangement->room_rows * reader->columns);
    return sot_pool_status(&reader->pool);
}

/* Goes through the box in the order of the rows, as an odometer does. */
static void turn_box(const sot_arrangement *arrangement, const uint64_t *extent, double *values)
{
    const size_t axes = arrangement->stored.count, last = arrangement->order[axes - 1];
    size_t strides[SOT_MAX_AXES], places[SOT_MAX_AXES] = {0}, total = 1;
    for (size_t axis = axes; axis-- > 0; total *= extent[axis])
        strides[axis] = total;
    for (size_t done = 0, from = 0; done < total; done += extent[last]) {
        for (size_t k = 0; k < extent[last]; k++)
            values[done + k] = arrangement->room[from + k * strides[last]];
        for (size_t level = axes - 1; level-- > 0;) {
            const size_t axis = arrangement->order[level];
            from += strides[axis];
            if (++places[axis] < extent[axis])
                break;
            from -= extent[axis] * strides[axis];
            places[axis] = 0;
        }
    }
}

sot_status sot_read_arranged(const sot_reader *reader, const sot_arrangement *arrangement,
                             sot_box_reader *read_box, size_t capacity, double *values,
                             size_t *count)
{
    const uint64_t *shape = arrangement->stored.shape;
    uint64_t start[SOT_MAX_AXES] = {0}, extent[SOT_MAX_AXES], rest = reader->row;
    memcpy(extent, shape, sizeof extent);
    capacity = arrangement->is_plain ? capacity : sot_min_size(capacity, arrangement->room_rows);
    size_t rows = 1;
    bool spans_inner_axes = true;
    for (size_t level = arrangement->pooled_count; level-- > 0;) {
        const size_t axis = arrangement->order[level];
        start[axis] = rest % shape[axis];
        rest /= shape[axis];
        extent[axis] =
            spans_inner_axes ? sot_min_size(shape[axis] - start[axis], capacity / rows) : 1;
        rows *= extent[axis];
        spans_inner_axes &= extent[axis] == shape[axis];
    }
    SOT_TRY(read_box(reader, start, extent, arrangement->is_plain ? values : arrangement->room));
    if (!arrangement->is_plain)
        turn_box(arrangement, extent, values);
    *count = rows;
    return SOT_OK;
}
