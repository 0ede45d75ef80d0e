#include "formats/bookkeeping.h"

#include <string.h>

/* A name such as "prior" or "weight" may well be a coordinate. It is bookkeeping only in a table
 * that has a tool's other names too. */
typedef struct tool {
    int edition; /* of the rules, from which on it is known */
    /* Whether the table is this tool's. If so, it may set the weight and the chain. */
    bool (*wrote)(const sot_heading *heading, sot_bookkeeping *found);
    const char *const *names;
    const char *const *counters; /* these only if they hold whole numbers */
    bool (*has_name)(const char *name);
} tool;

static bool has(const sot_heading *heading, const char *const *words)
{
    return sot_find_named(heading, words) != SOT_NO_COLUMN;
}

static bool starts_with(const char *name, const char *start)
{
    return strncmp(name, start, strlen(start)) == 0;
}

static bool take_chain(const sot_heading *heading, const char *const *words, sot_bookkeeping *found)
{
    const size_t column = sot_find_named(heading, words);
    if (column != SOT_NO_COLUMN && sot_is_whole(heading, column))
        found->chain = column;
    return found->chain != SOT_NO_COLUMN;
}

static bool is_any(const sot_heading *heading, sot_bookkeeping *found)
{
    (void)heading, (void)found;
    return true;
}

static bool is_stans_name(const char *name)
{
    const size_t length = strlen(name);
    return length > 2 && strcmp(name + length - 2, "__") == 0;
}

static bool has_chains(const sot_heading *heading, sot_bookkeeping *found)
{
    return take_chain(heading, SOT_WORDS("chain", ".chain", "chain__", "walker"), found);
}

static bool is_cobayas(const sot_heading *heading, sot_bookkeeping *found)
{
    if (has(heading, SOT_WORDS("minuslogpost")))
        found->weight = sot_find_named(heading, SOT_WORDS("weight"));
    return found->weight != SOT_NO_COLUMN;
}

static bool is_cobayas_name(const char *name)
{
    return starts_with(name, "minuslogprior__") || starts_with(name, "chi2__");
}

static bool is_weighted_posterior(const sot_heading *heading, sot_bookkeeping *found)
{
    const size_t column = sot_find_named(heading, SOT_WORDS(".log_weight"));
    found->weight = column != SOT_NO_COLUMN ? column : found->weight;
    return column != SOT_NO_COLUMN;
}

static bool is_turings(const sot_heading *heading, sot_bookkeeping *found)
{
    const bool has_terms =
        has(heading, SOT_WORDS("logprior")) && has(heading, SOT_WORDS("loglikelihood"));
    const bool has_sum = has(heading, SOT_WORDS("logjoint", "lp"));
    return found->chain != SOT_NO_COLUMN ? has_terms || has_sum : has_terms && has_sum;
}

static bool starts_with_counter(const sot_heading *heading, const char *const *words)
{
    return sot_is_named(heading, 0, words) && sot_is_whole(heading, 0);
}

static bool is_mrbayes(const sot_heading *heading, sot_bookkeeping *found)
{
    (void)found;
    return starts_with_counter(heading, SOT_WORDS("Gen")) &&
           has(heading, SOT_WORDS("LnL", "lnLike"));
}

/* The logs that Tracer reads: those of BEAST 1 and 2, and of RevBayes. */
static bool is_trace_log(const sot_heading *heading, sot_bookkeeping *found)
{
    if (!starts_with_counter(heading, SOT_WORDS("state", "Sample", "Iteration")) ||
        !has(heading, SOT_WORDS("posterior", "joint")) || !has(heading, SOT_WORDS("likelihood")) ||
        !has(heading, SOT_WORDS("prior")))
        return false;
    take_chain(heading, SOT_WORDS("Replicate_ID"), found);
    return true;
}

static const tool tools[] = {
    {1, is_any, SOT_WORDS(".chain", ".iteration", ".draw"), NULL, is_stans_name},
    {1, has_chains,
     SOT_WORDS("lp", "n_steps", "is_accept", "acceptance_rate", "log_density", "hamiltonian_energy",
               "hamiltonian_energy_error", "max_hamiltonian_energy_error", "tree_depth",
               "numerical_error", "step_size", "nom_step_size"),
     SOT_WORDS("draw", "iteration", "iter", "step"), NULL},
    {1, is_cobayas, SOT_WORDS("minuslogpost", "minuslogprior", "chi2"), NULL, is_cobayas_name},
    {2, is_weighted_posterior, NULL, NULL, NULL},
    {2, is_turings, SOT_WORDS("logprior", "loglikelihood", "logjoint", "lp"),
     SOT_WORDS("iteration"), NULL},
    {2, is_mrbayes, SOT_WORDS("Gen", "LnL", "LnPr", "lnLike", "lnPrior"), NULL, NULL},
    {2, is_trace_log, SOT_WORDS("posterior", "joint", "likelihood", "prior"),
     SOT_WORDS("state", "Sample", "Iteration"), NULL},
};

bool sot_is_bookkeeping(const sot_heading *heading, const sot_bookkeeping *found, size_t column)
{
    if (column == found->chain || column == found->weight)
        return true;
    for (size_t i = 0; i < SOT_COUNT_OF(tools); i++) {
        const tool *its = &tools[i];
        if ((found->tools >> i & 1U) &&
            ((its->names && sot_is_named(heading, column, its->names)) ||
             (its->has_name && its->has_name(heading->names[column])) ||
             (its->counters && sot_is_named(heading, column, its->counters) &&
              sot_is_whole(heading, column))))
            return true;
    }
    return false;
}

sot_bookkeeping sot_find_bookkeeping(const sot_heading *heading)
{
    sot_bookkeeping heeded = {SOT_NO_COLUMN, SOT_NO_COLUMN, 0};
    if (!heading->names || heading->reader->content != SOT_CONTENT_POINTS)
        return heeded;
    for (int edition = 1; edition <= SOT_EDITION; edition++) {
        sot_bookkeeping found = heeded;
        for (size_t i = 0; i < SOT_COUNT_OF(tools); i++)
            if (tools[i].edition == edition && tools[i].wrote(heading, &found))
                found.tools |= 1U << i;
        bool is_news = false;
        for (size_t k = 0; found.tools != heeded.tools && k < heading->width && !is_news; k++)
            is_news =
                sot_is_bookkeeping(heading, &found, k) && !sot_is_bookkeeping(heading, &heeded, k);
        if (is_news &&
            !sot_reader_heeds_since(heading->reader, edition, "its sampler's own columns"))
            break;
        heeded = found;
    }
    return heeded;
}

bool sot_starts_with_mean(const sot_heading *heading)
{
    static const char *const densities[] = {"log_p__", "log_g__"};
    if (heading->reader->content != SOT_CONTENT_POINTS || heading->rows < 2)
        return false;
    for (size_t i = 0; i < SOT_COUNT_OF(densities); i++) {
        const size_t column = sot_find_named(heading, SOT_WORDS(densities[i]));
        if (column == SOT_NO_COLUMN || sot_value_at(heading, 0, column) != 0 ||
            sot_value_at(heading, 1, column) == 0)
            return false;
    }
    return true;
}

bool sot_names_log_weights(const sot_heading *heading, size_t column)
{
    return sot_is_named(heading, column,
                        SOT_WORDS(".log_weight", "log_weight", "log_weights", "logweight",
                                  "logweights", "logwt", "log_wt", "logw", "log_w", "ln_weight",
                                  "ln_weights", "lnweight"));
}
