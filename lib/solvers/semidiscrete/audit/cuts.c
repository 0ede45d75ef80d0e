#include "lib/solvers/semidiscrete/audit/cuts.h"

#include "lib/core/halt.h"
#include "lib/core/random.h"
#include "lib/solvers/semidiscrete/audit/clusters.h"

#include <math.h>
#include <string.h>

enum {
    /* Samples whose costs to all atoms are found: more resolve the masses more finely. Each
     * cluster keeps a few, however rare it is. */
    MOST_ROWS = 1024,
    USUAL_ROWS = 192,
    USUAL_PAIRS = 1 << 17,
    /* Among so few, a thin part of the source can look like a gap. So a jump waits for these. */
    CONFIRMING_ROWS = 1 << 15,
    CONFIRMING_PAIRS = 1 << 28,
    ROWS_TOGETHER = 12,
    FEWEST_ROWS = 8,
    NOISES = 4096, /* a table of them spares a logarithm a pair */
    SWEEPS = 3     /* a move across one cut unbalances the next */
};
/* Standard errors of a set's mass before it is moved. Fewer would chase noise across a gap. */
static const double SIGNIFICANT = 3.5;
/* In standard errors of the value. A smaller gain is not worth voiding the estimates. */
static const double WORTH_GAINING = 0.5;
/* In epsilons: shorter margins are no gap to a plan that is blurred so far. */
static const double BLURRED = 3;

typedef unsigned cluster_set;

typedef struct row {
    double net_costs[SOT_MOST_CLUSTERS];
    double mass;
    size_t owner;
} row;

typedef struct crossing {
    double margin;
    row *from;
    size_t to;
} crossing;

typedef struct search {
    const sot_audit_spec *spec;
    size_t clusters, rows_count;
    double weights[SOT_MOST_CLUSTERS], surplus[SOT_MOST_CLUSTERS], moves[SOT_MOST_CLUSTERS];
    row *rows;
    crossing *crossings;
    bool has_moved;
    double doubt; /* what the value may lack */
} search;

/* With Gumbel noise on the levels, a hard choice has the odds of the entropic one. */
static void fill_noises(const sot_audit_spec *spec, sot_rng *rng, double *noises)
{
    for (size_t k = 0; k < NOISES && spec->epsilon > 0; k++)
        noises[k] = -spec->epsilon * log(-log(sot_rng_uniform(rng) + DBL_MIN));
}

static void fill_row(const sot_witnesses *witnesses, const uint8_t *clusters, const double *costs,
                     const double *noises, size_t offset, row *filled)
{
    for (size_t g = 0; g < SOT_MOST_CLUSTERS; g++)
        filled->net_costs[g] = INFINITY;
    for (size_t j = 0; j < witnesses->spec->atoms->count; j++) {
        const double net_cost = costs[j] - witnesses->levels[j] - noises[(offset + j) % NOISES];
        if (net_cost < filled->net_costs[clusters[j]] && !witnesses->flooded[j])
            filled->net_costs[clusters[j]] = net_cost;
    }
    filled->owner = 0;
    for (size_t g = 1; g < SOT_MOST_CLUSTERS; g++)
        filled->owner = filled->net_costs[g] < filled->net_costs[filled->owner] ? g : filled->owner;
}

/* Thins the witnesses of each cluster, and gives them the mass that it was measured to have. */
static sot_status fill_rows(search *self, const sot_witnesses *witnesses, const uint8_t *clusters,
                            size_t wanted, sot_pool *pool)
{
    const sot_audit_spec *spec = self->spec;
    const size_t most = 2 * (wanted + FEWEST_ROWS * SOT_MOST_CLUSTERS);
    self->rows = SOT_NEW(pool, row, most);
    self->crossings = SOT_NEW(pool, crossing, most);
    const size_t dim = spec->problem->dim;
    const size_t atoms = spec->atoms->count;
    double *points = SOT_NEW(pool, double, most *dim);
    double *costs = SOT_NEW(pool, double, ROWS_TOGETHER *atoms);
    double *noises = SOT_NEW(pool, double, NOISES);
    SOT_TRY(sot_pool_status(pool));
    sot_rng rng = sot_rng_for_block(spec->problem->options->seed, SOT_PURPOSE_SOLVER,
                                    (uint64_t)spec->measured_samples, 0);
    fill_noises(spec, &rng, noises);
    size_t counts[SOT_MOST_CLUSTERS] = {0};
    size_t seen[SOT_MOST_CLUSTERS] = {0};
    double owned[SOT_MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < witnesses->count; i++)
        counts[clusters[witnesses->winners[i]]]++;
    for (size_t i = 0; i < witnesses->count && self->rows_count < most; i++) {
        const size_t cluster = clusters[witnesses->winners[i]];
        const size_t stride = sot_min_size(sot_ceil_div(witnesses->count, wanted),
                                           sot_ceil_div(counts[cluster], FEWEST_ROWS));
        if (seen[cluster]++ % stride != 0)
            continue;
        memcpy(points + self->rows_count * dim, spec->samples.points + i * dim,
               dim * sizeof *points);
        self->rows[self->rows_count++].mass = (double)stride;
    }
    for (size_t i = 0; i < self->rows_count; i++) {
        if (i % ROWS_TOGETHER == 0) {
            SOT_TRY(sot_check_halt());
            sot_geometry_costs(witnesses->geometry, 0, points + i * dim,
                               sot_min_size(ROWS_TOGETHER, self->rows_count - i), costs);
        }
        fill_row(witnesses, clusters, costs + i % ROWS_TOGETHER * atoms, noises,
                 sot_rng_next(&rng) % NOISES, &self->rows[i]);
        owned[self->rows[i].owner] += self->rows[i].mass;
    }
    for (row *each = self->rows; each < self->rows + self->rows_count; each++)
        each->mass *=
            fmax(self->weights[each->owner] + self->surplus[each->owner], 0) / owned[each->owner];
    return SOT_OK;
}

