#include "streams/barycenter.h"

#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/core/solver.h"
#include "lib/solvers/option_table.h"
#include "samplers/kind.h"
#include "samplers/measure.h"
#include "samplers/product.h"
#include "samplers/reordered.h"
#include "samplers/survey.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

extern const sot_solver_ops sot_barycenter_ops;

enum {
    /* A potential cannot share out so few rows evenly. More take longer to solve than to sample. */
    EXACT_ROWS_AN_ATOM = 40,
    /* Further rows that are quicker to solve if no measure is then sampled; and so on a line. */
    EXACT_ROWS = 4096,
    SORTED_ROWS = 1 << 16
};

static sot_status check_measures(sot_measure *const *measures, size_t count, const double *shares,
                                 double *total)
{
    for (size_t k = 0; k < count; k++) {
        const double share = shares ? shares[k] : 1;
        if (!measures[k] || sot_measure_is_pushed(measures[k]))
            return SOT_FAIL(SOT_ERROR_ARGUMENT, "measure %zu is a null pointer, or pushed", k + 1);
        if (!(share >= 0 && isfinite(share)))
            return SOT_FAIL(SOT_ERROR_ARGUMENT, "share %zu is negative or not finite", k + 1);
        *total += share;
    }
    if (!(*total > 0 && isfinite(*total)))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦shares⟧ must have a finite sum above 0");
    return SOT_OK;
}

sot_status sot_pose_barycenter(sot_measure *const *measures, size_t count, const double *shares,
                               const sot_options *options, bool by_name,
                               sot_barycenter_problem *posed)
{
    *posed = (sot_barycenter_problem){0};
    SOT_TRY(sot_options_adopt(options, &posed->options));
    const size_t atoms = posed->options.atoms;
    if (!measures || count == 0 || atoms == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a barycentre needs measures, and a number of atoms");
    if (posed->options.method && posed->options.method != sot_barycenter_ops.method)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a barycentre takes no ⟦method⟧");
    posed->options.method = sot_barycenter_ops.method;
    double total = 0;
    SOT_TRY(check_measures(measures, count, shares, &total));
    const size_t dim = sot_measure_dim(measures[0]);
    sot_measure **parts = SOT_NEW(&posed->pool, sot_measure *, count);
    const double *origins = SOT_NEW(&posed->pool, double, sot_product(atoms, dim));
    posed->shares = SOT_NEW(&posed->pool, double, count);
    SOT_TRY(sot_pool_status(&posed->pool));
    sot_named_columns first = sot_measure_columns(measures[0], "measure 1");
    for (size_t k = 0; k < count; k++) {
        char owner[32];
        snprintf(owner, sizeof owner, "measure %zu", k + 1);
        first.names = by_name ? first.names : NULL;
        parts[posed->count] = measures[k];
        SOT_TRY(sot_measure_check_apart(measures[k], posed->options.checkpoint));
        SOT_TRY(
            sot_measure_match(&posed->pool, &parts[posed->count], owner, first, &posed->options));
        posed->is_reordered |= parts[posed->count] != measures[k];
        first.names = first.names ? first.names : sot_measure_columns(measures[k], NULL).names;
        posed->shares[posed->count] = (shares ? shares[k] : 1) / total;
        posed->count += posed->shares[posed->count] > 0;
    }
    SOT_TRY(sot_product_measure(parts, posed->count, &posed->sides[SOT_SOURCE]));
    SOT_TRY(sot_measure_from_points(dim, atoms, origins, NULL, &posed->sides[SOT_TARGET]));
    return sot_measure_name_columns(posed->sides[SOT_TARGET], first.names);
}

void sot_barycenter_problem_free(sot_barycenter_problem *posed)
{
    sot_measure_free(posed->sides[SOT_SOURCE]);
    sot_measure_free(posed->sides[SOT_TARGET]);
    sot_pool_free(&posed->pool);
}

/* Merges the equal rows of a measure in memory, and leaves `merged` empty if over `most` differ. */
static sot_status merge_rows(const sot_measure *measure, size_t most, sot_pool *pool,
                             sot_cloud *merged)
{
    const sot_cloud rows = sot_measure_cloud(measure);
    const size_t dim = sot_measure_dim(measure);
    const size_t room = rows.count == rows.total ? sot_min_size(most, rows.count) : 0;
    SOT_SCOPED_POOL(scratch);
    size_t *slots = SOT_NEW(&scratch, size_t, 2 * room); /* places among the merged, from 1 */
    double *points = SOT_NEW(&scratch, double, room *dim);
    double *weights = SOT_NEW(&scratch, double, room);
    SOT_TRY(sot_pool_status(&scratch));
    size_t count = 0;
    for (size_t i = 0; room > 0 && i < rows.count; i++) {
        const double *row = rows.points + i * dim;
        uint64_t hash = 0;
        for (size_t k = 0; k < dim; k++) {
            uint64_t bits = 0;
            memcpy(&bits, row + k, sizeof bits);
            hash = sot_mix_bits(hash + bits);
        }
        size_t slot = hash % (2 * room);
        while (slots[slot] && memcmp(points + (slots[slot] - 1) * dim, row, dim * sizeof *row) != 0)
            slot = (slot + 1) % (2 * room);
        if (!slots[slot] && count == room)
            return SOT_OK;
        if (!slots[slot]) {
            memcpy(points + count * dim, row, dim * sizeof *row);
            slots[slot] = ++count;
        }
        weights[slots[slot] - 1] += rows.weights[i];
    }
    *merged = (sot_cloud){.count = count,
                          .points = sot_pool_copy(pool, points, count * dim, sizeof *points),
                          .weights = sot_pool_copy(pool, weights, count, sizeof *weights)};
    return sot_pool_status(pool);
}

/* Where jitter can carry most rows among the far ones, those are not rare. */
static sot_status find_rare_rows(const sot_measure *measure, double jitter, sot_pool *pool,
                                 sot_far_rows *far)
{
    SOT_TRY(sot_measure_far_rows(measure, jitter, pool, far));
    double kept = 0;
    for (size_t i = 0; i < far->kept.count; i++)
        kept += far->kept.weights[i];
    if (kept > 0.5)
        *far = (sot_far_rows){0};
    return SOT_OK;
}

sot_status sot_survey_barycenter(const sot_measure *product, sot_pool *pool, sot_problem *problem)
{
    sot_population *measures = SOT_NEW(pool, sot_population, problem->shares_count);
    SOT_TRY(sot_pool_status(pool));
    const double jitter = sot_real_or(problem->options->jitter, 0);
    const size_t few = EXACT_ROWS_AN_ATOM * problem->options->atoms;
    const size_t most = few + (problem->dim == 1 ? SORTED_ROWS : EXACT_ROWS);
    bool are_all_small = true;
    for (size_t k = 0; jitter == 0 && k < problem->shares_count; k++) {
        SOT_TRY(merge_rows(sot_product_part(product, k), most, pool, &measures[k].rows));
        are_all_small &= measures[k].rows.count > 0;
    }
    for (size_t k = 0; k < problem->shares_count; k++) {
        if (!are_all_small && measures[k].rows.count > few)
            measures[k].rows = (sot_cloud){0};
        if (measures[k].rows.count == 0 && problem->tuning.far_rows != 0)
            SOT_TRY(find_rare_rows(sot_product_part(product, k), jitter, pool, &measures[k].far));
    }
    problem->measures = measures;
    return SOT_OK;
}
