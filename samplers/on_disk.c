#include "samplers/on_disk.h"

#include "formats/scratch.h"
#include "samplers/empirical.h"
#include "samplers/kind.h"
#include "samplers/read_ahead.h"

#include <stdlib.h>

typedef struct on_disk {
    sot_reader *reader;
    sot_picker picker;
    sot_read_ahead ahead;
} on_disk;

static sot_status draw_ahead(sot_measure *measure, const sot_draw *draw, double *points,
                             sot_drawn *drawn)
{
    on_disk *self = measure->state;
    return sot_read_ahead_draw(&self->ahead, draw, points, drawn);
}

static sot_status read_rows(const sot_measure *measure, uint64_t first, size_t count, double *room,
                            const double **rows)
{
    *rows = room;
    return sot_read_run(((on_disk *)measure->state)->reader, first, count, room);
}

static void release(sot_measure *measure)
{
    sot_reader_free(((on_disk *)measure->state)->reader);
}

/* One pass checks the values, fingerprints them and makes the copy. */
static sot_status scan(sot_measure *measure, double **piece, sot_scratch *scratch)
{
    sot_reader *reader = ((on_disk *)measure->state)->reader;
    const size_t capacity = sot_piece_rows(reader);
    size_t count = reader->row;
    do {
        measure->fingerprint +=
            sot_fingerprint_rows(measure->dim, measure->count, count, *piece, NULL);
        SOT_TRY(sot_scratch_append(scratch, *piece, count));
        measure->count += count;
        SOT_TRY(sot_resize_values(piece, capacity, measure->dim));
        SOT_TRY(sot_reader_read(reader, capacity, *piece, &count));
    } while (count > 0);
    return SOT_OK;
}

static sot_status set_up(sot_measure *measure, double **head)
{
    on_disk *self = measure->state;
    sot_reader *original = self->reader;
    sot_scratch scratch;
    sot_status status = sot_scratch_open(&scratch, original);
    if (status == SOT_OK)
        status = scan(measure, head, &scratch);
    if (status == SOT_OK)
        status = sot_measure_name_columns(measure, original->names);
    measure->chains = original->chains;
    if (status == SOT_OK && scratch.fd >= 0) {
        self->reader = NULL;
        status = sot_scratch_finish(&scratch, &self->reader);
        sot_reader_free(original);
    }
    sot_scratch_close(&scratch);
    return status;
}

sot_status sot_measure_on_disk(sot_reader *reader, double *head, sot_measure **measure)
{
    static const sot_measure_kind kind = {
        .draw = draw_ahead, .release = release, .read_rows = read_rows};
    sot_status status = sot_measure_create(&kind, reader->dim, sizeof(on_disk), measure);
    if (status == SOT_OK) {
        ((on_disk *)(*measure)->state)->reader = reader;
        status = sot_measure_settle(set_up(*measure, &head), measure);
    } else {
        sot_reader_free(reader);
    }
    free(head);
    return status;
}

sot_status sot_on_disk_prepare(sot_measure *measure, const double *weights, uint64_t bytes)
{
    on_disk *self = measure->state;
    double mass = 1;
    if (weights)
        SOT_TRY(sot_check_weights(weights, measure->count, &mass));
    measure->cloud.mass = weights ? mass : 1;
    measure->fingerprint += sot_fingerprint_rows(measure->dim, 0, measure->count, NULL, weights);
    self->reader->keeps_unfit = true; /* only the rows that are drawn need another check */
    SOT_TRY(sot_picker_init(&self->picker, &measure->pool, measure->count, weights, mass));
    measure->picker = &self->picker;
    return sot_read_ahead_init(&self->ahead, &measure->pool, self->reader, &self->picker, bytes);
}
