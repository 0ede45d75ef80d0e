/* Which part of an HDF5 file is read: the one that is named, its only dataset, or its posterior. */
#include "formats/columns.h"
#include "formats/hdf5_dataset.h"
#include "formats/hdf5_draws.h"
#include "formats/hdf5_lock.h"
#include "formats/hdf5_statements.h"
#include "formats/memory_limit.h"
#include "formats/span.h"

typedef struct datasets {
    sot_pool *pool;
    sot_listing listing;
    size_t main_count;
    const char *likeliest; /* a main one, or else the first */
    sot_listing unopened;
} datasets;

static herr_t note_dataset(hid_t root, const char *name, const H5L_info_t *link, void *data)
{
    datasets *found = data;
    if (link->type != H5L_TYPE_HARD)
        return 0;
    const sot_excerpt shown = sot_excerpt_of(sot_span_of(name));
    const hid_t object = H5Oopen(root, name, H5P_DEFAULT);
    if (object < 0)
        sot_listing_add(&found->unopened, "/%s (%s)", shown.text, sot_hdf5_cause());
    if (object >= 0 && H5Iget_type(object) == H5I_DATASET) {
        const bool is_main = !sot_hdf5_is_auxiliary(object);
        sot_listing_add(&found->listing, "/%s", shown.text);
        if (!found->likeliest || (is_main && found->main_count == 0))
            found->likeliest = sot_copy_text(found->pool, name);
        found->main_count += is_main;
    }
    H5Oclose(object);
    return 0;
}

/* For a name that is NULL or of nothing to read. Finds a dataset's, or opens a group, or fails. */
static sot_status choose(sot_reader *reader, const char *path, hid_t file, const char **name)
{
    static const char *const groups[] = {"/posterior", "/"};
    datasets found = {.pool = &reader->pool};
    const bool is_listed = H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, note_dataset, &found) >= 0;
    SOT_TRY(sot_pool_status(&reader->pool));
    const bool has_choice = !*name && (found.listing.items == 1 || found.main_count == 1);
    for (size_t k = 0; !*name && !has_choice && k < SOT_COUNT_OF(groups); k++) {
        SOT_TRY(sot_open_draws(reader, path, file, groups[k]));
        if (reader->format)
            return SOT_OK;
    }
    if (found.unopened.items > 0 && has_choice)
        sot_reader_notify(reader, "reading /%s, as this HDF5 cannot open %s",
                          sot_excerpt_of(sot_span_of(found.likeliest)).text, found.unopened.text);
    else if (found.unopened.items > 0)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "HDF5 %d.%d cannot open %s: it is damaged, or of a newer HDF5, which can "
                        "save it again with libver=\"earliest\"%s%s",
                        H5_VERS_MAJOR, H5_VERS_MINOR, found.unopened.text,
                        found.listing.items ? "; the file also has " : "", found.listing.text);
    if (!is_listed)
        return sot_hdf5_cannot("list the datasets");
    if (found.listing.items == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the HDF5 file holds no datasets");
    if (*name)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "there is no such dataset, or group of draws; the file has %s",
                        found.listing.text);
    if (!has_choice)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "there are %zu datasets; choose one, as in FILE.h5:/NAME, from %s",
                        found.listing.items, found.listing.text);
    *name = found.likeliest;
    return SOT_OK;
}

/* A variable that is asked for alone is read whatever its name, and so without the tables' rules.
 */
static sot_status name_variable(sot_reader *reader, const sot_row_fields *fields)
{
    const sot_read_options *options = &reader->options;
    if (!fields->first || reader->rows == 0 || options->point_axes || options->grid ||
        options->edition == 1)
        return SOT_OK;
    SOT_TRY(sot_name_columns(reader, fields));
    if (!options->columns && !sot_names_a_column(options->weight_column)) {
        reader->names = (const char **)reader->column_names;
        reader->column_names = NULL;
    }
    return SOT_OK;
}

static sot_status open_part(sot_reader *reader, const char *path, hid_t file, const char *name)
{
    const hid_t named = name ? H5Dopen2(file, name, H5P_DEFAULT) : -1;
    H5Dclose(named);
    if (name && named < 0)
        SOT_TRY(sot_open_draws(reader, path, file, name));
    if (!reader->format && named < 0)
        SOT_TRY(choose(reader, path, file, &name));
    if (reader->format)
        return SOT_OK;
    sot_row_fields fields = {0};
    sot_dataset_request request = {.path = path,
                                   .location = file,
                                   .name = name,
                                   .cache_bytes = sot_memory_limit(&reader->options),
                                   .fields = &fields};
    SOT_TRY(sot_open_dataset(reader, &request));
    return name_variable(reader, &fields);
}

sot_status sot_open_hdf5(sot_reader *reader, const char *path, const char *dataset)
{
    if (!path || !reader->bytes->is_seekable)
        return SOT_FAIL(SOT_ERROR_INPUT, "HDF5 must be a file of its own, not piped or gzipped");
    sot_hdf5_enter();
    const hid_t file = sot_hdf5_open(path);
    const sot_status status =
        file < 0 ? sot_hdf5_cannot("open the HDF5 file") : open_part(reader, path, file, dataset);
    H5Fclose(file); /* which stays open as long as its datasets do */
    sot_hdf5_leave();
    return status;
}
