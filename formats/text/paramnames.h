/* The chains of GetDist, CosmoMC, MontePython and PolyChord, whose names are in ROOT.paramnames. */
#ifndef SOT_FORMATS_TEXT_PARAMNAMES_H
#define SOT_FORMATS_TEXT_PARAMNAMES_H

#include "formats/reader.h"

/* Sets *names, for all `width` columns, if the reader's file is such a chain. */
sot_status sot_find_paramnames(const sot_reader *reader, size_t width, sot_pool *pool,
                               const char ***names);

#endif
