/* JPEG pixels as stored, with no colour profile or EXIF orientation applied. */
#include "formats/picture.h"

#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h> /* after stdio.h, and before jerror.h */

#include <jerror.h>

typedef struct decoder {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    jmp_buf escape;
} decoder;

static void on_error(j_common_ptr jpeg)
{
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    sot_set_error("the JPEG is damaged or cut short: %s", message);
    longjmp(((decoder *)jpeg->client_data)->escape, 1);
}

/* libjpeg only warns of lost pixels, and paints them grey. */
static void on_message(j_common_ptr jpeg, int level)
{
    const int code = jpeg->err->msg_code;
    const bool is_harmless = code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR ||
                             code == JWRN_ADOBE_XFORM || code == JWRN_NOT_SEQUENTIAL;
    if (level < 0 && !is_harmless)
        on_error(jpeg);
}

/* Adobe's CMYK, the only kind in use, is stored inverted. */
static void cmyk_to_rgb(const unsigned char *cmyk, size_t width, unsigned char *rgb)
{
    for (size_t x = 0; x < width; x++)
        for (size_t k = 0; k < 3; k++)
            rgb[3 * x + k] = (unsigned char)((cmyk[4 * x + k] * cmyk[4 * x + 3] + 127) / 255);
}

static sot_status decode(sot_reader *reader, j_decompress_ptr jpeg)
{
    const size_t size = sot_bytes_held(reader->bytes);
    jpeg_create_decompress(jpeg);
    jpeg_mem_src(jpeg, (unsigned char *)reader->bytes->next, size);
    jpeg_read_header(jpeg, TRUE);
    const size_t width = jpeg->image_width, height = jpeg->image_height;
    /* Huffman coding spends at least one bit on each block. */
    if (!jpeg->arith_code && width * height / DCTSIZE2 / 8 > size)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the JPEG is cut short: its header claims %zu x %zu pixels", width, height);
    const bool is_cmyk = jpeg->out_color_space == JCS_CMYK;
    const size_t channels = is_cmyk ? 3 : (size_t)jpeg->num_components;
    unsigned char *pixels = NULL;
    SOT_TRY(sot_open_picture(reader, width, height, channels, 1, &pixels));
    unsigned char *cmyk = sot_pool_alloc(&reader->pool, width, 4);
    SOT_TRY(sot_pool_status(&reader->pool));
    jpeg_start_decompress(jpeg);
    for (size_t y = 0; y < height; y++) {
        unsigned char *row = pixels + y * width * channels;
        jpeg_read_scanlines(jpeg, is_cmyk ? &cmyk : &row, 1);
        if (is_cmyk)
            cmyk_to_rgb(cmyk, width, row);
    }
    return SOT_OK;
}

static sot_status catch_errors(sot_reader *reader, decoder *self)
{
    if (setjmp(self->escape))
        return SOT_ERROR_INPUT;
    return decode(reader, &self->jpeg);
}

sot_status sot_open_jpeg(sot_reader *reader)
{
    SOT_TRY(sot_bytes_need(reader->bytes, SIZE_MAX));
    decoder self = {0};
    self.jpeg.err = jpeg_std_error(&self.errors);
    self.jpeg.client_data = &self;
    self.errors.error_exit = on_error;
    self.errors.emit_message = on_message;
    const sot_status status = catch_errors(reader, &self);
    jpeg_destroy_decompress(&self.jpeg);
    return status;
}
