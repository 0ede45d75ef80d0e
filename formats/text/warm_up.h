/* The rows of warm-up that Stan may write before its draws. */
#ifndef SOT_FORMATS_TEXT_WARM_UP_H
#define SOT_FORMATS_TEXT_WARM_UP_H

#include "formats/reader.h"

/* Sets reader->warm_up. Consumes no bytes. */
sot_status sot_find_warm_up(sot_reader *reader);

#endif