static bool holds(cluster_set set, size_t cluster)
{
    return set >> cluster & 1U;
}

/* Every cluster, and every set that single linkage makes of them short of the whole. Returns how
 * many, with the largest first. */
static size_t list_sets(const search *self, cluster_set sets[2 * SOT_MOST_CLUSTERS])
{
    const size_t count = self->clusters;
    double apart[SOT_MOST_CLUSTERS][SOT_MOST_CLUSTERS];
    cluster_set set_of[SOT_MOST_CLUSTERS];
    size_t next = 2 * count - 2;
    for (size_t g = 0; g < count; g++) {
        for (size_t h = 0; h < count; h++)
            apart[g][h] = DBL_MAX;
        set_of[g] = sets[--next] = 1U << g;
    }
    for (const row *each = self->rows; each < self->rows + self->rows_count; each++)
        for (size_t h = 0; h < count; h++) {
            const double margin = each->net_costs[h] - each->net_costs[each->owner];
            apart[each->owner][h] = margin < apart[each->owner][h] ? margin : apart[each->owner][h];
        }
    while (next > 0) {
        cluster_set joined = 0;
        double least = INFINITY;
        /* The width of a gap is the sum of its margins, wherever the border lies in it. */
        for (size_t g = 0; g < count; g++)
            for (size_t h = 0; h < g; h++)
                if (!holds(set_of[g], h) && apart[g][h] / 2 + apart[h][g] / 2 < least) {
                    least = apart[g][h] / 2 + apart[h][g] / 2;
                    joined = set_of[g] | set_of[h];
                }
        for (size_t g = 0; g < count; g++)
            set_of[g] = holds(joined, g) ? joined : set_of[g];
        sets[--next] = joined;
    }
    return 2 * count - 2;
}

static void sift_down(crossing *heap, size_t count, size_t place)
{
    const crossing sifted = heap[place];
    for (size_t child; (child = 2 * place + 1) < count; place = child) {
        child += child + 1 < count && heap[child + 1].margin < heap[child].margin;
        if (!(heap[child].margin < sifted.margin))
            break;
        heap[place] = heap[child];
    }
    heap[place] = sifted;
}

/* The rows that could leave a set, cheapest first, as far as they make up `mass`. The list runs
 * backwards from the pointer that is returned. */
static const crossing *list_crossings(const search *self, cluster_set from, double mass,
                                      size_t *listed)
{
    crossing *heap = self->crossings;
    size_t count = 0;
    for (row *each = self->rows; each < self->rows + self->rows_count; each++) {
        crossing best = {INFINITY, each, 0};
        for (size_t g = 0; g < self->clusters && holds(from, each->owner); g++)
            if (!holds(from, g) && each->net_costs[g] - each->net_costs[each->owner] < best.margin)
                best = (crossing){each->net_costs[g] - each->net_costs[each->owner], each, g};
        if (best.margin < INFINITY)
            heap[count++] = best;
    }
    for (size_t place = count / 2; place-- > 0;)
        sift_down(heap, count, place);
    for (*listed = 0; *listed < count && (mass > 0 || *listed < FEWEST_ROWS); ++*listed) {
        const crossing first = heap[0];
        const size_t left = count - *listed - 1;
        heap[0] = heap[left];
        sift_down(heap, left, 0);
        heap[left] = first;
        mass -= first.from->mass;
    }
    return heap + count;
}

typedef struct passage {
    double move, gain;
} passage;

