#include "formats/hdf5_packing.h"

#include "formats/hdf5_attributes.h"

#include <math.h>

/* What netCDF leaves in floats that were never written. It sets no attribute for that. */
static const double FLOAT_FILL = 0x1.ep122;

typedef struct stored_type {
    bool is_integer, is_signed, is_single;
    int bits;
} stored_type;

static stored_type type_of(hid_t dataset)
{
    const hid_t type = H5Dget_type(dataset);
    const H5T_class_t class = H5Tget_class(type);
    const size_t size = H5Tget_size(type);
    const stored_type found = {.is_integer = class == H5T_INTEGER && size <= 8,
                               .is_signed = class == H5T_INTEGER && H5Tget_sign(type) == H5T_SGN_2,
                               .is_single = class == H5T_FLOAT && size <= 4,
                               .bits = 8 * (int)sot_min_size(size, 8)};
    H5Tclose(type);
    return found;
}

static double with_true_sign(const sot_packing *packing, double number)
{
    if (number < packing->lowest)
        return number + packing->wrap;
    return number >= packing->lowest + packing->wrap ? number - packing->wrap : number;
}

static bool is_packed(const sot_packing *packing)
{
    return packing->scale != 1 || packing->offset != 0;
}

static void read_range(const sot_reader *reader, hid_t dataset, stored_type type, sot_packing *told)
{
    static const char *const names[] = {"valid_min", "valid_max", "valid_range"};
    double *valid = told->valid;
    valid[0] = -INFINITY;
    valid[1] = INFINITY;
    bool has_floats = false;
    for (size_t k = 0; k < SOT_COUNT_OF(names); k++) {
        if (!sot_hdf5_has(dataset, names[k]))
            continue;
        double bounds[2];
        const size_t count = k < 2 ? 1 : 2;
        if (sot_hdf5_read_items(dataset, names[k], H5T_NATIVE_DOUBLE, count, bounds) != count) {
            sot_reader_notify(reader, "disregarding its %s, which is not %s", names[k],
                              k < 2 ? "one number" : "two numbers");
            continue;
        }
        for (size_t i = 0; i < count; i++)
            valid[k % 2 + i] = bounds[i];
        told->has_range = true;
        has_floats |= sot_hdf5_has_floats(dataset, names[k]);
    }
    told->range_is_unpacked = has_floats && type.is_integer && is_packed(told);
    if (told->range_is_unpacked)
        sot_reader_notify(reader, "taking its valid range for that of the unpacked numbers, since "
                                  "it is not of the packed type");
}

/* Before there was _Unsigned, bytes and shorts said so by a range that only then fits them. */
static void read_sign(hid_t dataset, stored_type type, sot_packing *told)
{
    if (!type.is_integer)
        return;
    const double span = ldexp(1, type.bits);
    const bool has_unsigned_range =
        told->has_range && !told->range_is_unpacked && type.bits <= 16 && told->valid[0] >= 0 &&
        told->valid[1] >= span / 2 && told->valid[1] < span && !sot_hdf5_has(dataset, "_Unsigned");
    if (type.is_signed ? has_unsigned_range || sot_hdf5_says(dataset, "_Unsigned", "true")
                       : sot_hdf5_says(dataset, "_Unsigned", "false")) {
        told->wrap = span;
        told->lowest = type.is_signed ? 0 : -span / 2;
    }
}

static bool is_netcdf(hid_t dataset)
{
    return H5Aexists_by_name(dataset, "/", "_NCProperties", H5P_DEFAULT) > 0 ||
           sot_hdf5_has(dataset, "_Netcdf4Coordinates") || sot_hdf5_has(dataset, "_Netcdf4Dimid");
}

static bool is_filled_with(hid_t dataset, double number)
{
    const hid_t creation = H5Dget_create_plist(dataset);
    double fill = 0;
    const bool agrees =
        H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill) >= 0 && fill == number;
    H5Pclose(creation);
    return agrees;
}

/* Without a _FillValue, netCDF marks gaps with a number near the end of the type's range. */
static void add_default_fill(hid_t dataset, stored_type type, sot_packing *told)
{
    const double span = ldexp(1, type.bits);
    const double fill = !type.is_integer ? FLOAT_FILL : type.is_signed ? 1 - span / 2 : span - 1;
    const bool has_axes = sot_hdf5_has(dataset, "DIMENSION_LIST");
    if (!is_netcdf(dataset) && !(has_axes && (!type.is_integer || is_filled_with(dataset, fill))))
        return;
    /* Bytes often use their whole range, and a change of sign puts it in the middle. */
    told->has_doubt = type.is_integer && (type.bits == 8 || told->wrap > 0);
    told->doubtful = with_true_sign(told, fill);
    if (!told->has_doubt)
        told->missing[told->missing_count++] = fill;
}

