#include "lib/geometry/tile/tiler.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

/* More scores at once reuse each panel more often, until they leave the second cache. */
enum { SCORE_BUFFER_NUMBERS = 1 << 18 };

static void allocate_worker(const sot_tiler *tiler, sot_pool *pool, sot_worker *worker,
                            size_t padded)
{
    worker->row_points =
        SOT_NEW(pool, double, sot_product(SOT_TILE_ROWS + SOT_ROW_GROUP, tiler->spec.dim));
    worker->scores = SOT_NEW(pool, double, tiler->score_capacity);
    worker->shares = SOT_NEW(pool, double, tiler->share_capacity);
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++)
        worker->sums[slot] =
            (sot_column_sums){SOT_NEW(pool, double, padded), SOT_NEW(pool, double, padded),
                              SOT_NEW(pool, int64_t, padded), SOT_NEW(pool, int64_t, padded)};
}

static sot_score_form form_of(sot_cost kind)
{
    if (kind == SOT_COST_EUCLIDEAN)
        return SOT_SCORE_EUCLIDEAN;
    if (kind == SOT_COST_L1)
        return SOT_SCORE_L1;
    return kind == SOT_COST_POWER ? SOT_SCORE_POWER : SOT_SCORE_DOT;
}

void sot_tiler_init(sot_tiler *tiler, sot_pool *pool, const sot_geometry_spec *spec,
                    size_t least_scored_rows)
{
    *tiler = (sot_tiler){.spec = *spec, .isa = sot_isa_chosen(), .form = form_of(spec->cost.kind)};
    const size_t padded = sot_round_up(spec->columns, SOT_WIDEST_PANEL) + SOT_WIDEST_PANEL;
    tiler->share_capacity = sot_max_size(SOT_ROW_GROUP * padded, SOT_SHARE_BUFFER_NUMBERS);
    /* A narrow matrix gains nothing from a large buffer, and clearing one slows a small solve. */
    const bool is_narrow = spec->cost.matrix && padded <= 4 * SOT_WIDEST_PANEL;
    const size_t ample = is_narrow ? SOT_SHARE_BUFFER_NUMBERS : SCORE_BUFFER_NUMBERS;
    tiler->score_capacity =
        sot_max_size(least_scored_rows * padded, sot_min_size(SOT_TILE_ROWS * padded, ample));
    tiler->row_centre = SOT_NEW(pool, double, spec->dim);
    tiler->column_centre = SOT_NEW(pool, double, spec->dim);
    tiler->column_terms = SOT_NEW(pool, double, padded);
    if (!sot_is_tabulated(tiler))
        tiler->panels = SOT_NEW(pool, double, sot_product(padded, spec->dim));
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++)
        tiler->rules[slot] = (sot_column_rule){.bias = SOT_NEW(pool, double, padded),
                                               .weights = SOT_NEW(pool, double, padded),
                                               .slot = slot};
    tiler->task_totals = sot_pool_alloc(pool, spec->rows / SOT_TILE_ROWS + SOT_MOST_BRANCHES,
                                        sizeof *tiler->task_totals);
    tiler->workers = SOT_NEW(pool, sot_worker, (size_t)spec->threads);
    for (int worker = 0; tiler->workers && worker < spec->threads; worker++)
        allocate_worker(tiler, pool, &tiler->workers[worker], padded);
}

double sot_point_factor(const sot_tiler *tiler, const double *point)
{
    if (tiler->spec.cost.kind != SOT_COST_COSINE)
        return 1;
    const double norm = sot_norm(point, tiler->spec.dim);
    return norm > 0 ? 1 / norm : 0;
}

static void find_centres(sot_tiler *tiler, const double *row_centre)
{
    const size_t dim = tiler->spec.dim;
    const size_t count = tiler->columns.count;
    double *centre = tiler->column_centre;
    memset(centre, 0, dim * sizeof *centre);
    for (size_t j = 0; j < count; j++) {
        const double *point = tiler->points + j * dim;
        const double share = sot_point_factor(tiler, point) / (double)count;
        for (size_t k = 0; k < dim; k++)
            centre[k] += share * point[k];
    }
    /* Only a dot product lets the two sides be moved apart. */
    const bool separate = row_centre && tiler->form == SOT_SCORE_DOT;
    const double factor = separate ? sot_point_factor(tiler, row_centre) : 0;
    for (size_t k = 0; k < dim; k++)
        tiler->row_centre[k] = separate ? factor * row_centre[k] : centre[k];
}

