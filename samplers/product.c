#include "samplers/product.h"

#include "formats/values.h"
#include "samplers/kind.h"
#include "samplers/measure.h"

#include <string.h>

/* Its points wait until every other part has as many. */
typedef struct part {
    sot_measure *measure;
    sot_pool pool;
    double *points;
    size_t count, capacity;
    bool ended;
    /* Its sampler's state as last saved. That stands, once it has drawn a NaN. */
    sot_pool state_pool;
    void *state;
    size_t state_size;
    bool tainted;
} part;

typedef struct product {
    part *parts;
    size_t count, dim;
} product;

/* In the saved state, it comes before the part's own state and its waiting points. */
typedef struct part_header {
    uint64_t state_size, waiting;
} part_header;

static sot_status reserve(part *self, size_t count)
{
    if (count <= self->capacity)
        return SOT_OK;
    const size_t dim = self->measure->dim;
    sot_pool pool = {0};
    double *points = SOT_NEW(&pool, double, sot_product(2 * count, dim));
    SOT_TRY(sot_pool_status(&pool));
    if (self->count > 0)
        memcpy(points, self->points, self->count * dim * sizeof *points);
    sot_pool_free(&self->pool);
    self->pool = pool;
    self->points = points;
    self->capacity = 2 * count;
    return SOT_OK;
}

static sot_status fill(part *self, size_t number, sot_draw draw)
{
    const size_t dim = self->measure->dim;
    SOT_TRY(reserve(self, draw.count));
    if (self->ended || self->count >= draw.count)
        return SOT_OK;
    draw.seed = sot_mix_bits(draw.seed) + number;
    draw.first += self->count;
    draw.count -= self->count;
    double *next = self->points + self->count * dim;
    sot_drawn drawn;
    const sot_status status = sot_measure_draw(self->measure, &draw, next, &drawn);
    if (status != SOT_OK) {
        self->tainted |=
            drawn.count < draw.count && sot_first_not_finite(next + drawn.count * dim, dim) < dim;
        const char *name = self->measure->name;
        return name ? SOT_FAIL(status, "%s: %s", name, sot_last_error())
                    : SOT_FAIL(status, "measure %zu: %s", number + 1, sot_last_error());
    }
    self->count += drawn.count;
    self->ended = drawn.ended;
    return SOT_OK;
}

/* All or nothing, as only a stream can go on from the middle of a block. */
static sot_status draw_parts(sot_measure *measure, const sot_draw *draw, double *points,
                             sot_drawn *drawn)
{
    const product *self = measure->state;
    size_t count = draw->count;
    for (size_t k = 0; k < self->count; k++) {
        part *each = &self->parts[k];
        SOT_TRY(fill(each, k, *draw));
        if (each->count < draw->count && !each->ended)
            return SOT_OK;
        count = sot_min_size(count, each->count);
    }
    for (size_t k = 0; k < self->count; k++) {
        for (size_t i = 0; i < count; i++)
            memcpy(points + (i * self->count + k) * self->dim,
                   self->parts[k].points + i * self->dim, self->dim * sizeof *points);
        self->parts[k].count = 0;
    }
    *drawn = (sot_drawn){count, count < draw->count};
    return SOT_OK;
}

static sot_status save_part(part *self)
{
    if (self->tainted)
        return SOT_OK;
    sot_pool_free(&self->state_pool);
    return sot_measure_save(self->measure, &self->state_pool, &self->state, &self->state_size);
}

static char *append(char *to, const void *bytes, size_t size)
{
    return size > 0 ? (char *)memcpy(to, bytes, size) + size : to;
}

static sot_status save(sot_measure *measure, sot_pool *pool, void **state, size_t *size)
{
    const product *self = measure->state;
    const size_t row_bytes = self->dim * sizeof(double);
    for (part *each = self->parts; each < self->parts + self->count; each++) {
        SOT_TRY(save_part(each));
        *size += sizeof(part_header) + each->state_size + each->count * row_bytes;
    }
    char *next = *state = sot_pool_alloc(pool, *size, 1);
    SOT_TRY(sot_pool_status(pool));
    for (const part *each = self->parts; each < self->parts + self->count; each++) {
        next = append(next, &(part_header){each->state_size, each->count}, sizeof(part_header));
        next = append(next, each->state, each->state_size);
        next = append(next, each->points, each->count * row_bytes);
    }
    return SOT_OK;
}

static sot_status restore(sot_measure *measure, const void *state, size_t size)
{
    const product *self = measure->state;
    const size_t row_bytes = self->dim * sizeof(double);
    const char *next = state;
    for (part *each = self->parts; each < self->parts + self->count; each++) {
        part_header header = {UINT64_MAX, 0};
        if (size >= sizeof header) {
            memcpy(&header, next, sizeof header);
            next += sizeof header;
            size -= sizeof header;
        }
        if (header.state_size > size || header.waiting > (size - header.state_size) / row_bytes)
            return SOT_FAIL(SOT_ERROR_DAMAGED, "the saved state of the measures is cut short");
        each->state_size = header.state_size;
        each->state = sot_pool_copy(&each->state_pool, next, header.state_size, 1);
        SOT_TRY(sot_pool_status(&each->state_pool));
        if (header.state_size > 0)
            SOT_TRY(sot_measure_restore(each->measure, each->state, header.state_size));
        SOT_TRY(reserve(each, header.waiting));
        each->count = header.waiting;
        append((char *)each->points, next + header.state_size, each->count * row_bytes);
        next += header.state_size + each->count * row_bytes;
        size -= header.state_size + each->count * row_bytes;
    }
    return SOT_OK;
}

static void release(sot_measure *measure)
{
    const product *self = measure->state;
    for (size_t k = 0; k < self->count; k++) {
        sot_measure_free(self->parts[k].measure);
        sot_pool_free(&self->parts[k].pool);
        sot_pool_free(&self->parts[k].state_pool);
    }
}

sot_status sot_product_measure(sot_measure *const *parts, size_t count, sot_measure **measure)
{
    static const sot_measure_kind kind = {.draw = draw_parts,
                                          .always_finite = true,
                                          .save = save,
                                          .restore = restore,
                                          .release = release};
    SOT_TRY(sot_measure_create(&kind, sot_product(count, parts[0]->dim), sizeof(product), measure));
    sot_measure *made = *measure;
    product *self = made->state;
    *self = (product){.parts = SOT_NEW(&made->pool, part, count), .dim = parts[0]->dim};
    made->has_stateless_parts = true;
    for (; self->parts && self->count < count; self->count++) {
        sot_measure *each = parts[self->count];
        self->parts[self->count].measure = sot_measure_retain(each);
        made->fingerprint = sot_mix_bits(made->fingerprint + each->fingerprint);
        made->has_factored_parts |= sot_measure_is_factored(each);
        made->has_stateless_parts &= sot_measure_is_stateless(each);
        made->resumes_exactly &= each->resumes_exactly;
    }
    return sot_measure_settle(sot_pool_status(&made->pool), measure);
}

const sot_measure *sot_product_part(const sot_measure *measure, size_t index)
{
    return ((const product *)measure->state)->parts[index].measure;
}
