/* A format is known by its first bytes. A name only says which format was expected. */
#include "formats/reader.h"

#include <string.h>

#define MAGIC(text) text, sizeof(text) - 1

static const char npy_magic[] = "\x93NUMPY";
static const char hdf5_magic[] = "\x89HDF\r\n\x1a\n";

static const char zip_magic[] = "PK\3\4";
static const char netcdf3[] = "a netCDF-3 file: convert it with nccopy -k nc4, which is HDF5";

static const struct {
    const char *magic;
    size_t length;
    sot_status (*open)(sot_reader *reader);
    const char *refusal;
} signatures[] = {
    {MAGIC(npy_magic), sot_open_npy, NULL},
    {MAGIC("\x89PNG"), sot_open_png, NULL},
    {MAGIC("\xff\xd8\xff"), sot_open_jpeg, NULL},
    {MAGIC("\0\0\xfe\xff"), sot_open_text, NULL},
    {MAGIC("\0\0"), sot_open_idx, NULL},
    {MAGIC("ARROW1\0\0"), NULL, "a Feather or Arrow file: save it as .npy, HDF5 or CSV"},
    {MAGIC("FEA1\0"), NULL, "a Feather file: save it as .npy, HDF5 or CSV"},
    {MAGIC("CDF\1"), NULL, netcdf3},
    {MAGIC("CDF\2"), NULL, netcdf3},
    {MAGIC("CDF\5"), NULL, netcdf3},
    {MAGIC("\xd0\xcf\x11\xe0"), NULL, "an Excel workbook: save it as CSV"},
    {MAGIC("PAR1\x15"), NULL, "a Parquet file: save it as .npy, HDF5 or CSV"},
    {MAGIC("MATLAB 5.0 MAT"), NULL, "a MATLAB file: save it with -v7.3, which is HDF5, or as CSV"},
    {MAGIC("%%MatrixMarket"), NULL, "a Matrix Market file: save it as a dense array"},
    {MAGIC("\x80\x04\x95"), NULL, "a Python pickle: save it with numpy.save"},
    {MAGIC("\x80\x05\x95"), NULL, "a Python pickle: save it with numpy.save"},
    {MAGIC("BZh91AY"), NULL, "compressed with bzip2: unpack it, or use gzip"},
    {MAGIC("\xfd\x37zXZ"), NULL, "compressed with xz: unpack it, or use gzip"},
    {MAGIC("\x28\xb5\x2f\xfd"), NULL, "compressed with Zstandard: unpack it, or use gzip"},
    {MAGIC("version https://git-lfs"), NULL, "a Git LFS pointer: fetch the file with git lfs pull"},
};

/* The format that a file's name promises, or NULL. */
static const char *promised_format(const char *path, bool *is_text)
{
    static const char *const promises[][2] = {
        {".npy", ".npy"},  {".npz", ".npz"},     {".h5", "HDF5"},     {".hdf5", "HDF5"},
        {".png", "PNG"},   {".jpg", "JPEG"},     {".jpeg", "JPEG"},   {".idx", "IDX"},
        {"-ubyte", "IDX"}, {"-ubyte.gz", "IDX"}, {".csv", "text"},    {".tsv", "text"},
        {".txt", "text"},  {".csv.gz", "text"},  {".tsv.gz", "text"}, {".txt.gz", "text"}};
    for (size_t i = 0; path && i < SOT_COUNT_OF(promises); i++) {
        if (sot_has_extension(path, promises[i][0])) {
            *is_text = strcmp(promises[i][1], "text") == 0;
            return promises[i][1];
        }
    }
    return NULL;
}

/* HDF5 may start after a user's block of 512 bytes, or twice that, and so on. */
sot_status sot_find_hdf5(sot_bytes *bytes, bool *found)
{
    char start[sizeof hdf5_magic - 1];
    SOT_TRY(sot_bytes_start_with(bytes, hdf5_magic, sizeof start, found));
    for (uint64_t offset = 512;
         !*found && bytes->is_seekable && offset + sizeof start < bytes->size; offset *= 2) {
        SOT_TRY(sot_bytes_read_at(bytes, offset, sizeof start, start));
        *found = memcmp(start, hdf5_magic, sizeof start) == 0;
    }
    return SOT_OK;
}

/* One --encoding serves both measures, so it yields to data that clearly are something else. */
static sot_status confirm_raw(sot_bytes *bytes, bool *is_raw)
{
    /* More mistake raw numbers for text less often, but a slow pipe must first deliver them. */
    enum { TELLING_BYTES = 64 };
    bool is_marked = false;
    SOT_TRY(sot_find_hdf5(bytes, &is_marked));
    if (!is_marked)
        SOT_TRY(sot_bytes_start_with(bytes, MAGIC(zip_magic), &is_marked));
    /* Raw numbers would start with a shorter signature by chance, and often start with zeros. */
    for (size_t i = 0; i < SOT_COUNT_OF(signatures) && !is_marked; i++)
        if (signatures[i].length >= 4 && *signatures[i].magic)
            SOT_TRY(
                sot_bytes_start_with(bytes, signatures[i].magic, signatures[i].length, &is_marked));
    *is_raw = !is_marked;
    for (size_t i = 0; i < TELLING_BYTES; i++) {
        SOT_TRY(sot_bytes_need(bytes, i + 1));
        if (i < sot_bytes_held(bytes) && !sot_is_plain_text(bytes->next[i]))
            return SOT_OK;
    }
    *is_raw =
        strcspn(bytes->next, ",; \t\r\n") >= sot_min_size(sot_bytes_held(bytes), TELLING_BYTES);
    return SOT_OK;
}

sot_status sot_open_format(sot_reader *reader, const char *path, const char *dataset)
{
    bool is_text = false, match = false;
    const char *promised = reader->bytes->is_live ? NULL : promised_format(path, &is_text);
    SOT_TRY(sot_bytes_decompress(&reader->bytes));
    if (reader->options.encoding >= SOT_ENCODING_FLOAT32 && !promised && !dataset)
        SOT_TRY(confirm_raw(reader->bytes, &match));
    if (match)
        return sot_open_raw(reader);
    SOT_TRY(sot_find_hdf5(reader->bytes, &match));
    if (match)
        return sot_open_hdf5(reader, path, dataset && *dataset ? dataset : NULL);
    SOT_TRY(sot_bytes_start_with(reader->bytes, MAGIC(zip_magic), &match));
    if (match)
        return sot_open_npz(reader, path, dataset && *dataset ? dataset : NULL);
    if (dataset)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "a dataset is named, but this is not an HDF5 or .npz file");
    for (size_t i = 0; i < SOT_COUNT_OF(signatures); i++) {
        SOT_TRY(
            sot_bytes_start_with(reader->bytes, signatures[i].magic, signatures[i].length, &match));
        if (match && signatures[i].open)
            return signatures[i].open(reader);
        if (match)
            return SOT_FAIL(SOT_ERROR_INPUT, "this is %s", signatures[i].refusal);
    }
    if (promised && !is_text && sot_bytes_held(reader->bytes) > 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "despite its name, this is not a valid %s file", promised);
    SOT_TRY(sot_open_coda(reader, &match));
    return match ? SOT_OK : sot_open_text(reader);
}
