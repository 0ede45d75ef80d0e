/* What libFuzzer, and the test that replays the corpus, do with an input. */
#ifndef SOT_TESTS_FUZZ_TARGET_H
#define SOT_TESTS_FUZZ_TARGET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* `target` is text, npy, idx or mixture. Returns whether the input was accepted, and aborts if the
 * library breaks a promise about it. */
bool fuzz_one(const char *target, const uint8_t *data, size_t size);

#endif
