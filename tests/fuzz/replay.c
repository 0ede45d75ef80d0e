/* Replays the corpus without libFuzzer: each file, its beginnings, and copies with a changed byte.
 * A file is to be refused if its name starts with "bad-", and else accepted. */
#include "tests/fuzz/target.h"
#include "tests/support/tap.h"

#include <glob.h>
#include <limits.h>
#include <string.h>

static void replay(const char *target, const char *path)
{
    enum { CHANGES = 60 };
    uint8_t data[4096];
    FILE *file = fopen(path, "rb");
    const size_t size = file ? fread(data, 1, sizeof data, file) : 0;
    if (file)
        fclose(file);
    sot_rng rng;
    sot_rng_seed(&rng, size, 0);
    for (int i = 0; i < CHANGES && size > 0; i++) {
        const size_t place = sot_rng_below(&rng, size);
        const uint8_t original = data[place];
        fuzz_one(target, data, place);
        data[place] = i % 2 ? data[sot_rng_below(&rng, size)] : (uint8_t)sot_rng_next(&rng);
        fuzz_one(target, data, size);
        data[place] = original;
    }
    const char *name = strrchr(path, '/') + 1;
    const bool is_bad = strncmp(name, "bad-", 4) == 0;
    tap_check(size > 0 && fuzz_one(target, data, size) != is_bad, "%s/%s", target, name);
}

int main(void)
{
    static const char *const targets[] = {"text", "chain", "mesh", "npy", "npz", "idx", "mixture"};
    const char *source = getenv("SOT_SOURCE_DIR");
    for (size_t i = 0; i < sizeof targets / sizeof *targets; i++) {
        char pattern[PATH_MAX];
        snprintf(pattern, sizeof pattern, "%s/tests/fuzz/corpus/%s/*", source ? source : ".",
                 targets[i]);
        glob_t found = {0};
        tap_check(glob(pattern, 0, NULL, &found) == 0, "there is a corpus for %s", targets[i]);
        for (size_t k = 0; k < found.gl_pathc; k++)
            replay(targets[i], found.gl_pathv[k]);
        globfree(&found);
    }
    return tap_finish();
}
