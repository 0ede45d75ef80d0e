#include "formats/hdf5_draws.h"

#include "formats/hdf5_attributes.h"
#include "formats/hdf5_dataset.h"
#include "formats/hdf5_lock.h"
#include "formats/hdf5_records.h"
#include "formats/hdf5_statements.h"
#include "formats/memory_limit.h"
#include "formats/span.h"

#include <stdio.h>
#include <string.h>

typedef struct variable {
    const char *name;
    sot_reader reader;
    struct variable *next;
} variable;

typedef struct draws {
    variable *first;
    double *piece; /* of one variable */
    size_t piece_rows;
} draws;

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const draws *self = reader->state;
    const size_t rows = sot_min_size(capacity, self->piece_rows);
    for (variable *each = self->first; each; values += each->reader.columns, each = each->next) {
        sot_reader *part = &each->reader;
        for (size_t done = 0, got = 0; done < rows; done += got) {
            part->row = reader->row + done;
            SOT_TRY(
                sot_about(each->name, part->format->read(part, rows - done, self->piece, &got)));
            for (size_t i = 0; i < got; i++)
                memcpy(values + (done + i) * reader->columns, self->piece + i * part->columns,
                       part->columns * sizeof *values);
        }
    }
    *count = rows;
    return SOT_OK;
}

static void close_variables(sot_reader *reader)
{
    for (variable *each = ((draws *)reader->state)->first; each; each = each->next) {
        if (each->reader.format)
            each->reader.format->close(&each->reader);
        sot_pool_free(&each->reader.pool);
    }
}

typedef struct survey {
    sot_pool *pool;
    variable *first, **end;
    sot_listing skipped;
} survey;

static bool holds_numbers(hid_t dataset)
{
    const hid_t type = H5Dget_type(dataset);
    const bool is_numeric = !sot_hdf5_name_other_type(type);
    H5Tclose(type);
    return is_numeric;
}

/* Stan allows a vector of no elements. */
static bool has_elements(hid_t dataset, sot_chain_axes axes)
{
    hsize_t shape[H5S_MAX_RANK];
    const hid_t space = H5Dget_space(dataset);
    const int rank = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Sclose(space);
    for (int axis = 0; axis < rank; axis++)
        if (shape[axis] == 0 && axis != axes.chain && axis != axes.draw)
            return false;
    return true;
}

static herr_t note_variable(hid_t group, const char *name, const H5L_info_t *link, void *data)
{
    (void)link;
    survey *found = data;
    const hid_t object = H5Oopen(group, name, H5P_DEFAULT);
    const char *fault = object < 0 ? "HDF5 cannot open it" : NULL;
    if (!fault && H5Iget_type(object) == H5I_DATASET && !sot_hdf5_is_auxiliary(object)) {
        const sot_chain_axes axes = sot_hdf5_chain_axes(object);
        fault = axes.chain < 0 || axes.draw < 0 ? "no axes chain and draw"
                : !holds_numbers(object)        ? "no numbers"
                                                : NULL;
        variable *added =
            !fault && has_elements(object, axes) ? SOT_NEW(found->pool, variable, 1) : NULL;
        if (added) {
            added->name = sot_copy_text(found->pool, name);
            *found->end = added;
            found->end = &added->next;
        }
    }
    if (fault)
        sot_listing_add(&found->skipped, "%s (%s)", sot_excerpt_of(sot_span_of(name)).text, fault);
    H5Oclose(object);
    return 0;
}

/* An attribute lists the variables that only label another's cells, as a time of each draw does. */
static void drop_coordinates(hid_t group, const char *owner, survey *found)
{
    char text[SOT_HDF5_TEXT_SIZE];
    const hid_t object = H5Oopen(group, owner, H5P_DEFAULT);
    sot_hdf5_read_text(object, "coordinates", text);
    H5Oclose(object);
    for (char *rest = *text ? text : NULL; rest;) {
        const char *name = strsep(&rest, " ");
        variable **link = &found->first;
        while (*link && strcmp((*link)->name, name) != 0)
            link = &(*link)->next;
        if (*link)
            *link = (*link)->next;
    }
}

