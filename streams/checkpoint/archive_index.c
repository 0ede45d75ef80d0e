#include "streams/checkpoint/archive_index.h"

#include "formats/hdf5_lock.h"

#include <hdf5.h>
#include <stdio.h>
#include <string.h>

/* HDF5 looks on disk even for a file in memory, so this is a name that cannot exist. */
static const char image_name[] = "/dev/null/checkpoint";

/* Memory that HDF5's core driver uses in place, through the callbacks below. */
typedef struct image {
    char *bytes;
    size_t size, capacity;
    sot_pool *pool;
} image;

static void *image_resize(void *old, size_t size, H5FD_file_image_op_t operation, void *data)
{
    (void)old, (void)operation;
    image *memory = data;
    if (size > memory->capacity) {
        char *larger = memory->pool ? sot_pool_alloc(memory->pool, size, 2) : NULL;
        if (!larger)
            return NULL;
        memory->bytes = memcpy(larger, memory->bytes, memory->size);
        memory->capacity = 2 * size;
    }
    memory->size = size;
    return memory->bytes;
}

static void *image_allocate(size_t size, H5FD_file_image_op_t operation, void *data)
{
    return image_resize(NULL, size, operation, data);
}

static void *image_copy(void *to, const void *from, size_t size, H5FD_file_image_op_t operation,
                        void *data)
{
    (void)operation, (void)data;
    return to == from ? to : memcpy(to, from, size);
}

static herr_t image_release(void *bytes, H5FD_file_image_op_t operation, void *data)
{
    (void)bytes, (void)operation, (void)data;
    return 0;
}

static void *image_share(void *data)
{
    return data;
}

static herr_t image_unshare(void *data)
{
    (void)data;
    return 0;
}

static hid_t image_access(image *memory)
{
    H5FD_file_image_callbacks_t callbacks = {image_allocate, image_copy,  image_resize,
                                             image_release,  image_share, image_unshare,
                                             memory};
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    if (H5Pset_fapl_core(access, 1, false) >= 0 &&
        H5Pset_file_image_callbacks(access, &callbacks) >= 0)
        return access;
    H5Pclose(access);
    return H5I_INVALID_HID;
}

static hid_t native_type(sot_field_type type)
{
    const hid_t types[] = {[SOT_FIELD_FLOAT64] = H5T_NATIVE_DOUBLE,
                           [SOT_FIELD_FLOAT32] = H5T_NATIVE_FLOAT,
                           [SOT_FIELD_UINT64] = H5T_NATIVE_UINT64,
                           [SOT_FIELD_INT32] = H5T_NATIVE_INT32,
                           [SOT_FIELD_BYTES] = H5T_NATIVE_UINT8};
    return types[type];
}

/* Of variable length, which h5py reads as a str. */
static hid_t text_type(void)
{
    const hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, H5T_VARIABLE);
    H5Tset_cset(type, H5T_CSET_UTF8);
    return type;
}

typedef struct builder {
    hid_t file, with_parents, unfilled, text;
} builder;

static bool add_attribute(const builder *build, const sot_entry *entry)
{
    const char *at = strchr(entry->name, '@');
    char path[SOT_ENTRY_NAME_SIZE];
    snprintf(path, sizeof path, "%.*s", (int)(at - entry->name), entry->name);
    hid_t group = H5Gopen2(build->file, path, H5P_DEFAULT);
    if (group < 0)
        group = H5Gcreate2(build->file, path, build->with_parents, H5P_DEFAULT, H5P_DEFAULT);
    const bool is_text = entry->kind == SOT_ENTRY_TEXT;
    const hid_t type = is_text ? build->text : native_type(entry->type);
    const hid_t scalar = H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate2(group, at + 1, type, scalar, H5P_DEFAULT, H5P_DEFAULT);
    const bool written =
        H5Awrite(attribute, type, is_text ? (const void *)&entry->data : entry->data) >= 0;
    H5Aclose(attribute);
    H5Sclose(scalar);
    H5Gclose(group);
    return written;
}

/* Reserves the array's place in the file, and writes nothing there. */
static bool add_array(const builder *build, sot_entry *entry)
{
    const hsize_t shape[2] = {entry->total / sot_max_size(entry->columns, 1), entry->columns};
    const hid_t space = H5Screate_simple(entry->columns ? 2 : 1, shape, NULL);
    const hid_t dataset = H5Dcreate2(build->file, entry->name, native_type(entry->type), space,
                                     build->with_parents, build->unfilled, H5P_DEFAULT);
    entry->offset = H5Dget_offset(dataset);
    H5Sclose(space);
    return H5Dclose(dataset) >= 0;
}

/* The image reaches as far as the last metadata. To keep it short, HDF5 gets `room` bytes for them
 * at the start, and sees the attributes first; any other layout would only take more memory. */
static bool build_image(sot_archive *archive, size_t room, image *memory, hsize_t *end)
{
    const hid_t access = image_access(memory);
    builder build = {H5I_INVALID_HID, H5Pcreate(H5P_LINK_CREATE), H5Pcreate(H5P_DATASET_CREATE),
                     text_type()};
    bool good = H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18) >= 0 &&
                H5Pset_meta_block_size(access, room) >= 0 &&
                H5Pset_small_data_block_size(access, 0) >= 0 &&
                H5Pset_create_intermediate_group(build.with_parents, 1) >= 0 &&
                H5Pset_alloc_time(build.unfilled, H5D_ALLOC_TIME_EARLY) >= 0 &&
                H5Pset_fill_time(build.unfilled, H5D_FILL_TIME_NEVER) >= 0 &&
                H5Pset_dset_no_attrs_hint(build.unfilled, true) >= 0;
    if (good)
        build.file = H5Fcreate(image_name, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    for (const sot_entry *entry = archive->first; good && entry; entry = entry->next)
        good = entry->kind == SOT_ENTRY_ARRAY || add_attribute(&build, entry);
    for (sot_entry *entry = archive->first; good && entry; entry = entry->next)
        good = entry->kind != SOT_ENTRY_ARRAY || add_array(&build, entry);
    good = good && H5Fget_filesize(build.file, end) >= 0;
    H5Tclose(build.text);
    H5Pclose(build.unfilled);
    H5Pclose(build.with_parents);
    H5Pclose(access);
    return H5Fclose(build.file) >= 0 && good;
}

