#include "lib/solvers/semidiscrete/audit/tails.h"

#include <math.h>
#include <stdlib.h>

/* In errors of the fit: how far an atom may stand from its place before it is moved. Less would let
 * a few witnesses overrule the steps. */
static const double MISPLACED = 3;
/* Of the scale of a cell, and of the value's standard error. */
static const double WANDERING = 0.25, NEGLIGIBLE = 0.1;
/* The exponent of a tail is taken as at most this: at 1, its mean is infinite. */
static const double HEAVIEST = 0.9;

/* The mass within a margin m of an atom is taken as proportional to exp(m / scale). */
typedef struct tail_fit {
    double scale;
    double margin, mass; /* at the last of its nearest samples */
} tail_fit;

/* In such a tail, k times the space between margins k and k + 1 has the scale for its mean. */
static tail_fit fit_tail(const sot_witnesses *witnesses, size_t atom)
{
    const sot_leaders *nearest = &witnesses->nearest[atom];
    tail_fit fit = {.mass = (double)nearest->count / (double)witnesses->count};
    for (size_t k = 0; k < nearest->count; k++) {
        const double margin = sot_witness_margin(witnesses, nearest->columns[k], atom);
        fit.scale += k > 0 ? (double)k * (margin - fit.margin) / (double)(nearest->count - 1) : 0;
        fit.margin = margin;
    }
    return fit;
}

/* A fit's scale is short by a factor k with odds that fall as k^-(SOT_LEADERS - 1). Among many
 * atoms, some would thus seem far too low by chance, and be raised until they flood. */
static double caution_among(const sot_witnesses *witnesses)
{
    double fits = 0;
    for (size_t j = 0; j < witnesses->spec->atoms->count; j++)
        fits += sot_is_unwitnessed(witnesses, j);
    return pow(fits, 1.0 / (SOT_LEADERS - 1));
}

void sot_place_light_atoms(const sot_witnesses *witnesses, sot_findings *findings)
{
    const sot_audit_spec *spec = witnesses->spec;
    const double samples = spec->measured_samples;
    const double caution = caution_among(witnesses);
    double doubt = 0;
    double gain = 0;
    for (size_t j = 0; j < spec->atoms->count; j++) {
        if (!sot_is_unwitnessed(witnesses, j) || witnesses->nearest[j].count == 0)
            continue;
        const double weight = spec->atoms->weights[j];
        const double mass = fmax(weight + spec->surplus[j], 0);
        const tail_fit fit = fit_tail(witnesses, j);
        /* Where epsilon blurs more than the tail, every sample tells the steps about the atom. */
        if (!witnesses->flooded[j] && fit.scale <= spec->epsilon &&
            fabs(spec->surplus[j]) < weight / 2)
            continue;
        const double scale = fmax(fit.scale, spec->epsilon);
        const double beyond = fmax(log(fit.mass / weight), 0);
        const double error = scale * (1 + beyond / sqrt(SOT_LEADERS));
        /* The border of a cell wanders by a share of its scale. An atom that no sample is expected
         * to reach stays clear of that, as it then costs next to nothing. */
        const size_t host = witnesses->winners[witnesses->nearest[j].columns[0]];
        const double host_scale =
            findings->scales[host] > 0 ? findings->scales[host] : spec->scales[host];
        const double affordable = NEGLIGIBLE * spec->value_stderr / (weight * spec->atoms->cells);
        const double clearance = weight * samples < 1 && fit.scale > spec->epsilon
                                     ? fmin(WANDERING * host_scale, affordable)
                                     : 0;
        const double move = fit.margin - scale * beyond - clearance;
        const bool is_misplaced =
            move < -MISPLACED * error ||
            fit.margin - clearance > caution * (scale * beyond + MISPLACED * error);
        const bool is_hit = mass * samples >= 1 && mass > weight / 4;
        const double noise = sqrt(mass / samples);
        if (witnesses->flooded[j]) {
            findings->moves[j] += mass > weight ? fmin(move, -scale * log(mass / weight)) : move;
            findings->scales[j] = scale + clearance;
            gain += mass * (fabs(fit.margin) + scale) + weight * fabs(move);
        } else if (is_misplaced &&
                   (!is_hit || (move > 0 && spec->surplus[j] < -MISPLACED * noise))) {
            findings->moves[j] += move;
            findings->scales[j] = scale + clearance;
            gain += (weight - mass) * fabs(move);
        } else {
            doubt += fmin(hypot(spec->surplus[j], noise), weight + mass) *
                     (is_hit ? fmax(fabs(move) - error, 0) : fabs(move) + error);
        }
    }
    findings->overturned |= gain > spec->value_stderr / 2;
    findings->doubt = hypot(findings->doubt, doubt + fabs(gain));
}

/* By Hill's (1975) estimator, the terms exceed x with odds that fall as x^(-1 / exponent). Those
 * beyond the largest of N then add that largest, over N (1 - exponent), to the mean; and the
 * standard error, which has not seen them, knows nothing of it. */
sot_status sot_weigh_tail(const sot_witnesses *witnesses, sot_pool *pool, sot_findings *findings)
{
    enum { MOST_TERMS = 2048, TAIL = 32 };
    const size_t count = sot_min_size(witnesses->count, MOST_TERMS);
    double *terms = sot_pool_copy(pool, witnesses->transforms, count, sizeof *terms);
    SOT_TRY(sot_pool_status(pool));
    if (count < 8 * TAIL)
        return SOT_OK;
    qsort(terms, count, sizeof *terms, sot_compare_reals);
    const double median = terms[count / 2];
    for (size_t i = 0; i < count; i++)
        terms[i] = isfinite(terms[i]) ? fabs(terms[i] - median) : 0;
    qsort(terms, count, sizeof *terms, sot_compare_reals);
    for (size_t i = 0; i < count - TAIL; i++)
        findings->typical_term += terms[i] / (double)count;
    const double threshold = terms[count - 1 - TAIL];
    if (!(threshold > 0))
        return SOT_OK;
    double exponent = 0;
    for (size_t i = count - TAIL; i < count; i++)
        exponent += log(terms[i] / threshold) / TAIL;
    exponent = fmin(exponent, HEAVIEST);
    const double samples = witnesses->spec->measured_samples;
    const double largest = threshold * pow(fmax(samples / (double)count, 1) * TAIL, exponent);
    findings->tail_doubt = largest / (samples * (1 - exponent));
    return SOT_OK;
}
