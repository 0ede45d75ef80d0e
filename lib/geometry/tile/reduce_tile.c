#include "lib/geometry/tile/reduce_tile.h"

#include <assert.h>
#include <math.h>
#include <string.h>

static size_t column_number(const sot_column_set *columns, size_t index)
{
    return columns->numbers ? (size_t)columns->numbers[index] : index;
}

static double share_at(const sot_scored_rows *rows, size_t row, size_t index)
{
    return sot_get_real(rows->tile.shares, sot_is_single(rows->tiler),
                        row * rows->tile.stride + index);
}

static size_t likeliest_index(const sot_scored_rows *rows, size_t row)
{
    size_t best = 0;
    double largest = 0;
    for (size_t index = 0; index < rows->columns->count; index++)
        if (share_at(rows, row, index) > largest) {
            largest = share_at(rows, row, index);
            best = index;
        }
    return best;
}

static size_t drawn_index(const sot_scored_rows *rows, size_t row, double uniform)
{
    double left = uniform * rows->tile.summaries[row].total;
    size_t drawn = 0;
    for (size_t index = 0; index < rows->columns->count && left >= 0; index++)
        if (share_at(rows, row, index) > 0) {
            left -= share_at(rows, row, index);
            drawn = index;
        }
    return drawn;
}

static void write_mean(const sot_scored_rows *rows, size_t row, double *mean)
{
    const size_t dim = rows->tiler->spec.dim;
    const double reach = rows->rule->reduction->reach;
    const double negligible = rows->tile.summaries[row].total *
                              (reach > 0 ? exp(-reach) / (double)rows->columns->count : 0x1p-70);
    double total = 0;
    memset(mean, 0, dim * sizeof *mean);
    for (size_t index = 0; index < rows->columns->count; index++) {
        const double share = share_at(rows, row, index);
        if (share <= negligible)
            continue;
        const double *point = rows->tiler->points + column_number(rows->columns, index) * dim;
        total += share;
#pragma omp simd if (simd : dim >= 8)
        for (size_t k = 0; k < dim; k++)
            mean[k] += share * point[k];
    }
    for (size_t k = 0; total > 0 && k < dim; k++)
        mean[k] /= total;
}

static void write_destinations(const sot_scored_rows *rows, size_t row)
{
    const sot_reduction *reduction = rows->rule->reduction;
    const size_t number = rows->numbers[row];
    const size_t dim = rows->tiler->spec.dim;
    if (reduction->temperature == 0) {
        const size_t column = column_number(rows->columns, rows->tile.summaries[row].index);
        if (reduction->choice)
            reduction->choice[number] = column;
        if (reduction->mean)
            memcpy(reduction->mean + number * dim, rows->tiler->points + column * dim,
                   dim * sizeof(double));
        return;
    }
    if (reduction->choice)
        reduction->choice[number] = column_number(
            rows->columns, reduction->uniforms ? drawn_index(rows, row, reduction->uniforms[number])
                                               : likeliest_index(rows, row));
    if (reduction->mean)
        write_mean(rows, row, reduction->mean + number * dim);
}

static void write_values(const sot_scored_rows *rows, sot_row_totals *totals)
{
    const sot_reduction reduction = *rows->rule->reduction;
    const double unit = rows->tiler->unit;
    const double offset = rows->rule->offset;
    const bool smoothed = reduction.temperature > 0 && (reduction.transform || reduction.totals);
    sot_row_totals sums = *totals;
    for (size_t row = 0; row < rows->tile.rows; row++) {
        const sot_row_summary *summary = &rows->tile.summaries[row];
        const double least = rows->terms[row] - offset - unit * summary->best;
        const double net_cost = least + unit * summary->shortfall;
        double transform = least;
        if (smoothed && summary->total > 0)
            transform = reduction.reg == SOT_REG_CHI2
                            ? net_cost + reduction.temperature * summary->squares / 2
                            : least - reduction.temperature * log(summary->total);
        sums.transform += transform;
        sums.net_cost += net_cost;
        if (reduction.net_cost)
            reduction.net_cost[rows->numbers[row]] = net_cost;
        if (reduction.transform)
            reduction.transform[rows->numbers[row]] = transform;
    }
    *totals = sums;
}

static void count_winners(const sot_scored_rows *rows, const sot_column_sums *sums)
{
    const sot_row_summary *summaries = rows->tile.summaries;
    const size_t count = rows->tile.rows;
    const sot_column_set columns = *rows->columns;
    for (size_t row = 0; row < count; row++)
        if (summaries[row].total > 0)
            sums->total_mass[column_number(&columns, summaries[row].index)] +=
                (int64_t)(1 / SOT_MASS_UNIT);
}

