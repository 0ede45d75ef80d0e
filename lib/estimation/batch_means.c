#include "lib/estimation/batch_means.h"

#include <math.h>

static void merge_neighbours(sot_batch_means *means)
{
    double total = 0;
    for (size_t bin = 0; bin < SOT_MEAN_BINS; bin++) {
        const size_t first = 2 * bin;
        const int kept = first < SOT_MEAN_BINS;
        means->sums[bin] = kept ? means->sums[first] + means->sums[first + 1] : 0;
        means->counts[bin] = kept ? means->counts[first] + means->counts[first + 1] : 0;
        total += means->counts[bin];
    }
    means->bins_closed = 0.5 * SOT_MEAN_BINS;
    means->bin_capacity = total / means->bins_closed;
}

void sot_batch_means_add(sot_batch_means *means, double sum, double count)
{
    if (count <= 0)
        return;
    if (means->counts[0] == 0)
        means->origin = sum / count;
    /* The bound also keeps a bad count in a checkpoint from indexing outside the arrays. */
    if (!(means->bins_closed >= 0 && means->bins_closed < SOT_MEAN_BINS))
        merge_neighbours(means);
    const size_t bin = (size_t)means->bins_closed;
    means->sums[bin] += sum - count * means->origin;
    means->counts[bin] += count;
    if (means->counts[bin] >= means->bin_capacity)
        means->bins_closed++;
}

double sot_student_factor(double freedom)
{
    return 1 + 1.21 / freedom + 1.2 / pow(freedom, 2) + 3.07 / pow(freedom, 3.5);
}

/* Of a long mean's variance, the share that a mean over `length` relaxation times shows. */
static double share_shown(double length)
{
    return length < 1e-4 ? length / 2 : 1 + expm1(-length) / length;
}

/* What the spread between groups misses, if the stream forgets as an autoregression does. */
static double correlation_factor(double groups, double length, double memory)
{
    const double relaxations_a_memory = 4;
    if (!(memory > 0))
        return 1;
    const double each = relaxations_a_memory * length / memory;
    const double all = share_shown(groups * each);
    return sqrt(all * (groups - 1) / (groups * share_shown(each) - all));
}

sot_estimate sot_batch_means_estimate(const sot_batch_means *means, double memory)
{
    sot_estimate estimate = {0};
    double sum = 0;
    while (estimate.bins < SOT_MEAN_BINS && means->counts[estimate.bins] > 0) {
        sum += means->sums[estimate.bins];
        estimate.count += means->counts[estimate.bins++];
    }
    if (estimate.bins == 0)
        return estimate;
    const double offset = sum / estimate.count;
    estimate.mean = means->origin + offset;
    if (estimate.bins == 1)
        return estimate;

    const double long_enough = estimate.count / fmax(SOT_MEMORIES_A_GROUP * memory, DBL_MIN);
    const size_t groups = (size_t)fmin((double)estimate.bins, fmax(long_enough, SOT_FEWEST_GROUPS));
    double spread = 0;
    for (size_t group = 1, bin = 0; group <= groups; group++) {
        double surplus = 0;
        double count = 0;
        for (; bin * groups < group * estimate.bins; bin++) {
            surplus += means->sums[bin] - means->counts[bin] * offset;
            count += means->counts[bin];
        }
        spread = hypot(spread, surplus / sqrt(count));
    }
    const double freedom = (double)groups - 1;
    estimate.standard_error =
        sot_student_factor(freedom) * spread / sqrt(freedom * estimate.count) *
        correlation_factor((double)groups, estimate.count / (double)groups, memory);
    return estimate;
}

void sot_batch_means_describe(sot_batch_means *means, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, means, origin);
    SOT_STATE_MEMBER(visitor, means, bins_closed);
    SOT_STATE_MEMBER(visitor, means, bin_capacity);
    sot_state_array(visitor, "sums", SOT_FIELD_FLOAT64, means->sums, SOT_MEAN_BINS);
    sot_state_array(visitor, "counts", SOT_FIELD_FLOAT64, means->counts, SOT_MEAN_BINS);
}
