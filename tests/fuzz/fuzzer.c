/* The entry point for libFuzzer; see the script `run`. */
#include "tests/fuzz/target.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *target = getenv("FUZZ_TARGET");
    fuzz_one(target ? target : "text", data, size);
    return 0;
}
