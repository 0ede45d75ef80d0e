/* The row kernels of every instruction set against plain loops, at every length of tail. */
#include "lib/kernels/row.h"
#include "tests/support/tap.h"

enum { LONGEST = 150 };

typedef struct sample {
    size_t count;
    double weights[LONGEST], values[LONGEST], costs[LONGEST];
} sample;

static sample draw_sample(sot_rng *rng, size_t count)
{
    sample drawn = {.count = count};
    for (size_t i = 0; i < count; i++) {
        drawn.weights[i] = 0.01 + sot_rng_uniform(rng);
        /* From equal to the weight in twelve digits, to far from it. */
        drawn.values[i] =
            drawn.weights[i] * exp((sot_rng_uniform(rng) - 0.5) * pow(10, 1 - (double)(i % 13)));
        drawn.costs[i] = i % 11 == 5 ? INFINITY : 3 * sot_rng_uniform(rng);
    }
    return drawn;
}

static bool agrees(double got, double expected, double relative)
{
    return tap_within(got, expected, relative * fabs(expected) + 1e-280);
}

static bool check_sums(const sot_row_kernels *kernels, const sample *s)
{
    double sum = 0;
    double dot = 0;
    double below[2] = {0, 0};
    size_t largest = 0;
    for (size_t i = 0; i < s->count; i++) {
        sum += s->values[i];
        dot += s->values[i] * s->weights[i];
        const double depth = s->values[i] - s->weights[i] + 200;
        below[0] += depth <= 200 ? s->weights[i] : 0;
        below[1] += depth <= 200 ? s->weights[i] * depth : 0;
        largest = s->values[i] > s->values[largest] ? i : largest;
    }
    double got[2];
    kernels->sums_below(s->values, s->weights, s->weights, s->count, -200, 200, got);
    return agrees(kernels->sum(s->values, s->count), sum, 1e-14) &&
           agrees(kernels->dot(s->values, s->weights, s->count), dot, 1e-14) &&
           agrees(got[0], below[0], 1e-14) && agrees(got[1], below[1], 1e-14) &&
           kernels->argmax(s->values, s->count) == largest;
}

static bool check_net_costs(const sot_row_kernels *kernels, const sample *s)
{
    uint32_t indices[LONGEST];
    double terms[LONGEST];
    const size_t found = kernels->indices_below(s->costs, s->weights, s->count, 1, indices);
    const double least = kernels->least_net_cost(s->costs, s->weights, s->count);
    double sum = kernels->gibbs(s->costs, s->weights, s->count, least, 0.004, terms);
    size_t listed = 0;
    bool attained = s->count == 0 && least == INFINITY;
    bool right = true;
    for (size_t i = 0; i < s->count; i++) {
        const double net_cost = s->costs[i] - s->weights[i];
        attained = attained || net_cost == least;
        right = right && net_cost >= least &&
                agrees(terms[i], exp((least - net_cost) / 0.004), 1e-12) &&
                (net_cost >= 1 || (listed < found && indices[listed++] == i));
        sum -= terms[i];
    }
    return right && attained && listed == found && fabs(sum) < 1e-14;
}

static bool check_lists(const sot_row_kernels *kernels, const sample *s)
{
    uint32_t indices[LONGEST + SOT_ROW_PADDING];
    double costs[LONGEST + SOT_ROW_PADDING];
    double potential[LONGEST + SOT_ROW_PADDING];
    for (size_t i = 0; i < s->count; i++) {
        indices[i] = (uint32_t)(s->count - 1 - i);
        costs[i] = s->costs[i];
    }
    const size_t kept = kernels->keep_below(indices, costs, s->count, s->weights, 1,
                                            &(sot_kept_entries){indices, costs, potential});
    size_t k = 0;
    for (size_t i = 0, index = s->count - 1; i < s->count; i++, index--)
        if (s->costs[i] - s->weights[index] < 1) {
            if (k == kept || indices[k] != index || costs[k] != s->costs[i] ||
                potential[k] != s->weights[index])
                return false;
            k++;
        }
    return k == kept;
}

