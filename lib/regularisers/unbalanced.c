#include "lib/regularisers/unbalanced.h"

/* A required mass never quite empties, so that ratios to it stay defined. */
static const double LEAST_REQUIRED = 0x1p-400;

/* A soft minimum of the potential. Where the penalty is stiff, only expm1 keeps its digits. */
static double dual_term(sot_marginal_penalty penalty, const sot_weighted_side *side)
{
    double least = INFINITY;
    for (size_t i = 0; i < side->count; i++)
        least = side->weights[i] > 0 && side->potential[i] < least ? side->potential[i] : least;
    double mass = 0;
    double loss = side->missing;
    for (size_t i = 0; i < side->count; i++) {
        const double weight = side->weights[i];
        const double height = weight > 0 ? side->potential[i] - least : 0;
        const double lost = penalty.inverse_penalty * sot_penalty_dual(penalty, weight, height);
        loss += lost;
        mass += lost < weight / 2 ? weight - lost : sot_penalty_mass(penalty, weight, height);
    }
    return least - (loss < 0.5 ? log1p(-loss) : log(mass)) / penalty.inverse_penalty;
}

double sot_find_required(sot_marginal_penalty penalty, const sot_weighted_side *side,
                         double *required)
{
    double dual = penalty.inverse_penalty > 0 ? dual_term(penalty, side) : 0;
    for (size_t i = 0; penalty.inverse_penalty == 0 && i < side->count; i++)
        dual += side->weights[i] * side->potential[i];
    for (size_t i = 0; required && i < side->count; i++) {
        const double weight = side->weights[i];
        required[i] =
            weight > 0 && penalty.inverse_penalty > 0
                ? fmax(sot_penalty_mass(penalty, weight, side->potential[i] - dual), LEAST_REQUIRED)
                : weight;
    }
    return dual;
}

/* The three terms that pull on the mass: the two sides, and the regulariser. */
enum { REGULARISER = 2, PULLS };

sot_unbalanced_answer sot_unbalanced_solve(const sot_problem *problem, double epsilon,
                                           const double duals[2])
{
    const sot_marginal_penalty *penalties = problem->penalties;
    const double objective = duals[SOT_SOURCE] + duals[SOT_TARGET];
    double strengths[PULLS] = {[REGULARISER] = epsilon};
    double log_masses[PULLS] = {0};
    size_t kept = PULLS;
    for (size_t side = 0; side < 2; side++) {
        strengths[side] =
            penalties[side].inverse_penalty > 0 ? 1 / penalties[side].inverse_penalty : 0;
        log_masses[side] = log(problem->sides[side].mass);
        log_masses[REGULARISER] += log_masses[side];
        kept = penalties[side].inverse_penalty > 0 ? kept : side;
    }
    const double total = strengths[0] + strengths[1] + strengths[REGULARISER];
    /* Of m over each term's own mass. They are formed from differences, as they may be tiny. */
    double log_ratios[PULLS];
    for (size_t k = 0; k < PULLS; k++) {
        log_ratios[k] = kept < PULLS ? log_masses[kept] - log_masses[k] : -objective / total;
        for (size_t other = 0; kept == PULLS && other < PULLS; other++)
            log_ratios[k] += strengths[other] / total * (log_masses[other] - log_masses[k]);
    }
    sot_unbalanced_answer answer = {.mass = exp(log_masses[0] + log_ratios[0])};
    answer.mass_slope = kept < PULLS ? 0 : answer.mass / total;
    answer.value = answer.mass * objective;
    for (size_t k = 0; k < PULLS; k++)
        answer.value += strengths[k] *
                        (answer.mass * log_ratios[k] - exp(log_masses[k]) * expm1(log_ratios[k]));
    const size_t anchor = kept == SOT_TARGET && strengths[SOT_SOURCE] > 0 ? SOT_SOURCE : SOT_TARGET;
    answer.shifts[anchor] = -duals[anchor] - strengths[anchor] * log_ratios[anchor];
    answer.shifts[!anchor] = epsilon * log_ratios[REGULARISER] - answer.shifts[anchor];
    return answer;
}
