/* Fingerprints notice accidents, not forgery. Checkpoints hold them, so they never change. */
#ifndef SOT_SAMPLERS_FINGERPRINT_H
#define SOT_SAMPLERS_FINGERPRINT_H

#include <stddef.h>
#include <stdint.h>

/* Of a name, such as a kind of measure, and a number, such as its dimension. */
uint64_t sot_fingerprint_name(const char *name, uint64_t number);

/* Of items first .. first + count - 1 of the array that `key` names. The fingerprints of an
 * array's parts add up to that of the whole. */
uint64_t sot_fingerprint_values(uint64_t key, uint64_t first, const double *values, size_t count);

#endif