sot_status sot_index_build(sot_archive *archive, sot_index *index)
{
    /* Unused room stays in the file; too little puts metadata behind the arrays. */
    enum { BASE_ROOM = 8192, ROOM_PER_ENTRY = 384 };
    size_t room = BASE_ROOM;
    for (const sot_entry *entry = archive->first; entry; entry = entry->next)
        room += ROOM_PER_ENTRY + 2 * strlen(entry->name);
    image memory = {.bytes = sot_pool_alloc(&archive->pool, room, 2),
                    .capacity = 2 * room,
                    .pool = &archive->pool};
    SOT_TRY(sot_pool_status(&archive->pool));
    hsize_t end = 0;
    sot_hdf5_enter();
    const bool built = build_image(archive, room, &memory, &end);
    sot_hdf5_leave();
    *index = (sot_index){memory.bytes, memory.size, sot_max_size(end, memory.size)};
    return built ? SOT_OK : SOT_FAIL(SOT_ERROR_MEMORY, "HDF5 could not lay out the file");
}

static hid_t open_image(image *memory)
{
    const hid_t access = image_access(memory);
    const hid_t file = H5Pset_file_image(access, memory->bytes, memory->size) < 0
                           ? H5I_INVALID_HID
                           : H5Fopen(image_name, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    return file;
}

/* Closes the type. */
static bool find_field_type(hid_t type, sot_field_type *found)
{
    for (*found = SOT_FIELD_FLOAT64; *found <= SOT_FIELD_BYTES; (*found)++)
        if (H5Tequal(type, native_type(*found)) > 0)
            break;
    H5Tclose(type);
    return *found <= SOT_FIELD_BYTES;
}

static bool is_single(hid_t attribute)
{
    const hid_t space = H5Aget_space(attribute);
    const bool single = H5Sget_simple_extent_npoints(space) == 1;
    H5Sclose(space);
    return single;
}

typedef struct parser {
    sot_archive *archive;
    char path[SOT_ENTRY_NAME_SIZE];
} parser;

/* Entries of a form that this release does not write are passed over. */
static herr_t list_attribute(hid_t group, const char *name, const H5A_info_t *info, void *data)
{
    (void)info;
    const parser *parse = data;
    char full_name[2 * SOT_ENTRY_NAME_SIZE];
    snprintf(full_name, sizeof full_name, "%s@%s", parse->path, name);
    uint64_t number = 0;
    sot_entry entry = {.name = full_name, .kind = SOT_ENTRY_NUMBER, .count = 1, .data = &number};
    char *text = NULL;
    const hid_t attribute = H5Aopen(group, name, H5P_DEFAULT);
    const hid_t as_text = text_type();
    const bool single = is_single(attribute);
    if (single && find_field_type(H5Aget_type(attribute), &entry.type)) {
        if (H5Aread(attribute, native_type(entry.type), &number) >= 0)
            sot_archive_add(parse->archive, entry);
    } else if (single && H5Aread(attribute, as_text, &text) >= 0) {
        sot_archive_add_text(parse->archive, full_name, text);
        H5free_memory(text);
    }
    H5Tclose(as_text);
    return H5Aclose(attribute);
}

static void list_array(const parser *parse, hid_t dataset)
{
    sot_entry entry = {.name = parse->path, .offset = H5Dget_offset(dataset)};
    const hid_t space = H5Dget_space(dataset);
    const int axes = H5Sget_simple_extent_ndims(space);
    hsize_t shape[2] = {0, 0};
    if ((axes == 1 || axes == 2) && H5Sget_simple_extent_dims(space, shape, NULL) >= 0 &&
        find_field_type(H5Dget_type(dataset), &entry.type)) {
        entry.columns = shape[1];
        entry.count = axes == 2 ? sot_product(shape[0], shape[1]) : shape[0];
        sot_archive_add(parse->archive, entry);
    }
    H5Sclose(space);
}

static herr_t list_object(hid_t file, const char *name, const H5L_info_t *link, void *archive)
{
    if (link && link->type != H5L_TYPE_HARD)
        return 0;
    parser parse = {.archive = archive};
    snprintf(parse.path, sizeof parse.path, "/%s", name);
    const hid_t object = H5Oopen(file, parse.path, H5P_DEFAULT);
    herr_t outcome = 0;
    if (H5Iget_type(object) == H5I_DATASET)
        list_array(&parse, object);
    else
        outcome = H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, NULL, list_attribute, &parse);
    return H5Oclose(object) < 0 ? -1 : outcome;
}

sot_status sot_index_parse(sot_archive *archive, const void *file, size_t size)
{
    image memory = {.bytes = (char *)file, .size = size, .capacity = size};
    sot_hdf5_enter();
    const hid_t root = open_image(&memory);
    const bool listed = list_object(root, "", NULL, archive) >= 0 &&
                        H5Lvisit(root, H5_INDEX_NAME, H5_ITER_INC, list_object, archive) >= 0;
    H5Fclose(root);
    sot_hdf5_leave();
    SOT_TRY(sot_pool_status(&archive->pool));
    return listed ? SOT_OK : SOT_FAIL(SOT_ERROR_DAMAGED, "HDF5 cannot read %s", archive->path);
}
