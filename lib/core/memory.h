/* Checked sizes, and pools of allocations that are freed together. */
#ifndef SOT_CORE_MEMORY_H
#define SOT_CORE_MEMORY_H

#include "lib/core/error.h"

#define SOT_COUNT_OF(array) (sizeof(array) / sizeof *(array))

static inline size_t sot_min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t sot_max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* For qsort and bsearch. */
static inline int sot_compare_sizes(const void *left, const void *right)
{
    const size_t a = *(const size_t *)left;
    const size_t b = *(const size_t *)right;
    return (a > b) - (a < b);
}

static inline int sot_compare_reals(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

static inline size_t sot_ceil_div(size_t count, size_t unit)
{
    return count / unit + (count % unit != 0);
}

static inline size_t sot_round_up(size_t count, size_t unit)
{
    return sot_ceil_div(count, unit) * unit;
}

/* Saturates at SIZE_MAX, which no allocation accepts. */
static inline size_t sot_product(size_t a, size_t b)
{
    size_t product = 0;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

/* Starts zeroed. A failure sticks, so allocate everything and then check once. */
typedef struct sot_pool {
    void *newest;
    struct sot_cleanup *cleanups;
    size_t refused_bytes;
} sot_pool;

/* Zeroed and aligned for any vector; NULL on failure. Untouched pages cost no memory. */
void *sot_pool_alloc(sot_pool *pool, size_t count, size_t size);
void *sot_pool_copy(sot_pool *pool, const void *items, size_t count, size_t size);
#define SOT_NEW(pool, type, count) ((type *)sot_pool_alloc((pool), (count), sizeof(type)))
/* An array of equal numbers. */
double *sot_pool_filled(sot_pool *pool, size_t count, double value);
/* Releases an object when the pool is freed; or at once, if this fails. */
sot_status sot_pool_adopt(sot_pool *pool, void *object, void (*release)(void *object));

sot_status sot_pool_status(const sot_pool *pool);
/* The pool may itself live in one of its allocations. */
void sot_pool_free(sot_pool *pool);
/* Declares a pool that is freed on every way out of its block. */
#define SOT_SCOPED_POOL(name) sot_pool name __attribute__((cleanup(sot_pool_free))) = {0}

/* Makes a zeroed object that lives in the sot_pool that is its first member, and sets it up from
 * `spec`. If that fails, `destroy` gets what there is so far, and *made is NULL. */
sot_status sot_create_pooled(size_t size, sot_status (*set_up)(void *object, const void *spec),
                             const void *spec, void (*destroy)(void *object), void **made);
/* The `destroy` of such an object, if it holds nothing else. */
void sot_destroy_pooled(void *object);

/* Copies a caller's struct that starts with its size over `known`, which holds the defaults.
 * A struct from a newer release is refused. */
sot_status sot_adopt_sized(void *known, size_t known_size, const void *given, const char *name);

#endif