static void find_scale(sot_tiler *tiler, const double *row_centre)
{
    const size_t dim = tiler->spec.dim;
    const double *centre = tiler->column_centre;
    double length = 0;
    for (size_t j = 0; j < tiler->columns.count; j++) {
        const double *point = tiler->points + j * dim;
        const double factor = sot_point_factor(tiler, point);
        for (size_t k = 0; k < dim; k++) {
            const double apart = fabs(factor * point[k] - centre[k]);
            length = apart > length ? apart : length;
        }
    }
    const bool count_distance = length == 0 || tiler->form != SOT_SCORE_DOT;
    for (size_t k = 0; row_centre && count_distance && k < dim; k++)
        length = fmax(length, fabs(row_centre[k] - centre[k]));
    /* A power of two scales without rounding. */
    tiler->length = length > 0 ? exp2(ceil(log2(length))) : 1;

    const sot_ground_cost *cost = &tiler->spec.cost;
    const double degree = tiler->form == SOT_SCORE_DOT   ? 2
                          : cost->kind == SOT_COST_POWER ? cost->power
                                                         : 1;
    tiler->unit = (cost->kind == SOT_COST_SQEUCLIDEAN ? 2 : 1) * pow(tiler->length, degree);
}

static void pack_columns(sot_tiler *tiler)
{
    const size_t dim = tiler->spec.dim;
    const size_t width = tiler->scoring->panel_width;
    const sot_cost kind = tiler->spec.cost.kind;
    const bool single = sot_is_single(tiler);
    const double scale = 1 / tiler->length;
    for (size_t j = 0; j < sot_round_up(tiler->columns.count, width); j++) {
        const double *point = j < tiler->columns.count ? tiler->points + j * dim : NULL;
        const double factor = point ? sot_point_factor(tiler, point) : 0;
        const size_t start = sot_panel_index(width, dim, j, 0);
        double term = 0;
        for (size_t k = 0; k < dim; k++) {
            const double y = point ? factor * point[k] - tiler->column_centre[k] : 0;
            sot_set_real(tiler->panels, single, start + k * width, y * scale);
            if (kind == SOT_COST_SQEUCLIDEAN)
                term += y * (y - 2 * (tiler->row_centre[k] - tiler->column_centre[k]));
            else if (kind == SOT_COST_COSINE)
                term -= y * tiler->row_centre[k];
        }
        tiler->column_terms[j] = term;
    }
}

void sot_tiler_set_columns(sot_tiler *tiler, const double *points, size_t count,
                           const double *row_centre, sot_precision precision)
{
    /* Costs that arrive as doubles, one at a time, gain nothing from single precision. */
    if (sot_is_tabulated(tiler))
        precision = SOT_PRECISION_DOUBLE;
    tiler->scoring = sot_score_kernels_for(tiler->isa, precision);
    tiler->softmax = sot_softmax_kernels_for(tiler->isa, precision);
    tiler->argmax = sot_argmax_kernels_for(tiler->isa, precision);
    tiler->ruling = sot_rule_kernels_for(tiler->isa, precision);

    tiler->points = points;
    tiler->columns = (sot_column_set){.count = count, .panels = tiler->panels};
    tiler->length = tiler->unit = 1;
    if (sot_is_tabulated(tiler))
        return;
    find_centres(tiler, row_centre);
    find_scale(tiler, row_centre);
    pack_columns(tiler);
}

static double reach_of(const sot_tiler *tiler, const sot_reduction *reduction, sot_bias_range range)
{
    const double temperature = reduction->temperature / tiler->unit;
    if (temperature == 0)
        return 0;
    if (reduction->reg == SOT_REG_CHI2)
        return temperature / range.lightest;
    /* A share of exp(-19) is lost in a float, and one of exp(-39) in a double. */
    const double beyond_rounding = sot_is_single(tiler) ? 19 : 39;
    return temperature * ((reduction->reach > 0 ? reduction->reach : beyond_rounding) +
                          log(range.heaviest / range.lightest));
}

void sot_tiler_set_rule(sot_tiler *tiler, size_t slot, const sot_reduction *reduction)
{
    sot_column_rule *rule = &tiler->rules[slot];
    const sot_rule_source source = {tiler->columns.count, reduction->potential, tiler->column_terms,
                                    reduction->weights};
    rule->reduction = reduction;
    rule->offset = tiler->ruling->mean_bias(source);
    const sot_bias_range range =
        tiler->ruling->fill(source, rule->offset, 1 / tiler->unit, rule->bias, rule->weights);
    rule->largest_bias = range.largest_bias;
    rule->reach = reach_of(tiler, reduction, range);
    sot_pad_rule(tiler, rule, tiler->columns.count);
}

void sot_pad_rule(const sot_tiler *tiler, const sot_column_rule *rule, size_t columns)
{
    const bool single = sot_is_single(tiler);
    for (size_t j = columns; j & (tiler->scoring->lanes - 1); j++) {
        sot_set_real(rule->bias, single, j, -INFINITY);
        sot_set_real(rule->weights, single, j, 0);
    }
}
