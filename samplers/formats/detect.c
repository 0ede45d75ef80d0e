#include "samplers/formats/reader.h"

sot_status sot_open_format(sot_reader *reader, const char *path, const char *dataset)
{
    (void)path, (void)dataset;
    bool is_npy = false;
    SOT_TRY(sot_bytes_decompress(&reader->bytes));
    SOT_TRY(sot_bytes_start_with(reader->bytes, "\x93NUMPY", 6, &is_npy));
    return is_npy ? sot_open_npy(reader) : sot_open_text(reader);
}
