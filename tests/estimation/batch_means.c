/* Running means against the textbook's interval for a few independent groups. */
#include "lib/estimation/batch_means.h"
#include "lib/core/memory.h"
#include "tests/support/tap.h"

int main(void)
{
    /* Student's 97.5% quantiles, from tables. */
    static const struct {
        int groups;
        double quantile;
    } cases[] = {{2, 12.706}, {3, 4.303}, {5, 2.776}, {8, 2.365}, {16, 2.131}, {31, 2.042}};
    enum { GROUP_SIZE = 10 };
    for (size_t i = 0; i < SOT_COUNT_OF(cases); i++) {
        const int groups = cases[i].groups;
        sot_batch_means running = {0};
        for (int group = 1; group <= groups; group++)
            sot_batch_means_add(&running, GROUP_SIZE * group, GROUP_SIZE);
        const sot_estimate estimate = sot_batch_means_estimate(&running, 0);
        /* The numbers 1 to n have a sample variance of n (n + 1) / 12. */
        const double half_width = cases[i].quantile * sqrt((groups + 1) / 12.0);
        TAP_NEAR(estimate.mean, (groups + 1) / 2.0, 1e-13, "the mean of %d groups", groups);
        TAP_NEAR(1.96 * estimate.standard_error, half_width, 0.02 * half_width,
                 "1.96 standard errors of %d groups are Student's interval", groups);
    }
    return tap_finish();
}
