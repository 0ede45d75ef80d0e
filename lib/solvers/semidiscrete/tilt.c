#include "lib/solvers/semidiscrete/tilt.h"

/* Of the past, at each batch. More lets one batch sway its own scale less, and lags. */
static const double KEPT = 0.9;
/* The logarithm of a weight against the level, short of where its square overflows. */
static const double HEAVIEST = 100;

void sot_tilt_describe(sot_tilt *tilt, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "level", &tilt->level, 1, 0);
    sot_state_optional(visitor, "sum", &tilt->sum, 1, 0);
    sot_state_optional(visitor, "squares", &tilt->squares, 1, 0);
    sot_state_optional(visitor, "scale", &tilt->scale, 1, 0);
}

sot_tilted_sums sot_tilt_rows(sot_marginal_penalty penalty, double least, size_t count,
                              double *transforms, const double *net_costs)
{
    sot_tilted_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        const double height = transforms[i] - least;
        const double weight = transforms[i] = sot_penalty_mass(penalty, 1, height);
        sums.weights += weight;
        sums.squares += weight * weight;
        if (net_costs) {
            sums.terms += sot_penalty_dual(penalty, 1, height);
            sums.net_costs += weight > 0 ? weight * net_costs[i] : 0;
        }
    }
    return sums;
}

void sot_tilt_follow(sot_tilt *tilt, sot_marginal_penalty penalty, double least)
{
    /* A past that far outweighs the present belongs to a potential that has since moved. */
    const double change = exp(fmin(penalty.slack * (least - tilt->level), 1));
    *tilt = (sot_tilt){least, KEPT * change * tilt->sum, KEPT * change * change * tilt->squares, 0};
}

double sot_tilt_weigh(sot_tilt *tilt, sot_marginal_penalty penalty, double least, double count,
                      sot_tilted_sums *sums)
{
    if (sums->weights == 0)
        return 0;
    if (tilt->sum == 0)
        tilt->level = least;
    const double exponent = fmin(penalty.slack * (tilt->level - least), HEAVIEST);
    const double change = exp(exponent);
    tilt->sum += change * sums->weights;
    tilt->squares += change * change * sums->squares;
    const double scale = tilt->scale = tilt->scale > 0 ? tilt->scale : tilt->sum / tilt->squares;
    sums->terms = scale * (change * sums->terms - count * expm1(exponent) / penalty.slack);
    sums->weights *= scale * change;
    sums->net_costs *= scale * change;
    return scale * change;
}

void sot_tilt_conclude(const sot_tilt *tilt, sot_marginal_penalty penalty, double *value,
                       double *standard_error)
{
    const double excess = fmax(penalty.slack * *value, DBL_EPSILON - 1);
    *value = tilt->level + log1p(excess) / penalty.slack;
    *standard_error /= 1 + excess;
}