static sot_status list_variables(hid_t group, survey *found)
{
    unsigned order = 0;
    const hid_t creation = H5Gget_create_plist(group);
    H5Pget_link_creation_order(creation, &order);
    H5Pclose(creation);
    const H5_index_t index = order & H5P_CRT_ORDER_TRACKED ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME;
    if (H5Literate(group, index, H5_ITER_INC, NULL, note_variable, found) < 0)
        return sot_hdf5_cannot("list the group's variables");
    SOT_TRY(sot_pool_status(found->pool));
    drop_coordinates(group, ".", found);
    for (const variable *each = found->first; each; each = each->next)
        drop_coordinates(group, each->name, found);
    return SOT_OK;
}

static sot_status open_variable(sot_reader *reader, variable *each, sot_dataset_request *request)
{
    char name[SOT_MESSAGE_SIZE];
    snprintf(name, sizeof name, "%s: %s", reader->name,
             sot_excerpt_of(sot_span_of(each->name)).text);
    sot_reader *part = &each->reader;
    *part = (sot_reader){.name = sot_copy_text(&reader->pool, name),
                         .options = reader->options,
                         .content = reader->content,
                         .bytes = reader->bytes};
    SOT_TRY(sot_pool_status(&reader->pool));
    request->name = each->name;
    return sot_about(each->name, sot_open_dataset(part, request));
}

static sot_status open_variables(sot_reader *reader, const char *path, hid_t group)
{
    draws *self = reader->state;
    const variable *first = self->first;
    sot_row_fields fields = {0};
    sot_dataset_request request = {.path = path,
                                   .location = group,
                                   .is_by_chain = true,
                                   .cache_bytes = sot_memory_limit(&reader->options),
                                   .fields = &fields};
    size_t widest = 1;
    reader->fits_float = true;
    for (variable *each = self->first; each; each = each->next) {
        const sot_reader *part = &each->reader;
        SOT_TRY(open_variable(reader, each, &request));
        if (part->rows != first->reader.rows || part->steps != first->reader.steps)
            return SOT_FAIL(SOT_ERROR_INPUT, "%s and %s differ in their numbers of chains or draws",
                            first->name, each->name);
        reader->fits_float &= part->fits_float;
        reader->has_fill_value |= part->has_fill_value;
        widest = sot_max_size(widest, part->columns);
    }
    if (first->reader.rows == 0)
        return sot_refuse_empty();
    reader->rows = first->reader.rows;
    reader->columns = fields.columns;
    reader->steps = first->reader.steps;
    reader->rows_a_step = 1;
    reader->access = SOT_ACCESS_ANYWHERE;
    self->piece_rows = sot_ceil_div(SOT_PIECE_NUMBERS, widest);
    self->piece = SOT_NEW(&reader->pool, double, self->piece_rows *widest);
    return sot_name_columns(reader, &fields);
}

static sot_status open_group(sot_reader *reader, const char *path, hid_t group)
{
    static const sot_format format = {.read = read_rows, .close = close_variables};
    survey found = {.pool = &reader->pool, .end = &found.first};
    SOT_TRY(list_variables(group, &found));
    if (!found.first)
        return SOT_OK;
    if (reader->options.grid || reader->options.point_axes || reader->options.as_stored)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "⟦grid⟧, ⟦point-axes⟧ and ⟦as-stored⟧ need one dataset, such as %s, and "
                        "not a group of them",
                        found.first->name);
    draws *self = reader->state = SOT_NEW(&reader->pool, draws, 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    self->first = found.first;
    reader->format = &format;
    if (found.skipped.items > 0)
        sot_reader_notify(reader, "skipping %s", found.skipped.text);
    return open_variables(reader, path, group);
}

sot_status sot_open_draws(sot_reader *reader, const char *path, hid_t file, const char *group)
{
    const hid_t opened = H5Gopen2(file, group, H5P_DEFAULT);
    const sot_status status = opened < 0 ? SOT_OK : open_group(reader, path, opened);
    H5Gclose(opened);
    return status;
}
