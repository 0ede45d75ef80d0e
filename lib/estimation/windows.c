#include "lib/estimation/windows.h"

#include "lib/estimation/budget.h"

#include <stdio.h>

void sot_windows_describe(sot_window_estimate *closed, const sot_state_visitor *visitor)
{
    for (sot_window_estimate *window = closed; window < closed + SOT_KEPT_WINDOWS; window++) {
        char name[32];
        snprintf(name, sizeof name, "closed/%td", window - closed);
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, name);
        sot_state_optional(group, "span", &window->span, 1, 0);
        sot_state_optional(group, "draws", &window->draws, 1, 0);
        SOT_STATE_MEMBER(group, window, samples);
        SOT_STATE_MEMBER(group, window, groups);
        SOT_STATE_MEMBER(group, window, value);
        SOT_STATE_MEMBER(group, window, value_stderr);
        SOT_STATE_MEMBER(group, window, cost);
        SOT_STATE_MEMBER(group, window, cost_stderr);
        SOT_STATE_MEMBER(group, window, shortfall);
        sot_state_real(group, "doubt", &window->bias);
        sot_state_optional(group, "cost_doubt", &window->cost_bias, 1, 0);
        SOT_STATE_MEMBER(group, window, error);
        SOT_STATE_MEMBER(group, window, error_stderr);
        SOT_STATE_MEMBER(group, window, error_bound);
        SOT_STATE_MEMBER(group, window, phase);
    }
}

static sot_report pool(const sot_window_estimate *closed, size_t count)
{
    sot_report pooled = {.measured = true,
                         .marginal_error = closed->error,
                         .marginal_error_stderr = closed->error_stderr};
    double samples = 0;
    for (size_t i = 0; i < count; i++)
        samples += closed[i].samples;
    for (const sot_window_estimate *each = closed; each < closed + count; each++) {
        const double share = each->samples / samples;
        pooled.value += share * (each->value + each->shortfall);
        pooled.transport_cost += share * (each->cost + each->shortfall);
        sot_budget_add(
            &pooled.value_error, share,
            &(sot_error_budget){{each->value_stderr, [SOT_BIAS_SHORTFALL] = each->bias}});
        sot_budget_add(&pooled.cost_error, share,
                       &(sot_error_budget){{each->cost_stderr, [SOT_BIAS_SHORTFALL] =
                                                                   each->bias + each->cost_bias}});
    }
    return pooled;
}

/* Older windows help until their biases outweigh the noise that they remove. */
void sot_windows_report(const sot_window_estimate *closed, size_t most, sot_correlation correlation,
                        sot_report *report)
{
    if (closed->samples == 0)
        return;
    *report = pool(closed, 1);
    for (size_t count = 2; count <= most && closed[count - 1].phase == closed->phase &&
                           sot_outlasts_memory(closed[count - 1].span, correlation);
         count++) {
        const sot_report wider = pool(closed, count);
        const double bias = sot_budget_bias(&wider.value_error);
        if (bias > sot_budget_noise(&wider.value_error) &&
            bias > sot_budget_bias(&report->value_error))
            break;
        *report = wider;
    }
}
