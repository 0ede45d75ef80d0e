/* Decoded pictures. Each pixel is a row, in reading order, with its channels scaled to [0, 1]. */
#ifndef SOT_FORMATS_PICTURE_H
#define SOT_FORMATS_PICTURE_H

#include "formats/element.h"
#include "formats/reader.h"

/* Checks the size, and gives the memory that the decoder must fill with the pixels. */
sot_status sot_open_picture(sot_reader *reader, size_t width, size_t height, size_t channels,
                            size_t channel_bytes, unsigned char **pixels);

#endif
