#include "tests/fuzz/target.h"

#include "formats/atomic_file.h"
#include "formats/decimal.h"
#include "formats/values.h"
#include "samplers/mixture.h"

#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void promise(bool kept, const char *what)
{
    if (kept)
        return;
    fprintf(stderr, "broken promise: %s (%s)\n", what, sot_last_error());
    abort();
}

static bool accepted(sot_status status)
{
    promise(status == SOT_OK || status == SOT_ERROR_INPUT || status == SOT_ERROR_ARGUMENT,
            "a small file fails only as bad input");
    return status == SOT_OK;
}

static void check_round_trip(double value)
{
    char text[2 * SOT_REAL_TEXT_SIZE] = "";
    const size_t length = sot_write_decimal(value, text);
    double back = 0;
    promise(sot_scan_decimal(text, '.', &back) == text + length && back == value &&
                strtod(text, NULL) == value,
            "written text reads back");
}

static bool load_array(const char *path, sot_content content, const sot_read_options *options)
{
    double *values = NULL;
    size_t rows = 0, columns = 0;
    if (!accepted(sot_array_load(path, content, options, &values, &rows, &columns)))
        return false;
    promise(rows > 0 && columns > 0, "an array is not empty");
    promise(sot_check_values(content, values, 0, rows, columns) == SOT_OK, "its values are fit");
    for (size_t i = 0; i < sot_min_size(rows * columns, 16); i++)
        if (isfinite(values[i]))
            check_round_trip(values[i]);
    sot_array_free(values);
    return true;
}

/* Once plainly, and twice with options that the size picks. */
static bool try_array(const char *path, size_t size)
{
    static const char *const columns[] = {NULL, NULL, NULL, "1", "2-", "x,y", "3,1-2"};
    sot_read_options options;
    sot_read_options_init(&options);
    options.columns = columns[size % SOT_COUNT_OF(columns)];
    options.decimal = "\0\0.,"[size % 4];
    options.header = (sot_header)(size % 3);
    load_array(path, (sot_content)(size % 5), &options);
    static const char *const axes[] = {NULL, NULL, "1", "none", "2,3"};
    sot_read_options_init(&options);
    options.point_axes = axes[size % SOT_COUNT_OF(axes)];
    options.weight_column = size % 7 == 0 ? "1" : NULL;
    options.burn_in = size % 2;
    options.thin = size % 3;
    options.grid = size % 6 == 0;
    load_array(path, SOT_CONTENT_POINTS, &options);
    return load_array(path, SOT_CONTENT_POINTS, NULL);
}

static bool try_mixture(const char *path)
{
    enum { COUNT = 8 };
    sot_measure *measure = NULL;
    if (!accepted(sot_measure_mixture_file(path, &measure)))
        return false;
    const size_t numbers = COUNT * sot_measure_dim(measure);
    double *points = malloc(numbers * sizeof *points);
    size_t drawn = 0;
    promise(points && sot_measure_sample(measure, 1, 0, COUNT, points, &drawn) == SOT_OK &&
                sot_first_not_finite(points, numbers) == numbers,
            "a mixture draws finite points");
    free(points);
    sot_measure_free(measure);
    return true;
}

/* Under each of the extensions that tell which lines of a text are points. */
static bool try_named(const char *path, size_t size)
{
    static const char *const extensions[] = {"obj", "off", "xyz", "xvg", "pcd"};
    bool is_accepted = false;
    for (size_t i = 0; i < SOT_COUNT_OF(extensions); i++) {
        char name[64];
        snprintf(name, sizeof name, "fuzz-%d.%s", (int)getpid(), extensions[i]);
        promise(symlink(path, name) == 0, "the input can be named");
        is_accepted |= try_array(name, size);
        unlink(name);
    }
    return is_accepted;
}

/* What follows the first form feed lies beside the rest, as its .paramnames and its CODA index. */
static bool try_accompanied(const uint8_t *data, size_t size)
{
    static const char *const endings[] = {"_1.txt", "chain1.txt", ".paramnames", "index.txt"};
    enum { CHAINS = 2 };
    const uint8_t *feed = memchr(data, '\f', size);
    const size_t length = feed ? (size_t)(feed - data) : size, start = length + (feed != NULL);
    char names[SOT_COUNT_OF(endings)][64];
    for (size_t i = 0; i < SOT_COUNT_OF(endings); i++) {
        snprintf(names[i], sizeof names[i], "fuzz-%d%s", (int)getpid(), endings[i]);
        const int fd = open(names[i], O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
        promise(fd >= 0 && (i < CHAINS ? sot_write_fully(fd, data, length)
                                       : sot_write_fully(fd, data + start, size - start)),
                "the input can be stored");
        close(fd);
    }
    bool is_accepted = true;
    for (size_t i = 0; i < CHAINS; i++)
        is_accepted &= try_array(names[i], size);
    for (size_t i = 0; i < SOT_COUNT_OF(endings); i++)
        unlink(names[i]);
    return is_accepted;
}

/* Keeps a target to its own reader, directly or through gzip. */
static bool suits(const char *target, const uint8_t *data, size_t size)
{
    const int first = size > 0 ? data[0] : '\n';
    if (first == 0x1f || strcmp(target, "mixture") == 0)
        return true;
    if (strcmp(target, "npz") == 0)
        return first == 'P';
    if (strcmp(target, "text") == 0 || strcmp(target, "mesh") == 0 || strcmp(target, "chain") == 0)
        return first != 0x89 && !(size > 1 && first == 0xff && data[1] == 0xd8);
    return first == (strcmp(target, "npy") == 0 ? 0x93 : 0);
}

bool fuzz_one(const char *target, const uint8_t *data, size_t size)
{
    if (!suits(target, data, size))
        return false;
    if (strcmp(target, "chain") == 0)
        return try_accompanied(data, size);
    const int fd = memfd_create("input", MFD_CLOEXEC);
    promise(fd >= 0 && sot_write_fully(fd, data, size), "the input can be stored");
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    const bool result = strcmp(target, "mixture") == 0 ? try_mixture(path)
                        : strcmp(target, "mesh") == 0  ? try_named(path, size)
                                                       : try_array(path, size);
    close(fd);
    return result;
}
