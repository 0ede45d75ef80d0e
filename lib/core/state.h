/* State as named arrays, so that one checkpoint writer serves every solver. */
#ifndef SOT_CORE_STATE_H
#define SOT_CORE_STATE_H

#include "streamot.h"

typedef enum sot_field_type {
    SOT_FIELD_FLOAT64,
    SOT_FIELD_FLOAT32,
    SOT_FIELD_UINT64,
    SOT_FIELD_INT32,
    SOT_FIELD_BYTES
} sot_field_type;

size_t sot_field_size(sot_field_type type);

/* Saving reads `data` and loading fills it in place. Names are part of the checkpoint format, and
 * the layout of a struct is not: each member is a field of its own. */
typedef struct sot_field {
    const char *name; /* valid during the visit only; '/' makes groups */
    sot_field_type type;
    void *data;
    size_t count;
    /* If set, `count` is a capacity: only *used items are saved, and loading sets *used. */
    size_t *used;
    /* One item an atom: where the atoms are sharded, this is the rank's part of the whole. */
    bool per_atom;
    /* A checkpoint that lacks a field is refused, unless the field is optional, as one must be that
     * is added after a release: each item is then `fallback`, or there are none if `used` is set.
     */
    bool optional;
    double fallback;
} sot_field;

typedef struct sot_state_visitor {
    void (*visit)(void *data, const sot_field *field);
    void *data;
} sot_state_visitor;

static inline void sot_state_array(const sot_state_visitor *visitor, const char *name,
                                   sot_field_type type, void *data, size_t count)
{
    visitor->visit(visitor->data,
                   &(sot_field){.name = name, .type = type, .data = data, .count = count});
}

static inline void sot_state_real(const sot_state_visitor *visitor, const char *name, double *value)
{
    sot_state_array(visitor, name, SOT_FIELD_FLOAT64, value, 1);
}

static inline void sot_state_count(const sot_state_visitor *visitor, const char *name,
                                   uint64_t *value)
{
    sot_state_array(visitor, name, SOT_FIELD_UINT64, value, 1);
}

static inline void sot_state_per_atom(const sot_state_visitor *visitor, const char *name,
                                      double *values, size_t count)
{
    visitor->visit(visitor->data, &(sot_field){.name = name,
                                               .type = SOT_FIELD_FLOAT64,
                                               .data = values,
                                               .count = count,
                                               .per_atom = true});
}

static inline void sot_state_optional(const sot_state_visitor *visitor, const char *name,
                                      double *values, size_t count, double fallback)
{
    visitor->visit(visitor->data, &(sot_field){.name = name,
                                               .type = SOT_FIELD_FLOAT64,
                                               .data = values,
                                               .count = count,
                                               .optional = true,
                                               .fallback = fallback});
}

/* Up to `capacity` numbers, of which *used are saved; an optional field may have none. */
static inline void sot_state_some(const sot_state_visitor *visitor, const char *name,
                                  double *values, size_t capacity, size_t *used, bool optional)
{
    visitor->visit(visitor->data, &(sot_field){name, SOT_FIELD_FLOAT64, values, capacity, used,
                                               .optional = optional});
}

/* A double in a struct, under the member's own name. */
#define SOT_STATE_MEMBER(visitor, object, member)                                                  \
    sot_state_real(visitor, #member, &(object)->member)

/* Gives an optional field its default. */
void sot_field_fall_back(const sot_field *field);

typedef struct sot_state_group {
    const sot_state_visitor *parent;
    const char *name;
} sot_state_group;

void sot_state_group_visit(void *group, const sot_field *field);

/* A visitor that puts the fields into a group. It lasts until the end of the block. */
#define SOT_STATE_GROUP(visitor, name)                                                             \
    (&(sot_state_visitor){sot_state_group_visit, &(sot_state_group){(visitor), (name)}})

#endif
