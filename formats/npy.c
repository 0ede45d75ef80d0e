/* NumPy's .npy, versions 1 to 3: a Python dictionary, then the numbers. */
#include "formats/npy_type.h"

#include <string.h>

/* The text of the value under a key, or "". */
static const char *find_value(const char *header, const char *key)
{
    const size_t length = strlen(key);
    for (const char *at = strstr(header, key); at; at = strstr(at + 1, key)) {
        if (at == header || (at[-1] != '\'' && at[-1] != '"') || at[length] != at[-1])
            continue;
        const char *colon = at + length + 1 + strspn(at + length + 1, SOT_NPY_SPACES);
        if (*colon == ':')
            return colon + 1 + strspn(colon + 1, SOT_NPY_SPACES);
    }
    return "";
}

static sot_status parse_header(const char *header, sot_pool *pool, sot_dense_layout *layout)
{
    SOT_TRY(sot_parse_npy_type(find_value(header, "descr"), pool, layout));
    const char *order = find_value(header, "fortran_order");
    layout->fortran_order = strncmp(order, "True", 4) == 0;
    if (!layout->fortran_order && strncmp(order, "False", 5) != 0)
        return sot_npy_malformed("fortran_order");
    const char *shape = find_value(header, "shape");
    return sot_parse_npy_shape(&shape, layout->shape, &layout->axes);
}

static sot_status need_header(sot_bytes *bytes, size_t count)
{
    SOT_TRY(sot_bytes_need(bytes, count));
    if (sot_bytes_held(bytes) < count)
        return SOT_FAIL(SOT_ERROR_INPUT, "the file is cut short inside its .npy header");
    return SOT_OK;
}

sot_status sot_open_npy(sot_reader *reader)
{
    enum { VERSION_AT = 6, LENGTH_AT = 8 };
    sot_bytes *bytes = reader->bytes;
    SOT_TRY(need_header(bytes, LENGTH_AT + 4));
    const unsigned version = (unsigned char)bytes->next[VERSION_AT];
    if (version < 1 || version > 3)
        return SOT_FAIL(SOT_ERROR_INPUT, "the .npy version is %u, not 1, 2 or 3", version);
    const sot_element length_type = {'u', version == 1 ? 2 : 4, false};
    double claimed = 0;
    sot_decode_elements(length_type, bytes->next + LENGTH_AT, 1, &claimed);
    if (claimed > SOT_MAX_HEADER_BYTES)
        return SOT_FAIL(SOT_ERROR_INPUT, "the .npy header is longer than the limit of %d bytes",
                        SOT_MAX_HEADER_BYTES);
    const size_t length = (size_t)claimed;
    bytes->next += LENGTH_AT + length_type.size;
    SOT_TRY(need_header(bytes, length));
    char *header = SOT_NEW(&reader->pool, char, length + 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    memcpy(header, bytes->next, length);
    bytes->next += length;
    sot_dense_layout layout = {0};
    SOT_TRY(parse_header(header, &reader->pool, &layout));
    return sot_open_dense(reader, &layout);
}
