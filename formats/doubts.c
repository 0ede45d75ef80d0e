#include "formats/doubts.h"

#include "formats/bookkeeping.h"
#include "formats/span.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef enum doubt { NONE, ROW_COUNT, COUNTER, DENSITY, STATISTIC, WEIGHT, DOUBTS } doubt;

static const char *const phrases[DOUBTS] = {[ROW_COUNT] = "counts the rows",
                                            [COUNTER] = "may be a time or an index",
                                            [DENSITY] = "may be a log density",
                                            [STATISTIC] = "may be a sampler's statistic",
                                            [WEIGHT] = "may be a weight"};

/* Longer names are judged by their start. */
enum { NAME_SIZE = 64 };

/* Its letters in lower case, up to a subscript: "Log_Lik[3]" gives "loglik". */
static void keep_letters(const char *name, char letters[NAME_SIZE])
{
    size_t length = 0;
    for (; *name && length + 1 < NAME_SIZE && !(length > 0 && *name == '['); name++) {
        const char lower = (char)(*name | ('a' - 'A'));
        if ((lower >= 'a' && lower <= 'z') || (*name & 0x80))
            letters[length++] = lower;
    }
    letters[length] = '\0';
}

static bool is_among(const char *letters, const char *const *words)
{
    for (; *words; words++)
        if (*letters == **words && strcmp(letters, *words) == 0)
            return true;
    return false;
}

static bool holds_any(const char *letters, const char *const *parts)
{
    for (; *parts; parts++)
        if (strstr(letters, *parts))
            return true;
    return false;
}

static doubt doubt_of_name(const sot_heading *heading, size_t column)
{
    const char *full = heading->names[column];
    char name[NAME_SIZE];
    keep_letters(full, name);
    /* With digits, as in weight[1], it is rather one of a model's parameters. */
    if (sot_names_log_weights(heading, column) ||
        (!strpbrk(full, "0123456789") &&
         (strstr(name, "weight") || is_among(name, SOT_WORDS("wt", "wgt", "multiplicity")))))
        return WEIGHT;
    if (holds_any(name, SOT_WORDS("samplestats", "energyerror", "hamiltonianenergy", "treedepth",
                                  "stepsize", "leapfrog", "accept", "perfcounter")) ||
        is_among(name, SOT_WORDS("diverging", "divergent", "treesize", "nsteps", "numsteps",
                                 "indexintrajectory", "processtimediff", "nlive", "ncall")) ||
        (strcmp(name, "energy") == 0 &&
         sot_find_named(heading, SOT_WORDS("diverging", "draw")) != SOT_NO_COLUMN))
        return STATISTIC;
    if (is_among(name, SOT_WORDS("time", "timestep", "step", "iteration", "iter", "draw", "frame",
                                 "index", "id")))
        return COUNTER;
    if ((is_among(name, SOT_WORDS("gen", "generation", "state", "epoch", "cycle", "sweep", "run",
                                  "idx", "row", "it", "unnamed")) ||
         holds_any(name, SOT_WORDS("iter", "step", "draw", "sample", "chain", "walker", "replicate",
                                   "index"))) &&
        sot_is_whole(heading, column))
        return COUNTER;
    if (is_among(name,
                 SOT_WORDS("lp", "ll", "lnl", "logl", "lnp", "logp", "lnpr", "logq", "logz", "lnz",
                           "nll", "lpapprox", "oldpost", "oldlike", "minuslogl", "neglogl", "like",
                           "post", "prior", "lprior", "posterior", "joint", "deviance", "loglbirth",
                           "logvol", "loglkl", "logzerr", "potentialenergy", "logtarget")) ||
        holds_any(name, SOT_WORDS("likelihood", "loglik", "lnlik", "logprob", "lnprob", "logpost",
                                  "lnpost", "logprior", "lnprior", "logdens", "logjoint", "logpdf",
                                  "lpdf", "logevidence", "chisq")) ||
        strncmp(full, "chi2", strlen("chi2")) == 0)
        return DENSITY;
    return NONE;
}

