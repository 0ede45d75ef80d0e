#include "samplers/picker.h"

static size_t next_item(const sot_alias *aliases, size_t items, size_t from, bool heavy)
{
    while (from < items && (aliases[from].keep >= 1) != heavy)
        from++;
    return from;
}

/* Tops up each light item from a heavy one. Two cursors stand in for the usual two stacks. */
static void pair_up(sot_alias *aliases, size_t items)
{
    size_t cursor = next_item(aliases, items, 0, false);
    size_t light = cursor;
    size_t heavy = next_item(aliases, items, 0, true);
    while (light < items && heavy < items) {
        const size_t giver = heavy;
        aliases[light].other = giver;
        aliases[giver].keep = (aliases[giver].keep + aliases[light].keep) - 1;
        const bool spent = aliases[giver].keep < 1;
        if (spent)
            heavy = next_item(aliases, items, giver + 1, true);
        if (spent && giver < cursor)
            light = giver;
        else
            light = cursor = next_item(aliases, items, cursor + 1, false);
    }
}

sot_status sot_picker_init(sot_picker *picker, sot_pool *pool, uint64_t items,
                           const double *weights, double mass)
{
    *picker = (sot_picker){.items = items};
    if (!weights)
        return SOT_OK;
    picker->aliases = SOT_NEW(pool, sot_alias, items);
    SOT_TRY(sot_pool_status(pool));
    size_t heaviest = 0;
    for (size_t i = 0; i < items; i++)
        if (weights[i] > weights[heaviest])
            heaviest = i;
    /* Rounding may leave an item unpaired; what it lacks then goes where it matters least. */
    for (size_t i = 0; i < items; i++)
        picker->aliases[i] = (sot_alias){weights[i] / mass * (double)items, heaviest};
    pair_up(picker->aliases, items);
    return SOT_OK;
}

void sot_pick(const sot_picker *picker, sot_rng *rng, size_t count, uint64_t *picks)
{
    for (size_t i = 0; i < count; i++) {
        picks[i] = sot_rng_below(rng, picker->items);
        if (picker->aliases) {
            const sot_alias alias = picker->aliases[picks[i]];
            picks[i] = sot_rng_uniform(rng) < alias.keep ? picks[i] : alias.other;
        }
    }
}

sot_status sot_picker_weights(const sot_picker *picker, sot_pool *pool, double **weights)
{
    *weights = picker->aliases ? SOT_NEW(pool, double, picker->items) : NULL;
    for (size_t i = 0; *weights && i < picker->items; i++) {
        const double keep = picker->aliases[i].keep < 1 ? picker->aliases[i].keep : 1;
        (*weights)[i] += keep / (double)picker->items;
        (*weights)[picker->aliases[i].other] += (1 - keep) / (double)picker->items;
    }
    return sot_pool_status(pool);
}
