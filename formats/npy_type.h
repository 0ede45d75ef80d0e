/* The parts of a .npy header that give a type or a shape, as Python literals. */
#ifndef SOT_FORMATS_NPY_TYPE_H
#define SOT_FORMATS_NPY_TYPE_H

#include "formats/dense.h"

#define SOT_NPY_SPACES " \t\r\n"

sot_status sot_npy_malformed(const char *key);
/* Sets the layout's element, or its fields and the size of a record. */
sot_status sot_parse_npy_type(const char *text, sot_pool *pool, sot_dense_layout *layout);
/* Moves past it. */
sot_status sot_parse_npy_shape(const char **text, uint64_t shape[SOT_MAX_AXES], size_t *axes);

#endif
