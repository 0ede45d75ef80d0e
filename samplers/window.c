#include "samplers/window.h"

#include "samplers/patience.h"

#include <string.h>

enum {
    RUN_BYTES = 1 << 17,
    SLACK_SHARE = 8,
    GAP_BYTES = 1 << 12,      /* reading past this much costs about as much as a separate read */
    MOST_BYTES = 1 << 28,     /* a larger window gains little */
    ANNOUNCED_REQUESTS = 256, /* kept in the disk's queue */
    SECTIONS_A_GLANCE = 16    /* at the clock */
};

sot_status sot_window_init(sot_window *window, sot_pool *pool, sot_reader *reader,
                           const sot_picker *picker, uint64_t bytes)
{
    const size_t point_bytes = reader->dim * sizeof(double);
    const size_t each = point_bytes + sizeof(sot_request) + sizeof(uint32_t);
    const size_t blocks = sot_min_size(bytes, MOST_BYTES) / each / SOT_BLOCK_POINTS;
    *window = (sot_window){.reader = reader,
                           .picker = picker,
                           .capacity = sot_max_size(blocks, 1) * SOT_BLOCK_POINTS,
                           .run_rows = sot_ceil_div(RUN_BYTES, point_bytes)};
    window->points = sot_pool_alloc(pool, window->capacity, point_bytes);
    window->requests = SOT_NEW(pool, sot_request, window->capacity);
    window->section_ends = SOT_NEW(pool, uint32_t, window->capacity + 1);
    window->run = sot_pool_alloc(pool, window->run_rows, point_bytes);
    return sot_pool_status(pool);
}

/* One of the two passes of a counting sort. Picking twice is cheaper than storing the picks. */
static void pick_all(sot_window *window, bool placing)
{
    const sot_draw *shape = &window->shape;
    size_t slot = 0;
    for (size_t batch = 0; batch < window->batches; batch++) {
        for (size_t start = 0; start < shape->count; start += SOT_BLOCK_POINTS) {
            const size_t count = sot_min_size(SOT_BLOCK_POINTS, shape->count - start);
            sot_rng rng = sot_rng_for_block(shape->seed, shape->purpose, shape->batch + batch,
                                            (shape->first + start) / SOT_BLOCK_POINTS);
            uint64_t rows[SOT_BLOCK_POINTS];
            sot_pick(window->picker, &rng, count, rows);
            for (size_t i = 0; i < count; i++, slot++) {
                uint32_t *end = window->section_ends + (rows[i] >> window->section_shift);
                if (placing)
                    window->requests[end[0]++] = (sot_request){rows[i], slot};
                else
                    end[1]++;
            }
        }
    }
}

static void sort_requests(sot_window *window)
{
    const uint64_t last_row = window->picker->items - 1;
    unsigned shift = 63 - (unsigned)__builtin_clzll(window->run_rows);
    while (last_row >> shift >= window->batches * window->shape.count)
        shift++;
    window->section_shift = shift;
    window->sections = (last_row >> shift) + 1;
    window->served_sections = window->announced_requests = 0;
    memset(window->section_ends, 0, (window->sections + 1) * sizeof *window->section_ends);
    pick_all(window, false);
    for (size_t i = 1; i < window->sections; i++)
        window->section_ends[i] += window->section_ends[i - 1];
    pick_all(window, true);
}

/* How many of the window's batches come before the draw's; SIZE_MAX for another sequence. */
static size_t batches_before(const sot_window *window, const sot_draw *draw)
{
    const sot_draw *shape = &window->shape;
    const bool is_same = shape->seed == draw->seed && shape->purpose == draw->purpose;
    return is_same && draw->batch >= shape->batch ? draw->batch - shape->batch : SIZE_MAX;
}

/* The rest of the draw from the start of a block, or as much of it as fits. */
static sot_draw blocks_for(const sot_window *window, const sot_draw *draw, size_t point)
{
    sot_draw blocks = *draw;
    blocks.first = point - point % SOT_BLOCK_POINTS;
    blocks.count = sot_min_size(draw->first + draw->count - blocks.first, window->capacity);
    return blocks;
}