static double relaxed_weight(const sot_scored_rows *rows, size_t row, double weight)
{
    const sot_reduction *reduction = rows->rule->reduction;
    const sot_row_summary *summary = &rows->tile.summaries[row];
    if (reduction->row_inverse_penalty == 0)
        return weight;
    const double transform = rows->terms[row] - rows->rule->offset -
                             rows->tiler->unit * summary->best -
                             reduction->temperature * log(summary->total);
    return fmin(weight * exp(reduction->row_inverse_penalty * (reduction->row_level - transform)),
                1);
}

static void add_masses(const sot_scored_rows *rows, const sot_column_sums *sums)
{
    const sot_reduction *reduction = rows->rule->reduction;
    if (reduction->temperature == 0 && !reduction->row_weights && !reduction->mass_squared) {
        count_winners(rows, sums);
        return;
    }
    double factors[SOT_TILE_ROWS];
    for (size_t row = 0; row < rows->tile.rows; row++) {
        const sot_row_summary *summary = &rows->tile.summaries[row];
        const double weight =
            reduction->row_weights ? reduction->row_weights[rows->numbers[row]] : 1;
        if (reduction->temperature > 0) {
            factors[row] =
                summary->total > 0 ? relaxed_weight(rows, row, weight) / summary->total : 0;
        } else if (summary->total > 0) {
            const size_t column = column_number(rows->columns, summary->index);
            sums->total_mass[column] += (int64_t)(weight / SOT_MASS_UNIT + 0.5);
            if (reduction->mass_squared)
                sums->total_squares[column] += (int64_t)(weight * weight / SOT_MASS_UNIT + 0.5);
        }
    }
    if (reduction->temperature > 0)
        rows->tiler->softmax->accumulate(&rows->tile, factors, sums->mass, sums->squares);
}

static bool wants_masses(const sot_reduction *reduction)
{
    return reduction->mass || reduction->mass_squared;
}

void sot_summarise_rows(const sot_scored_rows *rows)
{
    const sot_reduction *reduction = rows->rule->reduction;
    const struct sot_softmax_kernels *softmax = rows->tiler->softmax;
    if (reduction->temperature == 0)
        softmax->hard(&rows->tile);
    else if (reduction->reg == SOT_REG_CHI2)
        softmax->chi2(&rows->tile);
    else
        softmax->entropy(&rows->tile);
}

void sot_write_rows(const sot_scored_rows *rows, sot_worker *worker)
{
    const sot_reduction *reduction = rows->rule->reduction;
    for (size_t row = 0; row < rows->tile.rows; row++) {
        const sot_row_summary *summary = &rows->tile.summaries[row];
        if (!(summary->best < INFINITY && summary->total < INFINITY) ||
            summary->index >= rows->columns->count) {
            worker->out_of_range = true;
            return;
        }
    }
    if (reduction->transform || reduction->net_cost || reduction->totals)
        write_values(rows, &worker->row_totals[rows->rule->slot]);
    if (reduction->choice || reduction->mean)
        for (size_t row = 0; row < rows->tile.rows; row++)
            write_destinations(rows, row);
    if (wants_masses(reduction))
        add_masses(rows, &worker->sums[rows->rule->slot]);
}

void sot_flush_masses(const sot_tiler *tiler, sot_worker *worker, const sot_column_set *columns,
                      const sot_column_rule *rule)
{
    if (!wants_masses(rule->reduction))
        return;
    const sot_column_sums *sums = &worker->sums[rule->slot];
    worker->has_totals = true;
    if (rule->reduction->temperature == 0)
        return;
    tiler->softmax->flush(sums->mass, columns->count, columns->numbers, sums->total_mass);
    if (rule->reduction->mass_squared)
        tiler->softmax->flush(sums->squares, columns->count, columns->numbers, sums->total_squares);
    else
        memset(sums->squares, 0, columns->count * tiler->scoring->real_size);
}

static void write_leaders(const sot_scored_rows *rows)
{
    const sot_reduction *reduction = rows->rule->reduction;
    const sot_tiler *tiler = rows->tiler;
    assert(!sot_is_single(tiler) && reduction->temperature == 0);
    for (size_t row = 0; row < rows->tile.rows; row++) {
        const size_t number = rows->numbers[row];
        sot_leaders *leaders = &reduction->leaders[number];
        const sot_leader_search search = {
            (const double *)rows->tile.scores + row * rows->tile.stride, rows->tile.bias,
            rows->tile.columns, reduction->blur / tiler->unit, (uint32_t)number + reduction->salt};
        sot_leader_kernels_for(tiler->isa, SOT_PRECISION_DOUBLE)->find(&search, leaders);
        for (size_t k = 0; k < leaders->count; k++)
            leaders->columns[k] = (uint32_t)column_number(rows->columns, leaders->columns[k]);
        leaders->bar = rows->terms[row] - rows->rule->offset - tiler->unit * leaders->bar;
    }
}