static bool check_masses(const sot_row_kernels *kernels, const sample *s)
{
    sample ramped = *s;
    double mass[LONGEST];
    double shares[2 * LONGEST] = {0};
    const double total = kernels->ramp(s->costs, s->weights, s->count, 0.5, 1, ramped.values, mass);
    kernels->add_shares(shares, s->weights, s->count, 3, 0.5);
    double expected = 0;
    bool right = true;
    for (size_t i = 0; i < s->count; i++) {
        const double gain = fmax(1 - (s->costs[i] - s->weights[i] - 0.5), 0);
        expected += s->values[i] * gain * gain;
        right = right && mass[i] == s->values[i] * gain &&
                ramped.values[i] == (gain > 0 ? s->values[i] : 0) &&
                shares[i] == 3 * s->weights[i] &&
                agrees(shares[s->count + i], shares[i] * (1 - s->weights[i] / 2), 1e-15);
    }
    return right && agrees(total, expected, 1e-14);
}

static bool check_narrowing(const sot_row_kernels *kernels, const sample *s)
{
    double values[LONGEST];
    double terms[LONGEST];
    float narrowed[LONGEST];
    for (size_t i = 0; i < LONGEST; i++)
        values[i] = exp(-40 * s->costs[i]);
    kernels->narrow(values, s->count, narrowed);
    const double sum = kernels->rescale(narrowed, s->weights, s->count, terms);
    bool right = true;
    for (size_t i = 0; i < s->count; i++)
        right = right && terms[i] == (values[i] > FLT_MIN ? (float)values[i] : 0) * s->weights[i];
    return right && agrees(sum, kernels->sum(terms, s->count), 1e-14);
}

static bool check_terms(const sot_row_kernels *kernels, const sample *s)
{
    sample scaled = *s;
    double powers[LONGEST + 1] = {0};
    double violations[LONGEST + 1] = {0};
    kernels->add_scaled(scaled.values, 3, s->weights, s->count);
    kernels->powers(s->values, s->count, 200, 2.5, powers);
    kernels->violations(s->weights, s->values, s->count, violations);
    bool right = powers[s->count] == 0 && violations[s->count] == 0;
    for (size_t i = 0; i < s->count; i++) {
        const long double excess = s->values[i] / s->weights[i] - 1;
        right = right && agrees(scaled.values[i], s->values[i] + 3 * s->weights[i], 1e-15) &&
                agrees(powers[i], pow(s->values[i] / 200, 2.5), 1e-13) &&
                agrees(violations[i], s->weights[i] * (double)(excess - log1pl(excess)),
                       fabsl(excess) > 1e-12 ? 1e-6 : 1e-2);
    }
    return right;
}

int main(void)
{
    for (sot_isa isa = SOT_ISA_BASELINE; isa < SOT_ISA_COUNT; isa++) {
        if (!tap_processor_has(sot_isa_runs_here(isa), sot_isa_name(isa)))
            continue;
        const sot_row_kernels *kernels = sot_row_kernels_for(isa, SOT_PRECISION_DOUBLE);
        sot_rng rng;
        sot_rng_seed(&rng, 1, 0);
        bool right[3] = {true, true, true};
        for (size_t count = 0; count < LONGEST; count++) {
            const sample drawn = draw_sample(&rng, count);
            right[0] = right[0] && check_sums(kernels, &drawn);
            right[1] = right[1] && check_net_costs(kernels, &drawn) && check_lists(kernels, &drawn);
            right[2] = right[2] && check_terms(kernels, &drawn) && check_masses(kernels, &drawn) &&
                       check_narrowing(kernels, &drawn);
        }
        tap_check(right[0], "%s: sums", sot_isa_name(isa));
        tap_check(right[1], "%s: net costs", sot_isa_name(isa));
        tap_check(right[2], "%s: terms", sot_isa_name(isa));
    }
    return tap_finish();
}
