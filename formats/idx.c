/* IDX, the format of MNIST: a type, the sizes of the axes, then big-endian numbers. */
#include "formats/dense.h"

static sot_element element_of(char code)
{
    static const sot_element elements[] = {
        [0x08] = {'u', 1, true}, [0x09] = {'i', 1, true}, [0x0b] = {'i', 2, true},
        [0x0c] = {'i', 4, true}, [0x0d] = {'f', 4, true}, [0x0e] = {'f', 8, true}};
    const unsigned char index = (unsigned char)code;
    return elements[index < SOT_COUNT_OF(elements) ? index : 0];
}

sot_status sot_open_idx(sot_reader *reader)
{
    enum { TYPE_AT = 2, AXES_AT = 3, SHAPE_AT = 4 };
    const sot_element size_type = {'u', 4, true};
    sot_bytes *bytes = reader->bytes;
    SOT_TRY(sot_bytes_need(bytes, SHAPE_AT));
    sot_dense_layout layout = {.element = element_of(bytes->next[TYPE_AT]),
                               .has_point_a_row = true,
                               .axes = (unsigned char)bytes->next[AXES_AT]};
    if (!sot_element_is_known(layout.element) || layout.axes == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "this is neither text nor a valid IDX file; raw numbers "
                                         "need ⟦encoding=float32⟧ or float64");
    if (layout.axes > SOT_MAX_AXES)
        return SOT_FAIL(SOT_ERROR_INPUT, "the IDX header claims more axes than the limit of %d",
                        SOT_MAX_AXES);
    const size_t header_bytes = SHAPE_AT + layout.axes * size_type.size;
    SOT_TRY(sot_bytes_need(bytes, header_bytes));
    if (sot_bytes_held(bytes) < header_bytes)
        return SOT_FAIL(SOT_ERROR_INPUT, "the file is cut short inside its IDX header");
    double shape[SOT_MAX_AXES];
    sot_decode_elements(size_type, bytes->next + SHAPE_AT, layout.axes, shape);
    for (size_t axis = 0; axis < layout.axes; axis++)
        layout.shape[axis] = (uint64_t)shape[axis];
    bytes->next += header_bytes;
    return sot_open_dense(reader, &layout);
}
