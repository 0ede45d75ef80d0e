#include "formats/npy_type.h"

#include <stdlib.h>
#include <string.h>

/* NumPy's own limit on the size of an item. */
enum { MOST_RECORD_BYTES = INT32_MAX };

sot_status sot_npy_malformed(const char *key)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the .npy header has no valid '%s'", key);
}

/* Moves past the sign, and the spaces around it, if it comes next. */
static bool take(const char **text, char sign)
{
    *text += strspn(*text, SOT_NPY_SPACES);
    if (**text != sign)
        return false;
    *text += 1 + strspn(*text + 1, SOT_NPY_SPACES);
    return true;
}

sot_status sot_parse_npy_shape(const char **text, uint64_t shape[SOT_MAX_AXES], size_t *axes)
{
    if (!take(text, '('))
        return sot_npy_malformed("shape");
    while (!take(text, ')')) {
        if (**text < '0' || **text > '9')
            return sot_npy_malformed("shape");
        if (*axes == SOT_MAX_AXES)
            return SOT_FAIL(SOT_ERROR_INPUT, "the array has more axes than the limit of %d",
                            SOT_MAX_AXES);
        char *end = NULL;
        shape[(*axes)++] = strtoull(*text, &end, 10);
        *text = end + (*end == 'L'); /* as Python 2 wrote */
        if (!take(text, ',') && **text != ')')
            return sot_npy_malformed("shape");
    }
    return SOT_OK;
}

/* Finds what is between the quotes. Escapes stay as they are written. */
static sot_status take_string(const char **text, const char **start, size_t *length)
{
    const char *at = *text + (**text == 'u');
    const char quote = *at;
    if (quote != '\'' && quote != '"')
        return sot_npy_malformed("descr");
    for (*start = ++at; *at != quote; at += *at == '\\' && at[1] ? 2 : 1)
        if (!*at)
            return sot_npy_malformed("descr");
    *length = (size_t)(at - *start);
    *text = at + 1;
    return SOT_OK;
}

/* A type such as '<f8', of which `element` has a size only if it is one of numbers. */
static sot_status take_plain_type(const char **text, sot_element *element, size_t *bytes)
{
    const char *type = NULL;
    size_t length = 0;
    SOT_TRY(take_string(text, &type, &length));
    const char *end = type + length;
    element->big_endian = *type == '>' || (*type != '<' && SOT_HOST_IS_BIG_ENDIAN);
    type += strchr("<>|=", *type) != NULL;
    if (type >= end)
        return sot_npy_malformed("descr");
    char *rest = NULL;
    *bytes = sot_product(strtoul(type + 1, &rest, 10), *type == 'U' ? 4 : 1);
    element->kind = (char)(*type == 'b' ? 'u' : *type);
    element->size = (unsigned char)sot_min_size(*bytes, UINT8_MAX);
    if (rest != end || !sot_element_is_known(*element))
        element->size = 0;
    return SOT_OK;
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

static sot_status refuse_kind(char kind)
{
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "the array holds %s, not integers or floats: convert it, as with "
                    "astype(float), and save it again",
                    name_of_kind(kind));
}

typedef struct parser {
    const char *text;
    sot_pool *pool;
    size_t depth;
} parser;

static sot_status take_record(parser *self, const char *name, sot_row_fields *fields,
                              size_t *offset);

/* It is a string, or a title and a string. */
static sot_status take_name(parser *self, const char *outer, const char **name, size_t *length)
{
    const char *start = NULL;
    const bool has_title = take(&self->text, '(');
    SOT_TRY(take_string(&self->text, &start, length));
    if (has_title && take(&self->text, ','))
        SOT_TRY(take_string(&self->text, &start, length));
    if ((has_title && !take(&self->text, ')')) || !take(&self->text, ','))
        return sot_npy_malformed("descr");
    *name = sot_field_name(self->pool, outer, start, *length);
    return sot_pool_status(self->pool);
}

/* (name, type) or (name, type, shape), where the type may be a record. */
// NOLINTNEXTLINE(misc-no-recursion): the depth is limited
static sot_status take_field(parser *self, const char *outer, sot_row_fields *fields,
                             size_t *offset)
{
    uint64_t shape[SOT_MAX_AXES];
    sot_row_field field = {.shape = shape, .offset = *offset};
    size_t name_length = 0, bytes = 0;
    SOT_TRY(take_name(self, outer, &field.name, &name_length));
    const sot_row_fields before = *fields;
    const bool is_record = *self->text == '[';
    SOT_TRY(is_record ? take_record(self, field.name, fields, offset)
                      : take_plain_type(&self->text, &field.element, &bytes));
    bytes += *offset - field.offset;
    if (take(&self->text, ',') && *self->text == '(')
        SOT_TRY(sot_parse_npy_shape(&self->text, shape, &field.axes));
    if (!take(&self->text, ')'))
        return sot_npy_malformed("descr");
    const char kind = field.element.kind;
    if (kind == 'O') /* the whole array is then a pickle */
        return refuse_kind(kind);
    for (size_t axis = 0; axis < field.axes; axis++)
        bytes = sot_product(bytes, shape[axis]);
    if (bytes > MOST_RECORD_BYTES - field.offset)
        return SOT_FAIL(SOT_ERROR_INPUT, "the header claims records of over %d bytes",
                        MOST_RECORD_BYTES);
    *offset = field.offset + bytes;
    const bool is_padding = kind == 'V' && name_length == 0;
    if (is_padding || (is_record && field.axes == 0))
        return SOT_OK;
    *fields = before;
    field.is_label = field.element.size == 0;
    if (field.is_label && (is_record || !strchr("SUMm", kind)))
        field.unread = is_record ? "an array of records" : name_of_kind(kind);
    return sot_add_field(self->pool, fields, &field);
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is limited
static sot_status take_record(parser *self, const char *name, sot_row_fields *fields,
                              size_t *offset)
{
    if (++self->depth > SOT_MAX_NESTING)
        return SOT_FAIL(SOT_ERROR_INPUT, "its records are nested deeper than the limit of %d",
                        SOT_MAX_NESTING);
    take(&self->text, '[');
    while (!take(&self->text, ']')) {
        if (!take(&self->text, '('))
            return sot_npy_malformed("descr");
        SOT_TRY(take_field(self, name, fields, offset));
        take(&self->text, ',');
    }
    self->depth--;
    return SOT_OK;
}

sot_status sot_parse_npy_type(const char *text, sot_pool *pool, sot_dense_layout *layout)
{
    layout->has_records = *text == '[';
    if (layout->has_records)
        return take_record(&(parser){text, pool, 0}, NULL, &layout->fields, &layout->record_bytes);
    size_t bytes = 0;
    SOT_TRY(take_plain_type(&text, &layout->element, &bytes));
    return layout->element.size > 0 ? SOT_OK : refuse_kind(layout->element.kind);
}
