#include "lib/geometry/candidates/candidates.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_CAPACITY = 256, /* entries a row: more spare wide rows their scans, and take memory */
    SHARED_CAPACITY = 1 << 22, /* small problems share this many entries among their rows */
    SPARE_ENTRIES = 24,        /* more make short lists last longer, and slower to go through */
    MOVES_AHEAD = 16           /* a list should outlast this many changes of the potential */
};

typedef struct row_list {
    size_t count, needed; /* listed, and asked for last time */
    double floor;         /* no unlisted column has a net cost under floor - drift */
    uint32_t *columns;
    double *costs;
} row_list;

typedef struct worker_space {
    _Alignas(64) size_t row; /* whose costs are at all_costs */
    const double *all_costs;
    double *buffer;
    sot_kept_entries kept;
} worker_space;

struct sot_candidate_lists {
    sot_candidate_spec spec;
    size_t capacity;
    double *potential;
    double drift;    /* the sum, over all changes of the potential, of its largest rise */
    double movement; /* the width of recent changes */
    row_list *rows;
    worker_space *workers;
};

sot_candidate_lists *sot_candidates_create(const sot_candidate_spec *spec, sot_pool *pool)
{
    const size_t capacity =
        sot_min_size(spec->columns, sot_max_size(LEAST_CAPACITY, SHARED_CAPACITY / spec->rows));
    sot_candidate_lists *list = SOT_NEW(pool, sot_candidate_lists, 1);
    uint32_t *columns = SOT_NEW(pool, uint32_t, sot_product(spec->rows, capacity));
    double *costs = SOT_NEW(pool, double, sot_product(spec->rows, capacity));
    const sot_candidate_lists made = {.spec = *spec,
                                      .capacity = capacity,
                                      .potential = SOT_NEW(pool, double, spec->columns),
                                      .rows = SOT_NEW(pool, row_list, spec->rows),
                                      .workers =
                                          SOT_NEW(pool, worker_space, (size_t)spec->threads)};
    if (sot_pool_status(pool) != SOT_OK)
        return NULL;
    *list = made;
    for (size_t row = 0; row < spec->rows; row++)
        list->rows[row] =
            (row_list){0, 0, -INFINITY, columns + row * capacity, costs + row * capacity};
    const size_t room = spec->columns + SOT_ROW_PADDING;
    for (int worker = 0; worker < spec->threads; worker++)
        list->workers[worker] =
            (worker_space){.row = SIZE_MAX,
                           .buffer = SOT_NEW(pool, double, spec->columns),
                           .kept = {SOT_NEW(pool, uint32_t, room), SOT_NEW(pool, double, room),
                                    SOT_NEW(pool, double, room)}};
    return list;
}

size_t sot_candidates_capacity(const sot_candidate_lists *list)
{
    return list->capacity;
}

void sot_candidates_set_potential(sot_candidate_lists *list, const double *potential)
{
    const size_t count = list->spec.columns;
    if (memcmp(list->potential, potential, count * sizeof *potential) == 0)
        return;
    const double rise = -list->spec.kernels->least_net_cost(list->potential, potential, count);
    const double fall = -list->spec.kernels->least_net_cost(potential, list->potential, count);
    double size = 0;
    for (size_t column = 0; column < count; column++)
        if (fabs(potential[column]) > size)
            size = fabs(potential[column]);
    list->drift += rise + 4 * DBL_EPSILON * (size + fabs(rise) + fabs(list->drift));
    /* A mean over about four changes: a longer one would keep lists wide after they settle. */
    list->movement += (rise + fall - list->movement) / 4;
    memcpy(list->potential, potential, count * sizeof *potential);
}

static const double *all_costs(sot_candidate_lists *list, int worker, size_t row)
{
    worker_space *space = &list->workers[worker];
    if (space->row != row)
        space->all_costs = list->spec.costs(list->spec.data, worker, row, space->buffer);
    space->row = row;
    return space->all_costs;
}

static row_list keep_below(const sot_candidate_lists *list, const row_list *from, double limit,
                           const sot_kept_entries *to)
{
    return (row_list){.count = list->spec.kernels->keep_below(
                          from->columns, from->costs, from->count, list->potential, limit, to),
                      .columns = to->indices,
                      .costs = to->costs};
}

/* `found` holds every column whose net cost is below `limit`. */
static void remember(const sot_candidate_lists *list, row_list *row, const row_list *found,
                     double limit)
{
    if (found->count > list->capacity)
        return;
    memcpy(row->columns, found->columns, found->count * sizeof *row->columns);
    memcpy(row->costs, found->costs, found->count * sizeof *row->costs);
    row->count = found->count;
    row->floor = limit + list->drift;
}

/* Leaves in the worker's space a list that covers the limit, with what margin the row can hold. */
static row_list scan(sot_candidate_lists *list, int worker, size_t row, double limit)
{
    const worker_space *space = &list->workers[worker];
    const double *costs = all_costs(list, worker, row);
    const size_t columns = list->spec.columns;
    row_list found = {.columns = space->kept.indices, .costs = space->kept.costs};
    /* Beyond this length, a list would cost more to go through than the scans that it saves. */
    const size_t worthwhile =
        sot_min_size(list->capacity, 2 * list->rows[row].needed + SPARE_ENTRIES + columns / 16);
    double margin = MOVES_AHEAD * list->movement;
    for (int attempt = 0;; attempt++) {
        found.count = list->spec.kernels->indices_below(costs, list->potential, columns,
                                                        limit + margin, found.columns);
        if (found.count <= worthwhile || margin == 0)
            break;
        margin = attempt < 2 ? margin * (double)worthwhile / (double)(2 * found.count) : 0;
    }
    for (size_t k = 0; k < found.count; k++)
        found.costs[k] = costs[found.columns[k]];
    remember(list, &list->rows[row], &found, limit + margin);
    return found;
}

sot_candidates sot_candidates_below(sot_candidate_lists *list, int worker, size_t row, double limit)
{
    const sot_kept_entries *kept = &list->workers[worker].kept;
    row_list *listed = &list->rows[row];
    const double rounding = 4 * DBL_EPSILON * (fabs(limit) + fabs(list->drift));
    const double headroom = listed->floor - list->drift - limit - rounding;
    const double margin = MOVES_AHEAD * list->movement + 2 * rounding;
    row_list cover = headroom > 0 ? *listed : scan(list, worker, row, limit);
    /* As the potential settles, long lists shed what they no longer need. */
    if (headroom > 2 * margin &&
        cover.count > listed->needed + listed->needed / 2 + SPARE_ENTRIES) {
        cover = keep_below(list, listed, limit + margin, kept);
        remember(list, listed, &cover, limit + margin);
    }
    listed->needed = keep_below(list, &cover, limit, kept).count;
    return (sot_candidates){listed->needed, kept->indices, kept->costs, kept->potential};
}

double sot_candidates_least(sot_candidate_lists *list, int worker, size_t row)
{
    return list->spec.kernels->least_net_cost(all_costs(list, worker, row), list->potential,
                                              list->spec.columns);
}
