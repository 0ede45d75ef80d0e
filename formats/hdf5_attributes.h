/* The attributes of a dataset or group. Hold the HDF5 lock. */
#ifndef SOT_FORMATS_HDF5_ATTRIBUTES_H
#define SOT_FORMATS_HDF5_ATTRIBUTES_H

#include <hdf5.h>
#include <stdbool.h>

/* Longer paths and texts are cut, and then match none of the names that are looked for. */
enum { SOT_HDF5_TEXT_SIZE = 1024 };

bool sot_hdf5_has(hid_t object, const char *name);
/* Returns how many items it has: 0 if it is absent, has over `most`, or is of another type. */
size_t sot_hdf5_read_items(hid_t object, const char *name, hid_t type, size_t most, void *items);
bool sot_hdf5_read_number(hid_t object, const char *name, double *number);
bool sot_hdf5_has_floats(hid_t object, const char *name);
/* Empty if it is absent, or no text. */
void sot_hdf5_read_text(hid_t object, const char *name, char text[SOT_HDF5_TEXT_SIZE]);
/* Whether it is this text, in any letter case. */
bool sot_hdf5_says(hid_t object, const char *name, const char *expected);

#endif
