#include "samplers/read_ahead.h"

#include "lib/core/tasks.h"
#include "samplers/patience.h"

#include <assert.h>
#include <string.h>

enum {
    MOST_BYTES = 1 << 28, /* reading further ahead gains little */
    /* Batches are fetched wider by one part in this many. More parts waste fewer reads, but a
     * growing batch needs a new sweep sooner. */
    SLACK_SHARE = 8,
    RUN_NUMBERS = 1 << 13, /* longer runs take fewer reads, and more stack */
    GAP_BYTES = 1 << 12,   /* reading past this much costs about as much as a separate read */
    STRETCH_SECTIONS = 64, /* more give the disk more reads at once, and delay a stop */
    STRETCHES = 8          /* for each thread: more share out better, and delay a stop */
};

sot_status sot_read_ahead_init(sot_read_ahead *ahead, sot_pool *pool, sot_reader *reader,
                               const sot_picker *picker, uint64_t bytes)
{
    const size_t point_bytes = reader->dim * sizeof(double);
    const size_t each = point_bytes + sizeof(sot_row_request) + sizeof(uint32_t);
    const size_t blocks = sot_min_size(bytes, MOST_BYTES) / each / SOT_BLOCK_POINTS;
    *ahead = (sot_read_ahead){
        .reader = reader, .picker = picker, .capacity = sot_max_size(blocks, 1) * SOT_BLOCK_POINTS};
    ahead->points = sot_pool_alloc(pool, ahead->capacity, point_bytes);
    ahead->requests = SOT_NEW(pool, sot_row_request, ahead->capacity);
    ahead->section_ends = SOT_NEW(pool, uint32_t, ahead->capacity + 1);
    return sot_pool_status(pool);
}

/* One of the two passes of a counting sort. Picking twice is cheaper than storing the picks. */
static void pick_all(sot_read_ahead *ahead, bool placing)
{
    const sot_draw *shape = &ahead->shape;
    size_t slot = 0;
    for (size_t batch = 0; batch < ahead->batches; batch++) {
        for (size_t start = 0; start < shape->count; start += SOT_BLOCK_POINTS) {
            const size_t count = sot_min_size(SOT_BLOCK_POINTS, shape->count - start);
            sot_rng rng = sot_rng_for_block(shape->seed, shape->purpose, shape->batch + batch,
                                            (shape->first + start) / SOT_BLOCK_POINTS);
            uint64_t rows[SOT_BLOCK_POINTS];
            sot_pick(ahead->picker, &rng, count, rows);
            for (size_t i = 0; i < count; i++, slot++) {
                uint32_t *end = ahead->section_ends + (rows[i] >> ahead->section_shift);
                if (placing)
                    ahead->requests[end[0]++] = (sot_row_request){rows[i], slot};
                else
                    end[1]++;
            }
        }
    }
}

static void sort_requests(sot_read_ahead *ahead)
{
    const uint64_t last_row = ahead->picker->items - 1;
    const size_t run_rows = sot_max_size(RUN_NUMBERS / ahead->reader->dim, 1);
    unsigned shift = 63 - (unsigned)__builtin_clzll(run_rows);
    while (last_row >> shift >= ahead->batches * ahead->shape.count)
        shift++;
    ahead->section_shift = shift;
    ahead->sections = (last_row >> shift) + 1;
    ahead->served_sections = 0;
    memset(ahead->section_ends, 0, (ahead->sections + 1) * sizeof *ahead->section_ends);
    pick_all(ahead, false);
    for (size_t i = 1; i < ahead->sections; i++)
        ahead->section_ends[i] += ahead->section_ends[i - 1];
    pick_all(ahead, true);
}

/* How many of the held batches come before the draw's; SIZE_MAX for another sequence. */
static size_t batches_before(const sot_read_ahead *ahead, const sot_draw *draw)
{
    const sot_draw *shape = &ahead->shape;
    const bool is_same = shape->seed == draw->seed && shape->purpose == draw->purpose;
    return is_same && draw->batch >= shape->batch ? draw->batch - shape->batch : SIZE_MAX;
}

/* The rest of the draw from the start of a block, or as much of it as fits. */
static sot_draw blocks_for(const sot_read_ahead *ahead, const sot_draw *draw, size_t point)
{
    sot_draw blocks = *draw;
    blocks.first = point - point % SOT_BLOCK_POINTS;
    blocks.count = sot_min_size(draw->first + draw->count - blocks.first, ahead->capacity);
    return blocks;
}

static bool holds(const sot_read_ahead *ahead, const sot_draw *blocks)
{
    const sot_draw *shape = &ahead->shape;
    return batches_before(ahead, blocks) < ahead->batches && shape->first <= blocks->first &&
           blocks->first + blocks->count <= shape->first + shape->count;
}

/* Looks twice as far ahead as the last guess proved right, so that wrong guesses never cost much
 * more than right ones have. */
static void plan(sot_read_ahead *ahead, sot_draw shape)
{
    const size_t used = batches_before(ahead, &shape);
    size_t batches = used <= ahead->batches ? 2 * used + 1 : 1;
    if (ahead->reader->access != SOT_ACCESS_CHEAP)
        batches = SIZE_MAX; /* every sweep costs the whole file */
    /* Solvers let their batches grow slowly, which also moves the share of each rank. */
    const size_t slack = shape.count / SLACK_SHARE;
    if (batches > 1 && 2 * shape.count <= ahead->capacity) {
        const size_t below = sot_min_size(shape.first, sot_round_up(slack, SOT_BLOCK_POINTS));
        shape.first -= below;
        shape.count = sot_min_size(below + shape.count + slack, ahead->capacity);
    }
    ahead->shape = shape;
    ahead->batches = sot_min_size(batches, ahead->capacity / sot_max_size(shape.count, 1));
    assert(ahead->batches * shape.count <= ahead->capacity);
    sort_requests(ahead);
}