static void reduce_by_scores(const sot_tiler *tiler, sot_worker *worker,
                             const sot_column_set *columns, const sot_column_rule *rules,
                             size_t rules_count, const double *rows, size_t count,
                             const sot_tile_shortcut *shortcut)
{
    const size_t stride = sot_score_stride(tiler, columns->count);
    const size_t scored_together = sot_score_rows(tiler, columns->count);
    const size_t reduced_together = sot_min_size(tiler->share_capacity / stride, scored_together);
    assert(reduced_together > 0 && scored_together * stride <= tiler->score_capacity);
    sot_row_summary summaries[SOT_TILE_ROWS];
    for (size_t first = 0; first < count; first += scored_together) {
        const size_t scored = sot_min_size(scored_together, count - first);
        if (shortcut)
            shortcut->score(shortcut->data, worker, first, scored);
        else
            sot_score(tiler, worker, columns, rows, first, scored);
        for (size_t row = 0; row < scored; row += reduced_together)
            for (const sot_column_rule *rule = rules; rule < rules + rules_count; rule++) {
                const sot_softmax_tile tile = {
                    .rows = sot_min_size(reduced_together, scored - row),
                    .columns = columns->count,
                    .stride = stride,
                    .scores = sot_real_at(worker->scores, sot_is_single(tiler), row * stride),
                    .bias = rule->bias,
                    .weights = rule->weights,
                    .temperature = rule->reduction->temperature / tiler->unit,
                    .shares = worker->shares,
                    .summaries = summaries};
                const sot_scored_rows reduced = {tiler,
                                                 columns,
                                                 rule,
                                                 tile,
                                                 worker->row_numbers + first + row,
                                                 worker->row_terms + first + row};
                if (shortcut) {
                    shortcut->reduce(shortcut->data, &reduced, worker, first + row);
                } else if (rule->reduction->leaders) {
                    write_leaders(&reduced);
                } else {
                    sot_summarise_rows(&reduced);
                    sot_write_rows(&reduced, worker);
                }
            }
    }
}

static void reduce_short_points(const sot_tiler *tiler, sot_worker *worker,
                                const sot_column_set *columns, const sot_column_rule *rule,
                                size_t count)
{
    sot_row_summary summaries[SOT_TILE_ROWS];
    const sot_score_tile tile = sot_tile_of(tiler, worker, columns, 0, count);
    tiler->argmax->short_points(&tile, rule->bias, summaries);
    sot_write_rows(&(sot_scored_rows){tiler,
                                      columns,
                                      rule,
                                      {.rows = count, .summaries = summaries},
                                      worker->row_numbers,
                                      worker->row_terms},
                   worker);
}

void sot_reduce_tile(const sot_tiler *tiler, sot_worker *worker, const sot_column_set *columns,
                     const sot_column_rule *rules, size_t rules_count, const double *rows,
                     size_t count, const sot_tile_shortcut *shortcut)
{
    assert(count <= SOT_TILE_ROWS);
    bool hard_only = true;
    for (size_t i = 0; i < rules_count; i++)
        hard_only =
            hard_only && rules[i].reduction->temperature == 0 && !rules[i].reduction->leaders;
    const bool short_points =
        columns->panels && tiler->form == SOT_SCORE_DOT && tiler->spec.dim <= SOT_SHORT_DIM;
    /* That kernel has a row in each lane, so with few rows it would mostly idle. */
    if (hard_only && short_points && count >= tiler->scoring->lanes / 2)
        for (size_t i = 0; i < rules_count; i++)
            reduce_short_points(tiler, worker, columns, &rules[i], count);
    else
        reduce_by_scores(tiler, worker, columns, rules, rules_count, rows, count, shortcut);
    for (const sot_column_rule *rule = rules; rule < rules + rules_count; rule++)
        sot_flush_masses(tiler, worker, columns, rule);
}

void sot_finish_task(const sot_tiler *tiler, sot_worker *worker, size_t task)
{
    assert(task < tiler->spec.rows / SOT_TILE_ROWS + SOT_MOST_BRANCHES);
    memcpy(tiler->task_totals[task], worker->row_totals, sizeof worker->row_totals);
    memset(worker->row_totals, 0, sizeof worker->row_totals);
}