/* As steps do, which may stay level across walkers, and start again with each chain. */
static bool rises_evenly(const sot_heading *heading, size_t column)
{
    const double start = sot_value_at(heading, 0, column);
    double rise = NAN;
    double highest = start;
    size_t rises = 0;
    for (size_t i = 1; i < heading->rows; i++) {
        const double value = sot_value_at(heading, i, column);
        const double change = value - sot_value_at(heading, i - 1, column);
        if (change == 0 || (value == start && rises > 0))
            continue;
        highest = fmax(highest, value);
        rise = rises++ > 0 ? rise : change;
        /* Times are often rounded to a few digits. */
        if (!(fabs(change - rise) < 0.01 * rise))
            return false;
    }
    /* Few rises or levels are more often a class, and fractions with pauses the axis of a grid. */
    return rises + 1 >= SOT_CONVINCING && highest - start > 2.5 * rise &&
           (rises + 1 == heading->rows || sot_is_whole(heading, column));
}

static doubt doubt_of(const sot_heading *heading, size_t column)
{
    /* Three rows that count are common in tables made by hand, save in the first column. */
    if (heading->rows >= (column == 0 ? 3 : SOT_CONVINCING) && sot_counts_rows(heading, column) &&
        (heading->rows >= SOT_CONVINCING || sot_kind_of(heading, column) != SOT_HOLDS_REALS))
        return ROW_COUNT;
    const doubt by_name = heading->names ? doubt_of_name(heading, column) : NONE;
    if (by_name != NONE || heading->rows == 0)
        return by_name;
    return rises_evenly(heading, column) ? COUNTER : NONE;
}

typedef struct questioning {
    const sot_heading *heading;
    const int32_t *roles;
    size_t dim;
} questioning;

static bool is_coordinate(const questioning *asked, size_t column)
{
    return asked->roles[column] >= 0 && (size_t)asked->roles[column] < asked->dim;
}

static bool is_sure(const questioning *asked, size_t column)
{
    return column < asked->heading->width && is_coordinate(asked, column) &&
           doubt_of(asked->heading, column) == NONE;
}

/* As a list of columns is written: 1,3-5,7- */
static void list_sure(const questioning *asked, char *list, size_t size)
{
    const size_t width = asked->heading->width;
    size_t used = 0;
    for (size_t k = 0; k < width && used < size; k++) {
        if (!is_sure(asked, k))
            continue;
        const size_t first = k;
        while (is_sure(asked, k + 1))
            k++;
        char last[24] = "";
        if (k + 1 == width)
            last[0] = '-';
        else if (k > first)
            snprintf(last, sizeof last, "-%zu", k + 1);
        used += (size_t)snprintf(list + used, size - used, "%s%zu%s", used > 0 ? "," : "",
                                 first + 1, last);
    }
    if (used == 0 || used >= size)
        snprintf(list, size, "with those to keep");
}

void sot_question_columns(const sot_heading *heading, const int32_t *roles, size_t dim)
{
    const sot_reader *reader = heading->reader;
    if (reader->content != SOT_CONTENT_POINTS || reader->most_columns > 0 ||
        reader->options.columns || dim < 2)
        return;
    const questioning asked = {heading, roles, dim};
    sot_listing doubted[DOUBTS] = {0};
    size_t weight = SOT_NO_COLUMN, count = 0;
    for (size_t k = 0; k < heading->width; k++) {
        const doubt found = is_coordinate(&asked, k) ? doubt_of(heading, k) : NONE;
        if (found == NONE)
            continue;
        count++;
        weight = found == WEIGHT && weight == SOT_NO_COLUMN ? k : weight;
        if (heading->names && *heading->names[k])
            sot_listing_add(&doubted[found], "%zu (%s)", k + 1,
                            sot_excerpt_of(sot_span_of(heading->names[k])).text);
        else
            sot_listing_add(&doubted[found], "%zu", k + 1);
    }
    if (count == 0)
        return;
    char sure[160], weighing[192] = "";
    list_sure(&asked, sure, sizeof sure);
    if (weight != SOT_NO_COLUMN && !reader->has_weight)
        snprintf(weighing, sizeof weighing,
                 "; to weigh the rows by it, give " SOT_WEIGHT_FLAGS " %s", heading->names[weight]);
    for (doubt kind = ROW_COUNT; kind < DOUBTS; kind++) {
        const size_t items = doubted[kind].items;
        if (items == 0 || (kind == WEIGHT && reader->options.weight_column))
            continue;
        sot_reader_notify(reader,
                          "reading column%s %s, though %s %s%s; to leave %s out, "
                          "give " SOT_COLUMN_FLAGS " %s",
                          items > 1 ? "s" : "", doubted[kind].text, items > 1 ? "each" : "it",
                          phrases[kind], kind == WEIGHT ? weighing : "",
                          count > 1 ? "all such columns" : "it", sure);
    }
}