static bool reads_in_threads(const sot_reader *reader)
{
    return reader->format->read_at && !reader->chosen;
}

sot_status sot_read_run(sot_reader *reader, uint64_t first, size_t rows, double *points)
{
    if (reads_in_threads(reader))
        return sot_about(reader->name, reader->format->read_at(reader, first, rows, points));
    size_t count = 0;
    reader->row = first;
    return sot_reader_read(reader, rows, points, &count);
}

/* The requests of one section. */
typedef struct errand {
    const sot_row_request *start, *end;
    uint64_t first_row;
    size_t rows; /* of the one run that covers them, or 0 if each is best read alone */
} errand;

static errand errand_for(const sot_read_ahead *ahead, size_t section)
{
    errand made = {.start = ahead->requests + (section ? ahead->section_ends[section - 1] : 0),
                   .end = ahead->requests + ahead->section_ends[section],
                   .first_row = UINT64_MAX};
    uint64_t last_row = 0;
    for (const sot_row_request *request = made.start; request < made.end; request++) {
        made.first_row = sot_min_size(made.first_row, request->row);
        last_row = sot_max_size(last_row, request->row);
    }
    const size_t requests = (size_t)(made.end - made.start), rows = last_row - made.first_row + 1;
    const size_t numbers = rows * ahead->reader->dim;
    const bool is_close = numbers * sizeof(double) <= requests * GAP_BYTES ||
                          ahead->reader->access != SOT_ACCESS_CHEAP;
    made.rows = requests > 1 && numbers <= RUN_NUMBERS && is_close ? rows : 0;
    return made;
}

static sot_status run_errand(const sot_read_ahead *ahead, const errand *task)
{
    const size_t dim = ahead->reader->dim;
    double run[RUN_NUMBERS];
    if (task->rows > 0)
        SOT_TRY(sot_read_run(ahead->reader, task->first_row, task->rows, run));
    for (const sot_row_request *request = task->start; request < task->end; request++) {
        double *point = ahead->points + request->slot * dim;
        if (task->rows > 0)
            memcpy(point, run + (request->row - task->first_row) * dim, dim * sizeof *point);
        else
            SOT_TRY(sot_read_run(ahead->reader, request->row, 1, point));
    }
    return SOT_OK;
}

/* Announces the lone reads of a stretch of sections first, so that the disk works on many at once.
 */
static sot_status serve_stretch(const sot_read_ahead *ahead, size_t first)
{
    const sot_reader *reader = ahead->reader;
    const size_t count = sot_min_size(STRETCH_SECTIONS, ahead->sections - first);
    errand tasks[STRETCH_SECTIONS];
    for (size_t i = 0; i < count; i++) {
        tasks[i] = errand_for(ahead, first + i);
        if (tasks[i].rows == 0 && reader->format->expect)
            for (const sot_row_request *request = tasks[i].start; request < tasks[i].end; request++)
                reader->format->expect(reader, request->row);
    }
    for (size_t i = 0; i < count; i++)
        SOT_TRY(run_errand(ahead, &tasks[i]));
    return SOT_OK;
}

typedef struct stretches {
    const sot_read_ahead *ahead;
    atomic_bool failed;
} stretches;

static void serve_next_stretch(void *data, size_t stretch, int worker)
{
    (void)worker;
    stretches *work = data;
    if (serve_stretch(work->ahead, work->ahead->served_sections + stretch * STRETCH_SECTIONS) !=
        SOT_OK)
        work->failed = true;
}

/* Serves a few stretches in each thread: little enough to stop soon when woken. */
static sot_status sweep_on(sot_read_ahead *ahead, int threads)
{
    const size_t start = ahead->served_sections;
    if (threads < 2 || !reads_in_threads(ahead->reader) ||
        ahead->sections - start <= STRETCH_SECTIONS) {
        SOT_TRY(serve_stretch(ahead, start));
        ahead->served_sections += STRETCH_SECTIONS;
        return SOT_OK;
    }
    const size_t end =
        sot_min_size(ahead->sections, start + (size_t)threads * STRETCHES * STRETCH_SECTIONS);
    stretches work = {ahead, false};
    sot_run_tasks(threads, sot_ceil_div(end - start, STRETCH_SECTIONS), serve_next_stretch, &work);
    if (!work.failed)
        ahead->served_sections = end;
    /* A failure is met again here, where its message reaches the caller. */
    while (ahead->served_sections < end)
        SOT_TRY(sweep_on(ahead, 1));
    return SOT_OK;
}

sot_status sot_read_ahead_draw(sot_read_ahead *ahead, const sot_draw *draw, double *points,
                               sot_drawn *drawn)
{
    const double deadline = sot_patience_deadline();
    const size_t dim = ahead->reader->dim;
    const sot_draw *shape = &ahead->shape;
    while (drawn->count < draw->count) {
        const size_t point = draw->first + drawn->count;
        const sot_draw blocks = blocks_for(ahead, draw, point);
        if (!holds(ahead, &blocks))
            plan(ahead, blocks);
        while (ahead->served_sections < ahead->sections) {
            SOT_TRY(sweep_on(ahead, draw->threads));
            if (ahead->served_sections < ahead->sections && sot_patience_is_over(draw, deadline))
                return SOT_OK;
        }
        const size_t place = point - shape->first;
        const size_t count = sot_min_size(draw->count - drawn->count, shape->count - place);
        const size_t slot = (draw->batch - shape->batch) * shape->count + place;
        memcpy(points + drawn->count * dim, ahead->points + slot * dim,
               count * dim * sizeof *points);
        drawn->count += count;
    }
    return SOT_OK;
}
