#include "lib/core/tuning.h"

#include "lib/core/error.h"
#include "lib/core/memory.h"
#include "lib/core/number_text.h"

#include <stdio.h>
#include <string.h>

#define ROW(name, usual, least, most)                                                              \
    {                                                                                              \
#name, offsetof(sot_tuning, name), usual, least, most                                      \
    }
static const struct row {
    const char *name;
    size_t offset;
    double usual, least, most;
} rows[] = {
    ROW(step, 0.3, 0.01, 1),
    ROW(largest_retreat, 8, 1, 1e6),
    ROW(longest_flight, 10, 1, 1e300),
    ROW(fewest_hits, 0.1, 1e-6, 10),
    ROW(acceleration, 0.35, 0, 1),
    ROW(momentum_time, 40, 4, 1e6),
    ROW(decay_time, 150, 1, 1e9),
    ROW(decay, 0.6, 0.5, 1),
    ROW(tracking, 0.1, 0.001, 1),
    ROW(correlation_damping, 0.5, 0, 1),
    ROW(hottest, 0.5, 0.001, 100),
    ROW(cooling, 0.6, 0.1, 0.99),
    ROW(round_time, 16, 1, 10000),
    ROW(probe_round_time, 4, 1, 10000),
    ROW(most_rounds, 32, 1, 1e6),
    ROW(settled_error, 0.03, 0.0001, 1),
    ROW(hard_share, 0.98, 0.1, 1),
    ROW(hard_enough, 0.45, 0.1, 0.9),
    ROW(shortfall, 1, 0, 1),
    ROW(audits, 1, 0, 1),
    ROW(light_atoms, 1, 0, 1),
    ROW(full_pass, 1, 0, 1),
    ROW(far_rows, 1, 0, 1),
    ROW(far_points, 1, 0, 1),
    ROW(imbalance, 1, 0, 1),
    ROW(rare_samples, 1, 0, 1),
    ROW(correlation, 1, 0, 1),
    ROW(drawn_atoms, 1, 0, 1),
};
_Static_assert(SOT_COUNT_OF(rows) * sizeof(double) == sizeof(sot_tuning), "each has its row");

static double *field(sot_tuning *tuning, const struct row *row)
{
    return (double *)((char *)tuning + row->offset);
}

static sot_status change(sot_tuning *tuning, const char *setting)
{
    for (const struct row *row = rows; row < rows + SOT_COUNT_OF(rows); row++) {
        const size_t length = strlen(row->name);
        double *value = field(tuning, row);
        if (strncmp(setting, row->name, length) != 0 || setting[length] != '=')
            continue;
        if (sot_parse_real(setting + length + 1, value) && *value >= row->least &&
            *value <= row->most)
            return SOT_OK;
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "STREAMOT_TUNING: %s takes a number from %g to %g",
                        row->name, row->least, row->most);
    }
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "STREAMOT_TUNING: '%s' sets no known constant", setting);
}

sot_status sot_tuning_from(const char *changes, sot_tuning *tuning)
{
    for (const struct row *row = rows; row < rows + SOT_COUNT_OF(rows); row++)
        *field(tuning, row) = row->usual;
    while (changes && *changes) {
        char setting[64];
        const size_t length = strcspn(changes, ",");
        snprintf(setting, sizeof setting, "%.*s", (int)length, changes);
        SOT_TRY(change(tuning, setting));
        changes += length + (changes[length] == ',');
    }
    return SOT_OK;
}
