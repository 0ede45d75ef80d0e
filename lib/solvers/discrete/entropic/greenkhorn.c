/* Greenkhorn (Altschuler, Weed and Rigollet, 2017): fit the points that are most violated. */
#include "lib/solvers/discrete/entropic/coordinate.h"

static size_t pick_worst(sot_picking *picking, size_t wanted, size_t *picked)
{
    for (size_t k = 0; k < wanted; k++) {
        picked[k] = picking->kernels->argmax(picking->violations, picking->points);
        picking->violations[picked[k]] = -1;
    }
    return wanted;
}

static sot_status create_own(sot_discrete *solver)
{
    return sot_coordinate_create(solver, pick_worst);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {.create = create_own, SOT_COORDINATE_SLOTS};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_greenkhorn_ops = {.name = "greenkhorn",
                                           .method = SOT_METHOD_GREENKHORN,
                                           .options = SOT_DISCRETE_OPTIONS " batch",
                                           .regs = 1U << SOT_REG_ENTROPY,
                                           .create = create,
                                           SOT_DISCRETE_OPS};
