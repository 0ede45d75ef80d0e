/* PNG pixels as stored, with no gamma or colour profile applied, and without alpha. */
#include "formats/limits.h"
#include "formats/picture.h"

#include <png.h>
#include <string.h>

static void on_error(png_structp png, png_const_charp message)
{
    sot_set_error("the PNG is damaged: %s", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message)
{
    (void)png, (void)message;
}

static void supply(png_structp png, png_bytep out, size_t count)
{
    sot_bytes *bytes = png_get_io_ptr(png);
    if (sot_bytes_held(bytes) < count)
        png_error(png, "it is cut short");
    memcpy(out, bytes->next, count);
    bytes->next += count;
}

static sot_status decode(sot_reader *reader, png_structp png, png_infop info)
{
    png_set_read_fn(png, reader->bytes, supply);
    png_set_user_limits(png, SOT_MAX_PIXELS, SOT_MAX_PIXELS);
    png_read_info(png, info);
    const size_t width = png_get_image_width(png, info), height = png_get_image_height(png, info);
    if (sot_product(png_get_rowbytes(png, info), height) / SOT_MAX_DEFLATE_RATIO >
        sot_bytes_held(reader->bytes))
        return SOT_FAIL(SOT_ERROR_INPUT, "the PNG is cut short: its header claims %zu x %zu pixels",
                        width, height);
    if ((png_get_color_type(png, info) & PNG_COLOR_MASK_ALPHA) ||
        png_get_valid(png, info, PNG_INFO_tRNS))
        sot_reader_notify(reader, "ignoring the alpha channel");
    png_set_expand(png);
    png_set_strip_alpha(png);
    if (!SOT_HOST_IS_BIG_ENDIAN)
        png_set_swap(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);

    unsigned char *pixels = NULL;
    SOT_TRY(sot_open_picture(reader, width, height, png_get_channels(png, info),
                             png_get_bit_depth(png, info) / 8U, &pixels));
    for (int pass = 0; pass < passes; pass++)
        for (size_t y = 0; y < height; y++)
            png_read_row(png, pixels + y * png_get_rowbytes(png, info), NULL);
    png_read_end(png, NULL);
    return SOT_OK;
}

static sot_status catch_errors(sot_reader *reader, png_structp png, png_infop info)
{
    if (!info)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    if (setjmp(png_jmpbuf(png)))
        return SOT_ERROR_INPUT;
    return decode(reader, png, info);
}

sot_status sot_open_png(sot_reader *reader)
{
    SOT_TRY(sot_bytes_need(reader->bytes, SIZE_MAX));
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    const sot_status status = catch_errors(reader, png, info);
    png_destroy_read_struct(&png, &info, NULL);
    return status;
}