/* What it takes, and gains, to send `mass` out of a set. */
static passage measure_passage(const search *self, cluster_set from, double mass)
{
    size_t count = 0;
    const crossing *end = list_crossings(self, from, mass, &count);
    passage found = {0};
    if (count == 0 || mass <= 0)
        return found;
    /* So few rows leave room before the first of them even where there is no gap. */
    const size_t few = sot_min_size(count, FEWEST_ROWS);
    const double chance = (end[-(ptrdiff_t)few].margin - end[-1].margin) * 2 / (double)few +
                          BLURRED * self->spec->epsilon;
    for (const crossing *next = end - 1; next >= end - count && mass > 0; next--) {
        found.move = next->margin;
        found.gain += fmin(mass, next->from->mass) * fmax(next->margin - chance, 0);
        mass -= next->from->mass;
    }
    return found;
}

static void cross(search *self, cluster_set from, double mass, double move)
{
    size_t count = 0;
    const crossing *end = list_crossings(self, from, mass, &count);
    for (const crossing *next = end - 1; next >= end - count && mass > 0; next--) {
        const double sent = fmin(mass, next->from->mass);
        self->surplus[next->from->owner] -= sent;
        self->surplus[next->to] += sent;
        next->from->owner = sent == next->from->mass ? next->to : next->from->owner;
        mass -= sent;
    }
    for (size_t g = 0; g < self->clusters; g++)
        if (holds(from, g)) {
            self->moves[g] -= move;
            for (row *each = self->rows; each < self->rows + self->rows_count; each++)
                each->net_costs[g] += move;
        }
}

static bool search_cut(search *self, cluster_set set)
{
    double weight = 0;
    double surplus = 0;

    for (size_t g = 0; g < self->clusters; g++) {
        weight += holds(set, g) ? self->weights[g] : 0;
        surplus += holds(set, g) ? self->surplus[g] : 0;
    }
    const double samples = self->spec->measured_samples;
    const double mass = weight + surplus / 2;
    const double noise = sqrt(fmax(mass * (1 - mass), 0) / samples);
    const cluster_set from = surplus > 0 ? set : ~set;
    const double excess = fabs(surplus);
    const passage found = measure_passage(self, from, excess);

    const bool moves = excess > SIGNIFICANT * noise + 1 / samples &&
                       found.gain > WORTH_GAINING * self->spec->value_stderr;
    if (moves) {
        cross(self, from, excess, found.move);
        self->doubt = fmax(self->doubt, found.gain);
        return true;
    }
    /* The true excess is the measured one, give or take its noise, and so may point the other way.
     */
    const double onwards = measure_passage(self, from, hypot(excess, noise)).gain;
    const double backwards = measure_passage(self, ~from, noise - excess / 3).gain;
    self->doubt = fmax(self->doubt, fmax(onwards, backwards));
    return false;
}

static sot_status search_cuts(search *self, const sot_witnesses *witnesses, const uint8_t *clusters,
                              size_t rows, sot_pool *pool)
{
    SOT_TRY(fill_rows(self, witnesses, clusters, rows, pool));
    bool moved = true;
    for (int sweep = 0; sweep < SWEEPS && moved; sweep++) {
        cluster_set sets[2 * SOT_MOST_CLUSTERS];
        const size_t count = list_sets(self, sets);
        moved = false;
        for (size_t k = 0; k < count; k++)
            moved |= search_cut(self, sets[k]);
        self->has_moved |= moved;
    }
    return SOT_OK;
}

sot_status sot_search_cuts(const sot_witnesses *witnesses, sot_pool *pool, sot_findings *findings)
{
    const sot_audit_spec *spec = witnesses->spec;
    const sot_atoms *atoms = spec->atoms;
    uint8_t *clusters = SOT_NEW(pool, uint8_t, atoms->count);
    search start = {.spec = spec};
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(sot_find_clusters(witnesses, pool, clusters, &start.clusters));
    if (start.clusters < 2)
        return SOT_OK;
    const size_t rows =
        sot_min_size(sot_max_size(USUAL_PAIRS / atoms->count, USUAL_ROWS), MOST_ROWS);
    const size_t more = sot_min_size(sot_min_size(CONFIRMING_PAIRS / atoms->count, CONFIRMING_ROWS),
                                     witnesses->count);
    for (size_t j = 0; j < atoms->count; j++) {
        start.weights[clusters[j]] += atoms->weights[j];
        start.surplus[clusters[j]] += spec->surplus[j];
    }
    search found = start;
    SOT_TRY(search_cuts(&found, witnesses, clusters, rows, pool));
    if (found.has_moved && more > rows) {
        found = start;
        SOT_TRY(search_cuts(&found, witnesses, clusters, more, pool));
    }
    findings->overturned |= found.has_moved;
    findings->doubt = fmax(findings->doubt, found.doubt);
    for (size_t j = 0; j < atoms->count; j++)
        findings->moves[j] += found.moves[clusters[j]];
    return SOT_OK;
}