static bool holds(const sot_window *window, const sot_draw *blocks)
{
    const sot_draw *shape = &window->shape;
    return batches_before(window, blocks) < window->batches && shape->first <= blocks->first &&
           blocks->first + blocks->count <= shape->first + shape->count;
}

/* Looks twice as far ahead as the last guess proved right, so that wrong guesses never cost much
 * more than right ones have. */
static void plan(sot_window *window, sot_draw shape)
{
    const size_t used = batches_before(window, &shape);
    size_t batches = used <= window->batches ? 2 * used + 1 : 1;
    if (window->reader->access != SOT_ACCESS_CHEAP)
        batches = SIZE_MAX; /* every sweep costs the whole file */
    /* Solvers let their batches grow slowly, which also moves the share of each rank. */
    const size_t slack = shape.count / SLACK_SHARE;
    if (batches > 1 && 2 * shape.count <= window->capacity) {
        const size_t below = sot_min_size(shape.first, sot_round_up(slack, SOT_BLOCK_POINTS));
        shape.first -= below;
        shape.count = sot_min_size(below + shape.count + slack, window->capacity);
    }
    window->shape = shape;
    window->batches = sot_min_size(batches, window->capacity / sot_max_size(shape.count, 1));
    sort_requests(window);
}

static sot_status read_run(sot_reader *reader, uint64_t first, size_t rows, double *points)
{
    size_t count = 0;
    reader->row = first;
    return sot_reader_read(reader, rows, points, &count);
}

/* Tells the system of reads to come, so that the disk works on many at once. */
static void announce(sot_window *window, size_t request)
{
    const sot_reader *reader = window->reader;
    const size_t end =
        sot_min_size(request + ANNOUNCED_REQUESTS, window->batches * window->shape.count);
    size_t next = sot_max_size(window->announced_requests, request + 1);
    for (; next < end && reader->format->expect; next++)
        reader->format->expect(reader, window->requests[next].row);
    window->announced_requests = next;
}

static sot_status serve_section(sot_window *window, size_t section)
{
    sot_reader *reader = window->reader;
    const size_t dim = reader->dim, point_bytes = dim * sizeof(double);
    const size_t start = section ? window->section_ends[section - 1] : 0;
    const size_t end = window->section_ends[section];
    uint64_t least = UINT64_MAX, greatest = 0;
    for (size_t i = start; i < end; i++) {
        least = sot_min_size(least, window->requests[i].row);
        greatest = sot_max_size(greatest, window->requests[i].row);
    }
    const size_t rows = greatest - least + 1;
    const bool is_dense =
        end > start + 1 && rows <= window->run_rows &&
        (rows * point_bytes <= (end - start) * GAP_BYTES || reader->access != SOT_ACCESS_CHEAP);
    if (is_dense)
        SOT_TRY(read_run(reader, least, rows, window->run));
    for (size_t i = start; i < end; i++) {
        const sot_request request = window->requests[i];
        double *point = window->points + request.slot * dim;
        if (is_dense) {
            memcpy(point, window->run + (request.row - least) * dim, point_bytes);
        } else {
            announce(window, i);
            SOT_TRY(read_run(reader, request.row, 1, point));
        }
    }
    return SOT_OK;
}

sot_status sot_window_draw(sot_window *window, const sot_draw *draw, double *points,
                           sot_drawn *drawn)
{
    const double deadline = sot_patience_deadline();
    const size_t dim = window->reader->dim;
    const sot_draw *shape = &window->shape;
    while (drawn->count < draw->count) {
        const size_t point = draw->first + drawn->count;
        const sot_draw blocks = blocks_for(window, draw, point);
        if (!holds(window, &blocks))
            plan(window, blocks);
        while (window->served_sections < window->sections) {
            SOT_TRY(serve_section(window, window->served_sections));
            if (++window->served_sections % SECTIONS_A_GLANCE == 0 &&
                sot_patience_is_over(draw, deadline))
                return SOT_OK;
        }
        const size_t place = point - shape->first;
        const size_t count = sot_min_size(draw->count - drawn->count, shape->count - place);
        const size_t slot = (draw->batch - shape->batch) * shape->count + place;
        memcpy(points + drawn->count * dim, window->points + slot * dim,
               count * dim * sizeof *points);
        drawn->count += count;
    }
    return SOT_OK;
}
