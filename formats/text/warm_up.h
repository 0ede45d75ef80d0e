/* The rows of warm-up that Stan may write before its draws. */
#ifndef SOT_FORMATS_TEXT_WARM_UP_H
#define SOT_FORMATS_TEXT_WARM_UP_H

#include "formats/reader.h"
#include "formats/text/lines.h"

/* Sets reader->warm_up, if there is one. Consumes no bytes, but may move them. */
sot_status sot_find_warm_up(sot_reader *reader, sot_line_cursor first_row);

#endif
