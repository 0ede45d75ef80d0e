#include "lib/solvers/semidiscrete/audit/witnesses.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

/* An atom is light only below so many expected witnesses. Heavier ones are better served by the
 * steps, which see far more samples. */
static const double FEWEST_WITNESSES = 4;
/* Times its weight, plus as many samples. Less could be chance, or a cluster of its own. */
static const double FLOOD = 4;

bool sot_is_light(const sot_witnesses *self, size_t atom)
{
    const sot_atoms *atoms = self->spec->atoms;
    const double weight = atoms->weights[atom];
    return weight > 0 && weight * (double)self->count < FEWEST_WITNESSES &&
           weight < sot_atoms_light_weight(atoms);
}

bool sot_is_unwitnessed(const sot_witnesses *self, size_t atom)
{
    return sot_is_light(self, atom) && self->wins[atom] == 0;
}

double sot_witness_margin(const sot_witnesses *self, size_t sample, size_t atom)
{
    const sot_problem *problem = self->spec->problem;
    const size_t dim = problem->dim;
    return sot_cost_between(&problem->cost, self->spec->samples.points + sample * dim,
                            self->spec->atoms->cloud->points + atom * dim, dim) -
           self->levels[atom] - self->transforms[sample];
}

static sot_status find_winners(sot_witnesses *self, const double *present, double *weights,
                               sot_pool *pool)
{
    const sot_audit_spec *spec = self->spec;
    const sot_problem *problem = spec->problem;
    const sot_atoms *atoms = spec->atoms;
    for (size_t j = 0; j < atoms->count; j++) {
        const double weight = atoms->weights[j];
        self->levels[j] = weight > 0 ? spec->potential[j] + spec->epsilon * log(weight) : -INFINITY;
        self->flooded[j] =
            present ? present[j] == 0
                    : sot_is_light(self, j) &&
                          spec->surplus[j] > FLOOD * (weight + 1 / spec->measured_samples);
        weights[j] = self->flooded[j] ? 0 : weight;
    }
    SOT_TRY(sot_geometry_create(pool,
                                (sot_geometry_spec){problem->cost, problem->dim, atoms->count,
                                                    self->count, problem->threads},
                                &self->geometry));
    sot_geometry_set_columns(self->geometry, atoms->cloud->points, atoms->count, spec->centre,
                             spec->precision);
    const sot_reduction rule = {.potential = self->levels,
                                .weights = weights,
                                .transform = self->transforms,
                                .choice = self->winners};
    SOT_TRY(sot_geometry_reduce(self->geometry, spec->samples.points, self->count, &rule, 1));
    if (spec->precision != SOT_PRECISION_DOUBLE)
        sot_geometry_set_columns(self->geometry, atoms->cloud->points, atoms->count, spec->centre,
                                 SOT_PRECISION_DOUBLE);
    for (size_t i = 0; i < self->count; i++) {
        self->wins[self->winners[i]]++;
        /* A sample that only flooded atoms can take is no witness. */
        self->transforms[i] = self->transforms[i] < INFINITY ? self->transforms[i] : -INFINITY;
    }
    return SOT_OK;
}

/* Only of the atoms that have won nothing. */
static sot_status find_nearest(const sot_witnesses *self, sot_pool *pool)
{
    const sot_problem *problem = self->spec->problem;
    const sot_atoms *atoms = self->spec->atoms;
    const size_t dim = problem->dim;
    double *points = SOT_NEW(pool, double, sot_product(atoms->count, dim));
    sot_leaders *found = SOT_NEW(pool, sot_leaders, atoms->count);
    double *ones = sot_pool_filled(pool, self->count, 1);
    SOT_TRY(sot_pool_status(pool));
    size_t count = 0;
    for (size_t j = 0; j < atoms->count; j++)
        if (self->wins[j] == 0 && atoms->weights[j] > 0)
            memcpy(points + count++ * dim, atoms->cloud->points + j * dim, dim * sizeof *points);
    if (count == 0)
        return SOT_OK;
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_over(pool,
                              (sot_geometry_spec){sot_cost_transposed(problem->cost), dim,
                                                  self->count, count, problem->threads},
                              self->spec->samples.points, points, &geometry));
    const sot_reduction rule = {.potential = self->transforms, .weights = ones, .leaders = found};
    SOT_TRY(sot_geometry_reduce(geometry, points, count, &rule, 1));
    for (size_t j = 0; j < atoms->count; j++)
        if (self->wins[j] == 0 && atoms->weights[j] > 0)
            self->nearest[j] = *found++;
    return SOT_OK;
}

sot_status sot_witnesses_hear(sot_witnesses *self, const sot_audit_spec *spec,
                              const double *present, sot_pool *pool)
{
    const size_t atoms = spec->atoms->count;
    const size_t count = spec->samples.count;
    *self = (sot_witnesses){.spec = spec,
                            .count = count,
                            .levels = SOT_NEW(pool, double, atoms),
                            .flooded = SOT_NEW(pool, bool, atoms),
                            .wins = SOT_NEW(pool, uint32_t, atoms),
                            .winners = SOT_NEW(pool, size_t, count),
                            .transforms = SOT_NEW(pool, double, count),
                            .nearest = SOT_NEW(pool, sot_leaders, atoms)};
    double *weights = SOT_NEW(pool, double, atoms);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(find_winners(self, present, weights, pool));
    return find_nearest(self, pool);
}
