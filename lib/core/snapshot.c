#include "lib/core/snapshot.h"

#include <assert.h>
#include <string.h>

typedef struct sot_copied_field {
    sot_field field; /* `count` is of the items in use */
    size_t room;     /* in bytes */
    struct sot_copied_field *next;
} copied_field;

static size_t items_of(const sot_field *field)
{
    return field->used ? *field->used : field->count;
}

static size_t bytes_of(const sot_field *field)
{
    return items_of(field) * sot_field_size(field->type);
}

typedef struct survey {
    const copied_field *next;
    size_t bytes;
    bool fits;
} survey;

static void survey_field(void *data, const sot_field *field)
{
    survey *found = data;
    const copied_field *copy = found->next;
    found->bytes += bytes_of(field);
    found->fits &=
        copy && copy->room >= bytes_of(field) && strcmp(copy->field.name, field->name) == 0;
    found->next = copy ? copy->next : NULL;
}

typedef struct taking {
    sot_pool *pool;
    copied_field **next;
} taking;

static void take_field(void *data, const sot_field *field)
{
    taking *work = data;
    copied_field *copy = *work->next;
    if (!copy) {
        const copied_field made = {
            .field = {.name = sot_pool_copy(work->pool, field->name, strlen(field->name) + 1, 1),
                      .type = field->type,
                      .data = sot_pool_alloc(work->pool, bytes_of(field), 1),
                      .per_atom = field->per_atom},
            .room = bytes_of(field)};
        copy = *work->next = sot_pool_copy(work->pool, &made, 1, sizeof made);
    }
    if (!copy)
        return;
    copy->field.count = items_of(field);
    if (copy->field.data && copy->field.count > 0)
        memcpy(copy->field.data, field->data, bytes_of(field));
    work->next = &copy->next;
}

sot_status sot_snapshot_take(sot_snapshot *snapshot, sot_describe_fn *describe, void *solver,
                             size_t most_bytes)
{
    survey found = {.next = snapshot->first, .fits = true};
    describe(solver, &(sot_state_visitor){survey_field, &found});
    if (!found.fits || found.next || found.bytes > most_bytes)
        sot_snapshot_free(snapshot);
    if (found.bytes > most_bytes)
        return SOT_FAIL(SOT_ERROR_MEMORY, "the solver's state is too large to copy");
    describe(solver,
             &(sot_state_visitor){take_field, &(taking){&snapshot->pool, &snapshot->first}});
    const sot_status status = sot_pool_status(&snapshot->pool);
    if (status != SOT_OK)
        sot_snapshot_free(snapshot);
    return status;
}

static void give_field(void *data, const sot_field *field)
{
    const copied_field **next = data;
    const sot_field *copy = &(*next)->field;
    assert(strcmp(copy->name, field->name) == 0 && copy->count <= field->count);
    if (copy->count > 0)
        memcpy(field->data, copy->data, bytes_of(copy));
    if (field->used)
        *field->used = copy->count;
    *next = (*next)->next;
}

void sot_snapshot_give(const sot_snapshot *snapshot, sot_describe_fn *describe, void *solver)
{
    const copied_field *next = snapshot->first;
    describe(solver, &(sot_state_visitor){give_field, (void *)&next});
}

void sot_snapshot_describe(const sot_snapshot *snapshot, const sot_state_visitor *visitor)
{
    for (const copied_field *copy = snapshot->first; copy; copy = copy->next)
        visitor->visit(visitor->data, &copy->field);
}

void sot_snapshot_free(sot_snapshot *snapshot)
{
    sot_pool_free(&snapshot->pool);
    *snapshot = (sot_snapshot){0};
}
