#include "lib/core/state.h"

#include <assert.h>
#include <stdio.h>

size_t sot_field_size(sot_field_type type)
{
    if (type == SOT_FIELD_BYTES)
        return 1;
    return type == SOT_FIELD_FLOAT32 || type == SOT_FIELD_INT32 ? 4 : 8;
}

void sot_field_fall_back(const sot_field *field)
{
    assert(field->optional);
    if (field->used)
        *field->used = 0;
    for (size_t i = 0; !field->used && i < field->count; i++)
        switch (field->type) {
        case SOT_FIELD_FLOAT64:
            ((double *)field->data)[i] = field->fallback;
            break;
        case SOT_FIELD_FLOAT32:
            ((float *)field->data)[i] = (float)field->fallback;
            break;
        case SOT_FIELD_UINT64:
            ((uint64_t *)field->data)[i] = (uint64_t)field->fallback;
            break;
        case SOT_FIELD_INT32:
            ((int32_t *)field->data)[i] = (int32_t)field->fallback;
            break;
        case SOT_FIELD_BYTES:
            ((uint8_t *)field->data)[i] = (uint8_t)field->fallback;
            break;
        }
}

void sot_state_group_visit(void *group, const sot_field *field)
{
    const sot_state_group *self = group;
    char name[128];
    snprintf(name, sizeof name, "%s/%s", self->name, field->name);
    sot_field renamed = *field;
    renamed.name = name;
    self->parent->visit(self->parent->data, &renamed);
}
