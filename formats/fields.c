#include "formats/fields.h"

#include "formats/span.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Names are cut to netCDF's limit, since each is repeated for every element of its field. */
enum { NAME_BYTES = 256 };

const char *sot_field_name(sot_pool *pool, const char *outer, const char *start, size_t length)
{
    char own[NAME_BYTES], whole[2 * NAME_BYTES];
    sot_span_to_utf8((sot_span){start, start + length}, own, sizeof own);
    snprintf(whole, sizeof whole, "%.*s%s%s", NAME_BYTES - 1, outer ? outer : "", outer ? "." : "",
             own);
    return sot_copy_text(pool, whole);
}

sot_status sot_add_field(sot_pool *pool, sot_row_fields *fields, const sot_row_field *field)
{
    size_t columns = 1;
    for (size_t axis = 0; axis < field->axes && !field->is_label; axis++)
        columns = sot_product(columns, field->shape[axis]);
    if (columns > SOT_MAX_COLUMNS - fields->columns)
        return SOT_FAIL(SOT_ERROR_INPUT, "the header claims more columns than the limit of %d",
                        SOT_MAX_COLUMNS);
    sot_row_field *copy = sot_pool_copy(pool, field, 1, sizeof *field);
    const uint64_t *shape =
        field->axes > 0 ? sot_pool_copy(pool, field->shape, field->axes, sizeof *shape) : NULL;
    SOT_TRY(sot_pool_status(pool));
    copy->shape = shape;
    copy->axes = field->is_label ? 0 : field->axes;
    copy->columns = columns;
    *(fields->last ? &fields->last->next : &fields->first) = copy;
    fields->last = copy;
    fields->columns += columns;
    return SOT_OK;
}

sot_status sot_arrange_records(sot_reader *reader, const sot_row_fields *fields,
                               sot_stored_axes *stored, sot_arrangement *arrangement)
{
    if (reader->options.grid || reader->options.point_axes)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "each record is a point, so there is no grid and no "
                                            "axes to choose among");
    bool has_numbers = false;
    for (const sot_row_field *field = fields->first; field; field = field->next)
        has_numbers |= !field->is_label && field->columns > 0;
    if (!has_numbers)
        return SOT_FAIL(SOT_ERROR_INPUT, "no field of its records holds integers or floats");
    if (stored->count == SOT_MAX_AXES)
        return SOT_FAIL(SOT_ERROR_INPUT, "with its fields, it has more axes than the limit of %d",
                        SOT_MAX_AXES);
    if (stored->count == 0)
        stored->shape[stored->count++] = 1;
    stored->step_axis = stored->pooled ? stored->step_axis : stored->count;
    stored->pooled = (UINT64_C(1) << stored->count) - 1;
    stored->shape[stored->count++] = fields->columns;
    SOT_TRY(sot_arrange(reader, stored, arrangement));
    return reader->rows > 0 ? SOT_OK : sot_refuse_empty();
}

static sot_status name_elements(sot_pool *pool, const sot_row_field *field, const char **names)
{
    size_t longest = strlen(field->name) + 1;
    for (size_t axis = 0; axis < field->axes; axis++)
        longest += (size_t)snprintf(NULL, 0, ".%" PRIu64, field->shape[axis]);
    char *text = sot_pool_alloc(pool, field->columns, longest);
    for (size_t k = 0; text && k < field->columns; k++, text++) {
        const char *end = text + longest;
        names[k] = text;
        text = stpcpy(text, field->name);
        size_t stride = field->columns;
        for (size_t axis = 0; axis < field->axes; axis++) {
            stride /= field->shape[axis];
            text += snprintf(text, (size_t)(end - text), ".%" PRIu64,
                             k / stride % field->shape[axis] + 1);
        }
    }
    return sot_pool_status(pool);
}

sot_status sot_name_columns(sot_reader *reader, const sot_row_fields *fields)
{
    const char **names = SOT_NEW(&reader->pool, const char *, fields->columns);
    bool *is_label = SOT_NEW(&reader->pool, bool, fields->columns);
    SOT_TRY(sot_pool_status(&reader->pool));
    reader->column_names = names;
    reader->is_label = is_label;
    size_t column = 0;
    for (const sot_row_field *field = fields->first; field; field = field->next) {
        SOT_TRY(name_elements(&reader->pool, field, names + column));
        if (field->is_label)
            is_label[column] = true;
        if (field->unread && !reader->options.columns)
            sot_reader_notify(reader, "taking the field \"%s\" for labels: it holds %s",
                              sot_excerpt_of(sot_span_of(field->name)).text, field->unread);
        column += field->columns;
    }
    return SOT_OK;
}
