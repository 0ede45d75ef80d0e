/* NumPy's .npy, versions 1 to 3: a Python dictionary, then the numbers. */
#include "formats/dense.h"

#include <stdlib.h>
#include <string.h>

static const char spaces[] = " \t\r\n";

static sot_status malformed(const char *key)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the .npy header has no valid '%s'", key);
}

/* The text of the value under a key, or "". */
static const char *find_value(const char *header, const char *key)
{
    const size_t length = strlen(key);
    for (const char *at = strstr(header, key); at; at = strstr(at + 1, key)) {
        if (at == header || (at[-1] != '\'' && at[-1] != '"') || at[length] != at[-1])
            continue;
        const char *colon = at + length + 1 + strspn(at + length + 1, spaces);
        if (*colon == ':')
            return colon + 1 + strspn(colon + 1, spaces);
    }
    return "";
}

static const char *name_of_kind(char kind)
{
    switch (kind) {
    case 'O':
        return "Python objects (dtype object)";
    case 'c':
        return "complex numbers";
    case 'S':
    case 'U':
        return "strings";
    case 'M':
    case 'm':
        return "dates or times";
    default:
        return "items of an unknown dtype";
    }
}

static sot_status parse_type(const char *text, sot_element *element)
{
    if (*text == '[')
        return SOT_FAIL(SOT_ERROR_INPUT, "a structured array, with named fields, cannot be read: "
                                         "save a plain array of numbers");
    if (*text != '\'' && *text != '"')
        return malformed("descr");
    const char quote = *text++;
    element->big_endian = *text == '>' || (*text != '<' && SOT_HOST_IS_BIG_ENDIAN);
    text += *text && strchr("<>|=", *text);
    if (!*text)
        return malformed("descr");
    char *end = NULL;
    element->kind = (char)(*text == 'b' ? 'u' : *text);
    element->size = (unsigned char)sot_min_size(strtoul(text + 1, &end, 10), UINT8_MAX);
    if (*end != quote || !sot_element_is_known(*element))
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the array holds %s, not integers or floats: convert it, as with "
                        "astype(float), and save it again",
                        name_of_kind(*text));
    return SOT_OK;
}

static sot_status parse_shape(const char *text, sot_dense_layout *layout)
{
    if (*text++ != '(')
        return malformed("shape");
    for (text += strspn(text, spaces); *text != ')'; text += strspn(text, spaces)) {
        if (*text < '0' || *text > '9')
            return malformed("shape");
        if (layout->axes == SOT_MAX_AXES)
            return SOT_FAIL(SOT_ERROR_INPUT, "the array has more axes than the limit of %d",
                            SOT_MAX_AXES);
        char *end = NULL;
        layout->shape[layout->axes++] = strtoull(text, &end, 10);
        text = end + (*end == 'L'); /* as Python 2 wrote */
        text += strspn(text, spaces);
        if (*text != ',' && *text != ')')
            return malformed("shape");
        text += *text == ',';
    }
    return SOT_OK;
}

static sot_status parse_header(const char *header, sot_dense_layout *layout)
{
    SOT_TRY(parse_type(find_value(header, "descr"), &layout->element));
    const char *order = find_value(header, "fortran_order");
    layout->fortran_order = strncmp(order, "True", 4) == 0;
    if (!layout->fortran_order && strncmp(order, "False", 5) != 0)
        return malformed("fortran_order");
    return parse_shape(find_value(header, "shape"), layout);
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
    SOT_TRY(parse_header(header, &layout));
    return sot_open_dense(reader, &layout);
}
