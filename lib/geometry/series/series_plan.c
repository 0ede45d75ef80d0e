/* When a series pays, and how wide its clusters and how many its terms are. */
#include "lib/geometry/series/series.h"

#include <math.h>

/* With fewer points on a side, no clusters are large enough to pay for their terms. */
enum { FEWEST_POINTS = 4096, FEWEST_A_CLUSTER = 8 };
/* The bounds on |a . b| that are tried, by halving. A wider one needs too many terms. */
static const double WIDEST = 4, NARROWEST = 1.0 / 256;
/* In multiply-adds of doubles: for a point and a cluster, beside the terms; and for a pair that is
 * visited in single precision, which serves both sides at once. They only decide between the two.
 */
static const double CLUSTER_WORK = 60, PAIR_WORK = 12;

bool sot_series_applies(const sot_ground_cost *cost, size_t dim, const sot_cloud clouds[2])
{
    return cost->kind == SOT_COST_SQEUCLIDEAN && dim <= SOT_BOX_DIM &&
           sot_min_size(clouds[SOT_SOURCE].count, clouds[SOT_TARGET].count) >= FEWEST_POINTS;
}

/* A monomial is multiplied only by its last axis and by later ones, so that each is made once. */
static void list_monomials(sot_series *self, size_t dim)
{
    uint16_t last_axes[SOT_MOST_TERMS] = {0};
    double last_powers[SOT_MOST_TERMS] = {0};
    self->coefficients[0] = 1;
    size_t count = 1;
    for (uint16_t from = 0; count < SOT_MOST_TERMS; from++)
        for (uint16_t axis = last_axes[from]; axis < dim && count < SOT_MOST_TERMS; axis++) {
            self->recipes[count] = (sot_monomial){{from, (uint16_t)(1 + axis)}};
            last_axes[count] = axis;
            last_powers[count] = 1 + (axis == last_axes[from] ? last_powers[from] : 0);
            self->coefficients[count] = self->coefficients[from] / last_powers[count];
            self->degrees[count++] = self->degrees[from] + 1;
        }
}

sot_status sot_series_init(sot_series *self, sot_pool *pool, const sot_cloud clouds[2], size_t dim,
                           int threads)
{
    *self = (sot_series){.isa = sot_isa_chosen(), .threads = threads};
    list_monomials(self, dim);
    SOT_TRY(sot_clustered_cloud_init(&self->sides[SOT_SOURCE], pool, &clouds[SOT_SOURCE], dim));
    return sot_clustered_cloud_init(&self->sides[SOT_TARGET], pool, &clouds[SOT_TARGET], dim);
}

/* By Lagrange's remainder. 0 if there are too many. */
static size_t terms_for(const sot_series *self, double bound, double tolerance)
{
    double remainder = exp(bound);
    for (size_t terms = 1; terms < SOT_MOST_TERMS; terms++)
        if (self->degrees[terms] > self->degrees[terms - 1]) {
            remainder *= bound / self->degrees[terms];
            if (remainder <= tolerance && self->degrees[terms] > 1)
                return terms;
        }
    return 0;
}

/* Clusters so narrow that |a . b| stays below the bound. */
static bool cut_sides(sot_series *self, double temperature, double bound)
{
    sot_clustered_cloud *sides = self->sides;
    const double product = bound * (temperature / 2 / sides[0].length) / sides[1].length;
    const double extents[] = {sides[0].radii[0], sides[1].radii[0]};
    const double share = sqrt(product / fmax(extents[0] * extents[1], DBL_MIN));
    bool fits = isfinite(share);
    for (size_t side = 0; side < 2; side++)
        fits = fits && sot_clustered_cloud_cut(&sides[side], share * extents[side],
                                               sides[side].tree.count / FEWEST_A_CLUSTER);
    return fits;
}

/* Of the pairs, as far as pruning leaves them: each point meets about the clusters next to its own.
 */
static double visited_share(sot_series *self, double temperature, double tolerance)
{
    if (!cut_sides(self, temperature, -2 * log(tolerance)))
        return 0;
    const sot_clustered_cloud *side = &self->sides[SOT_TARGET];
    double share = 0;
    for (size_t i = 0; i < side->clusters_count; i++)
        share += pow(side->tree.nodes[side->clusters[i]].count / (double)side->tree.count, 2);
    return fmin(ldexp(share, (int)side->tree.dim), 1);
}

/* Of transforms in both directions. A cluster of rows is padded to whole vectors. */
static double work_of(const sot_series *self, size_t terms)
{
    double work = 0;
    for (size_t side = 0; side < 2; side++) {
        const sot_clustered_cloud *own = &self->sides[side];
        work += (double)(2 * own->tree.count + 2 * SOT_DENSE_LANES * own->clusters_count) *
                (double)self->sides[!side].clusters_count * ((double)terms + CLUSTER_WORK);
    }
    return work;
}

bool sot_series_plan(sot_series *self, double temperature, sot_precision precision)
{
    const bool single = precision == SOT_PRECISION_SINGLE;
    /* Bounds for the worst pair. Most pairs err by many orders less. */
    const double tolerance = single ? 1e-6 : 1e-13;
    double least = (double)self->sides[0].tree.count * (double)self->sides[1].tree.count *
                   visited_share(self, temperature, tolerance) * PAIR_WORK * (single ? 1 : 3);
    double best = 0;
    for (int halvings = 0; ldexp(WIDEST, -halvings) >= NARROWEST; halvings++) {
        const double bound = ldexp(WIDEST, -halvings);
        const size_t terms = terms_for(self, bound, tolerance);
        if (terms > 0 && cut_sides(self, temperature, bound) && work_of(self, terms) < least) {
            least = work_of(self, terms);
            best = bound;
        }
    }
    self->terms = best > 0 ? terms_for(self, best, tolerance) : 0;
    return best > 0 && cut_sides(self, temperature, best);
}
