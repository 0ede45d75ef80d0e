#include "lib/core/memory.h"

#include <stdlib.h>
#include <string.h>

/* A cache line, and the widest vector. */
enum { ALIGNMENT = 64, OVERHEAD = ALIGNMENT + sizeof(void *) };

struct sot_cleanup {
    void *object;
    void (*release)(void *object);
    struct sot_cleanup *older;
};

void *sot_pool_alloc(sot_pool *pool, size_t count, size_t size)
{
    const size_t bytes = sot_product(count, size);
    const bool possible = !pool->refused_bytes && bytes < PTRDIFF_MAX - OVERHEAD;
    void **block = possible ? calloc(1, bytes + OVERHEAD) : NULL;
    if (!block) {
        if (!pool->refused_bytes)
            pool->refused_bytes = sot_max_size(bytes, 1);
        return NULL;
    }
    *block = pool->newest;
    pool->newest = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
}

void *sot_pool_copy(sot_pool *pool, const void *items, size_t count, size_t size)
{
    void *copy = sot_pool_alloc(pool, count, size);
    if (copy && count > 0)
        memcpy(copy, items, count * size);
    return copy;
}

double *sot_pool_filled(sot_pool *pool, size_t count, double value)
{
    double *values = SOT_NEW(pool, double, count);
    for (size_t i = 0; values && i < count; i++)
        values[i] = value;
    return values;
}

sot_status sot_pool_adopt(sot_pool *pool, void *object, void (*release)(void *object))
{
    const struct sot_cleanup cleanup = {object, release, pool->cleanups};
    struct sot_cleanup *kept = sot_pool_copy(pool, &cleanup, 1, sizeof cleanup);
    if (kept)
        pool->cleanups = kept;
    else
        release(object);
    return sot_pool_status(pool);
}

sot_status sot_pool_status(const sot_pool *pool)
{
    if (pool->refused_bytes)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory: cannot allocate %zu bytes",
                        pool->refused_bytes);
    return SOT_OK;
}

void sot_pool_free(sot_pool *pool)
{
    for (const struct sot_cleanup *each = pool->cleanups; each; each = each->older)
        each->release(each->object);
    void **block = pool->newest;
    *pool = (sot_pool){0};
    while (block) {
        void **older = *block;
        free(block);
        block = older;
    }
}

sot_status sot_create_pooled(size_t size, sot_status (*set_up)(void *object, const void *spec),
                             const void *spec, void (*destroy)(void *object), void **made)
{
    *made = NULL;
    sot_pool pool = {0};
    sot_pool *object = sot_pool_alloc(&pool, 1, size);
    if (!object)
        return sot_pool_status(&pool);
    *object = pool;
    const sot_status status = set_up(object, spec);
    if (status == SOT_OK)
        *made = object;
    else
        destroy(object);
    return status;
}

void sot_destroy_pooled(void *object)
{
    sot_pool_free(object);
}

sot_status sot_adopt_sized(void *known, size_t known_size, const void *given, const char *name)
{
    size_t size = 0;
    memcpy(&size, given, sizeof size);
    if (size <= sizeof size)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the %s is not initialised: its size is %zu", name,
                        size);
    if (size > known_size)
        return SOT_FAIL(SOT_ERROR_VERSION,
                        "the %s is not initialised, or comes from a release newer than %s", name,
                        SOT_VERSION);
    memcpy(known, given, size);
    memcpy(known, &known_size, sizeof known_size);
    return SOT_OK;
}
