#include "lib/solvers/semidiscrete/audit/rescue.h"

#include "lib/solvers/semidiscrete/audit/tails.h"
#include "lib/solvers/semidiscrete/sampled_problem.h"

#include <math.h>
#include <stdlib.h>

/* A cell's stiffness is judged by at least so many of its witnesses: fewer are too often close to
 * its border by chance. */
enum { FEWEST_AT_BORDER = 6 };

/* The witnesses' masses are off by a known amount, and the weights follow them as far as the cells
 * will stay the same. Only what changes is then as noisy as so few samples. Light atoms get none.
 */
static sot_status find_aims(const sot_witnesses *witnesses, double *aims)
{
    const sot_audit_spec *spec = witnesses->spec;
    const sot_atoms *atoms = spec->atoms;
    const sot_reduction rule = {.potential = spec->potential,
                                .weights = atoms->weights,
                                .temperature = spec->epsilon,
                                .reg = spec->problem->options->reg,
                                .mass = aims};
    SOT_TRY(
        sot_geometry_reduce(witnesses->geometry, spec->samples.points, witnesses->count, &rule, 1));
    double sum = 0;
    for (size_t j = 0; j < atoms->count; j++) {
        const double weight = atoms->weights[j];
        const double mass = weight + spec->surplus[j];
        const double aim = weight + (mass > weight ? weight / mass : 1) *
                                        (aims[j] / (double)witnesses->count - mass);
        const bool takes_part = weight > 0 && (!sot_is_light(witnesses, j) ||
                                               (witnesses->wins[j] > 0 && spec->epsilon == 0));
        sum += aims[j] = takes_part ? fmax(aim, weight / 8) : 0;
    }
    for (size_t j = 0; j < atoms->count; j++)
        aims[j] /= sum;
    return SOT_OK;
}

typedef struct border_point {
    size_t atom;
    double margin;
} border_point;

static int compare_points(const void *left, const void *right)
{
    const border_point *a = left;
    const border_point *b = right;
    return a->atom != b->atom ? (a->atom > b->atom) - (a->atom < b->atom)
                              : (a->margin > b->margin) - (a->margin < b->margin);
}

/* If k of a cell's n witnesses are within a margin m of leaving it, its scale is m n / k. The least
 * of these is taken, as steps that are too short do less harm than ones that are too long. */
static sot_status measure_scales(const sot_witnesses *witnesses, const double *aims, sot_pool *pool,
                                 double *scales)
{
    const sot_audit_spec *spec = witnesses->spec;
    sot_leaders *leaders = SOT_NEW(pool, sot_leaders, witnesses->count);
    border_point *points = SOT_NEW(pool, border_point, witnesses->count);
    SOT_TRY(sot_pool_status(pool));
    const sot_reduction rule = {
        .potential = witnesses->levels, .weights = aims, .leaders = leaders};
    SOT_TRY(
        sot_geometry_reduce(witnesses->geometry, spec->samples.points, witnesses->count, &rule, 1));
    for (size_t i = 0; i < witnesses->count; i++) {
        const size_t rank = leaders[i].count > 0 && leaders[i].columns[0] == witnesses->winners[i];
        points[i] = (border_point){witnesses->winners[i],
                                   rank < leaders[i].count
                                       ? sot_witness_margin(witnesses, i, leaders[i].columns[rank])
                                       : INFINITY};
    }
    qsort(points, witnesses->count, sizeof *points, compare_points);
    for (const border_point *cell = points; cell < points + witnesses->count;
         cell += witnesses->wins[cell->atom]) {
        const size_t count = witnesses->wins[cell->atom];
        double least = INFINITY;
        for (size_t k = sot_min_size(sot_max_size(FEWEST_AT_BORDER, count / 64), count); k <= count;
             k++)
            if (cell[k - 1].margin > 0)
                least = fmin(least, cell[k - 1].margin * (double)count / (double)k);
        scales[cell->atom] = least < INFINITY ? fmax(least, spec->epsilon) : 0;
    }
    return SOT_OK;
}

/* Under the new potential, in which the atoms that took no part count as flooded until placed. */
static sot_status hear_again(const sot_audit_spec *spec, const double *aims, sot_pool *pool,
                             sot_findings *findings)
{
    sot_witnesses witnesses;
    SOT_TRY(sot_witnesses_hear(&witnesses, spec, aims, pool));
    SOT_TRY(measure_scales(&witnesses, aims, pool, findings->scales));
    sot_place_light_atoms(&witnesses, findings);
    return SOT_OK;
}

sot_status sot_rescue(const sot_witnesses *witnesses, sot_pool *pool, sot_findings *findings)
{
    sot_audit_spec spec = *witnesses->spec;
    const sot_atoms *atoms = spec.atoms;
    double *aims = SOT_NEW(pool, double, atoms->count);
    sot_sampled_answer answer = {.potential = SOT_NEW(pool, double, atoms->count)};
    spec.surplus = SOT_NEW(pool, double, atoms->count);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(find_aims(witnesses, aims));
    SOT_TRY(
        sot_solve_sampled(spec.problem, &spec.samples, atoms->cloud, aims, spec.epsilon, &answer));
    if (!answer.solved)
        return SOT_OK;
    double gain = 0;
    for (size_t j = 0; j < atoms->count; j++) {
        answer.potential[j] += aims[j] > 0 ? spec.epsilon * log(aims[j] / atoms->weights[j]) : 0;
        findings->moves[j] = atoms->weights[j] > 0 ? answer.potential[j] - spec.potential[j] : 0;
        findings->scales[j] = 0;
    }
    spec.potential = answer.potential;
    spec.precision = SOT_PRECISION_DOUBLE;
    SOT_TRY(hear_again(&spec, aims, pool, findings));
    /* By concavity, no more than the slope times the move. */
    for (size_t j = 0; j < atoms->count; j++)
        gain -= witnesses->spec->surplus[j] * findings->moves[j];
    findings->doubt = fmax(findings->doubt, gain);
    findings->overturned = findings->rescued = true;
    return SOT_OK;
}
