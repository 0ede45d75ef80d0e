#include "formats/picture.h"

#include "formats/limits.h"

typedef struct picture {
    sot_element element;
    unsigned char *pixels;
} picture;

static sot_status read_pixels(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const picture *self = reader->state;
    const size_t numbers = capacity * reader->columns;
    const double brightest = self->element.size == 1 ? UINT8_MAX : UINT16_MAX;
    sot_decode_elements(self->element,
                        (char *)self->pixels + reader->row * reader->columns * self->element.size,
                        numbers, values);
    for (size_t i = 0; i < numbers; i++)
        values[i] /= brightest;
    *count = capacity;
    return SOT_OK;
}

sot_status sot_open_picture(sot_reader *reader, size_t width, size_t height, size_t channels,
                            size_t channel_bytes, unsigned char **pixels)
{
    static const sot_format format = {.read = read_pixels};
    if (sot_product(width, height) > SOT_MAX_PIXELS)
        return SOT_FAIL(SOT_ERROR_INPUT, "a picture of %zu x %zu is above the limit of %d pixels",
                        width, height, SOT_MAX_PIXELS);
    picture *self = reader->state = SOT_NEW(&reader->pool, picture, 1);
    *pixels = sot_pool_alloc(&reader->pool, width * height, channels * channel_bytes);
    SOT_TRY(sot_pool_status(&reader->pool));
    *self = (picture){{'u', (unsigned char)channel_bytes, SOT_HOST_IS_BIG_ENDIAN}, *pixels};
    reader->format = &format;
    reader->rows = width * height;
    reader->columns = channels;
    reader->is_picture = true;
    reader->axes = 2;
    reader->shape[0] = height;
    reader->shape[1] = width;
    reader->access = SOT_ACCESS_CHEAP;
    return SOT_OK;
}
