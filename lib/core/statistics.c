#include "lib/core/statistics.h"

#include <math.h>

static void merge_neighbours(sot_running_mean *running)
{
    double total = 0;
    for (size_t bin = 0; bin < SOT_MEAN_BINS; bin++) {
        const size_t first = 2 * bin;
        const int kept = first < SOT_MEAN_BINS;
        running->sums[bin] = kept ? running->sums[first] + running->sums[first + 1] : 0;
        running->counts[bin] = kept ? running->counts[first] + running->counts[first + 1] : 0;
        total += running->counts[bin];
    }
    running->bins_closed = 0.5 * SOT_MEAN_BINS;
    running->bin_capacity = total / running->bins_closed;
}

void sot_running_mean_add(sot_running_mean *running, double sum, double count)
{
    if (count <= 0)
        return;
    if (running->counts[0] == 0)
        running->origin = sum / count;
    /* The bound also keeps a bad count in a checkpoint from indexing outside the arrays. */
    if (!(running->bins_closed >= 0 && running->bins_closed < SOT_MEAN_BINS))
        merge_neighbours(running);
    const size_t bin = (size_t)running->bins_closed;
    running->sums[bin] += sum - count * running->origin;
    running->counts[bin] += count;
    if (running->counts[bin] >= running->bin_capacity)
        running->bins_closed++;
}

/* Student's 97.5% quantile over the normal one, to within 2%. */
static double small_sample_factor(double freedom)
{
    return 1 + 1.21 / freedom + 1.2 / pow(freedom, 2) + 3.07 / pow(freedom, 3.5);
}

sot_estimate sot_running_mean_estimate(const sot_running_mean *running)
{
    sot_estimate estimate = {0};
    double sum = 0;
    while (estimate.bins < SOT_MEAN_BINS && running->counts[estimate.bins] > 0) {
        sum += running->sums[estimate.bins];
        estimate.count += running->counts[estimate.bins++];
    }
    if (estimate.bins == 0)
        return estimate;
    const double offset = sum / estimate.count;
    estimate.mean = running->origin + offset;
    if (estimate.bins == 1)
        return estimate;

    double spread = 0;
    for (size_t bin = 0; bin < estimate.bins; bin++) {
        const double count = running->counts[bin];
        spread = hypot(spread, (running->sums[bin] - count * offset) / sqrt(count));
    }
    const double freedom = (double)estimate.bins - 1;
    estimate.standard_error =
        small_sample_factor(freedom) * spread / sqrt(freedom * estimate.count);
    return estimate;
}

void sot_running_mean_describe(sot_running_mean *running, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, running, origin);
    SOT_STATE_MEMBER(visitor, running, bins_closed);
    SOT_STATE_MEMBER(visitor, running, bin_capacity);
    sot_state_array(visitor, "sums", SOT_FIELD_FLOAT64, running->sums, SOT_MEAN_BINS);
    sot_state_array(visitor, "counts", SOT_FIELD_FLOAT64, running->counts, SOT_MEAN_BINS);
}