/* An attribute may be a double for data in single precision, and may have either signedness. */
static double as_data(const sot_packing *told, stored_type type, double number)
{
    return type.is_single ? (float)number : with_true_sign(told, number);
}

static void heed_gaps(const sot_reader *reader, hid_t dataset, sot_packing *told)
{
    const sot_packing before = *told;
    const stored_type type = type_of(dataset);
    read_range(reader, dataset, type, told);
    read_sign(dataset, type, told);
    if (!sot_hdf5_has(dataset, "_FillValue"))
        add_default_fill(dataset, type, told);
    for (size_t k = 0; k < told->missing_count; k++)
        told->missing[k] = as_data(told, type, told->missing[k]);
    for (size_t k = 0; k < 2 && !told->range_is_unpacked; k++)
        told->valid[k] = as_data(told, type, told->valid[k]);
    if (told->valid[0] > told->valid[1]) {
        sot_reader_notify(reader, "disregarding its valid range, which is empty");
        told->has_range = false;
    }
    const bool is_news = told->wrap > 0 || told->has_range ||
                         (type.is_integer && told->missing_count > before.missing_count);
    if (is_news && !sot_reader_heeds_since(reader, 2, "its sign, valid range and default fill"))
        *told = before;
}

sot_status sot_hdf5_heed_packing(sot_reader *reader, hid_t dataset, sot_packing *packing)
{
    sot_packing told = *packing = (sot_packing){.scale = 1};
    if ((sot_hdf5_has(dataset, "scale_factor") &&
         !sot_hdf5_read_number(dataset, "scale_factor", &told.scale)) ||
        (sot_hdf5_has(dataset, "add_offset") &&
         !sot_hdf5_read_number(dataset, "add_offset", &told.offset)))
        return reader->options.as_stored
                   ? SOT_OK
                   : SOT_FAIL(SOT_ERROR_INPUT, "its scale_factor or add_offset is not one number");
    told.missing_count = sot_hdf5_read_number(dataset, "_FillValue", told.missing);
    told.missing_count +=
        sot_hdf5_read_items(dataset, "missing_value", H5T_NATIVE_DOUBLE,
                            SOT_MOST_MISSING_VALUES - 1, told.missing + told.missing_count);
    for (size_t k = 0; reader->fits_float && k < told.missing_count; k++)
        told.missing[k] = (float)told.missing[k];
    if (!reader->options.as_stored)
        heed_gaps(reader, dataset, &told);
    if ((is_packed(&told) || told.missing_count > 0) &&
        !sot_reader_heeds(reader, "its packing and fill value"))
        return SOT_OK;
    *packing = told;
    reader->fits_float &= !is_packed(&told);
    reader->has_fill_value = told.missing_count > 0 || told.has_range;
    return SOT_OK;
}

static void keep_valid(const sot_packing *packing, double *values, size_t count)
{
    const double least = packing->valid[0], most = packing->valid[1];
    /* Packing rounds a number at the edge of the range by up to half a step. */
    const double slack = packing->range_is_unpacked ? fabs(packing->scale) : 0;
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] < least - slack || values[i] > most + slack ? NAN : values[i];
}

void sot_unpack(const sot_reader *reader, sot_packing *packing, double *values, size_t count)
{
    const sot_packing told = *packing;
    for (size_t i = 0; told.wrap > 0 && i < count; i++)
        values[i] = with_true_sign(&told, values[i]);
    for (size_t k = 0; k < told.missing_count; k++)
        for (size_t i = 0; i < count; i++)
            values[i] = values[i] == told.missing[k] ? NAN : values[i];
    if (told.has_range && !told.range_is_unpacked)
        keep_valid(&told, values, count);
    for (size_t i = 0; packing->has_doubt && i < count; i++) {
        if (values[i] == told.doubtful) {
            sot_reader_notify(reader,
                              "reading the stored %g as a number, though netCDF also fills gaps "
                              "with it; a _FillValue would tell",
                              told.doubtful);
            packing->has_doubt = false;
        }
    }
    for (size_t i = 0; is_packed(&told) && i < count; i++)
        values[i] = told.scale * values[i] + told.offset;
    if (told.has_range && told.range_is_unpacked)
        keep_valid(&told, values, count);
}
