#include "lib/solvers/semidiscrete/importance.h"

/* Of the past, at each batch. More lets one batch sway its own scale less, and lags. */
static const double KEPT = 0.9;
/* The logarithm of a weight against the level, short of where its square overflows. */
static const double HEAVIEST = 100;

void sot_importance_describe(sot_importance *importance, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "level", &importance->level, 1, 0);
    sot_state_optional(visitor, "sum", &importance->sum, 1, 0);
    sot_state_optional(visitor, "squares", &importance->squares, 1, 0);
    sot_state_optional(visitor, "scale", &importance->scale, 1, 0);
}

sot_reweighted_sums sot_importance_rows(sot_marginal_penalty penalty, double least, size_t count,
                                        double *transforms, const double *net_costs)
{
    sot_reweighted_sums sums = {0};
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

void sot_importance_follow(sot_importance *importance, sot_marginal_penalty penalty, double least)
{
    /* A past that far outweighs the present belongs to a potential that has since moved. */
    const double change = exp(fmin(penalty.inverse_penalty * (least - importance->level), 1));
    *importance = (sot_importance){least, KEPT * change * importance->sum,
                                   KEPT * change * change * importance->squares, 0};
}

double sot_importance_weigh(sot_importance *importance, sot_marginal_penalty penalty, double least,
                            double count, sot_reweighted_sums *sums)
{
    if (sums->weights == 0)
        return 0;
    if (importance->sum == 0)
        importance->level = least;
    const double exponent = fmin(penalty.inverse_penalty * (importance->level - least), HEAVIEST);
    const double change = exp(exponent);
    importance->sum += change * sums->weights;
    importance->squares += change * change * sums->squares;
    const double scale = importance->scale =
        importance->scale > 0 ? importance->scale : importance->sum / importance->squares;
    sums->terms =
        scale * (change * sums->terms - count * expm1(exponent) / penalty.inverse_penalty);
    sums->weights *= scale * change;
    sums->net_costs *= scale * change;
    return scale * change;
}

void sot_importance_conclude(const sot_importance *importance, sot_marginal_penalty penalty,
                             double *value, double *standard_error)
{
    const double excess = fmax(penalty.inverse_penalty * *value, DBL_EPSILON - 1);
    *value = importance->level + log1p(excess) / penalty.inverse_penalty;
    *standard_error /= 1 + excess;
}
