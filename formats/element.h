/* Numbers as binary files store them. */
#ifndef SOT_FORMATS_ELEMENT_H
#define SOT_FORMATS_ELEMENT_H

#include <stdbool.h>
#include <stddef.h>

#define SOT_HOST_IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

typedef struct sot_element {
    char kind; /* 'i' signed, 'u' unsigned or 'f' floating */
    unsigned char size;
    bool big_endian;
} sot_element;

bool sot_element_is_known(sot_element element);

static inline bool sot_element_fits_float(sot_element element)
{
    return element.size <= (element.kind == 'f' ? 4 : 2);
}

/* The stored bytes need no alignment, and are swapped in place if their order is not the host's. */
void sot_decode_elements(sot_element element, char *stored, size_t count, double *values);

#endif
