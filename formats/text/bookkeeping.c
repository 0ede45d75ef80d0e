#include "formats/text/bookkeeping.h"

#include <math.h>
#include <string.h>

static bool is_among(const char *name, const char *const *words)
{
    return sot_span_is_among(sot_span_of(name), words);
}

static size_t find(const sot_table *table, const char *const *names, const char *const *words)
{
    for (size_t k = 0; names && k < table->width; k++)
        if (is_among(names[k], words))
            return k;
    return SOT_NO_COLUMN;
}

static bool is_whole(const sot_table *table, size_t column)
{
    const sot_text_line *end = table->preview->lines + table->preview->count;
    for (const sot_text_line *line = table->first; line < end; line++) {
        const sot_meaning meaning = sot_meaning_of(sot_cell_at(table, line, column).text);
        if (meaning.kind == SOT_CELL_NUMBER && meaning.value != floor(meaning.value))
            return false;
    }
    return true;
}

static bool starts_with(const char *name, const char *start)
{
    return strncmp(name, start, strlen(start)) == 0;
}

bool sot_is_bookkeeping(const sot_table *table, const sot_bookkeeping *found, size_t column)
{
    static const char *const counters[] = {"draw", "iteration", "iter", "step", NULL};
    static const char *const posteriors[] = {".chain", ".iteration", ".draw", NULL};
    static const char *const turings[] = {"lp",
                                          "n_steps",
                                          "is_accept",
                                          "acceptance_rate",
                                          "log_density",
                                          "hamiltonian_energy",
                                          "hamiltonian_energy_error",
                                          "max_hamiltonian_energy_error",
                                          "tree_depth",
                                          "numerical_error",
                                          "step_size",
                                          "nom_step_size",
                                          NULL};
    static const char *const cobayas[] = {"minuslogpost", "minuslogprior", "chi2", NULL};
    if (!found->names)
        return false;
    const char *name = found->names[column];
    const size_t length = strlen(name);
    const bool is_stans = length > 2 && strcmp(name + length - 2, "__") == 0;
    if (is_stans || is_among(name, posteriors) || column == found->chain || column == found->weight)
        return true;
    if (found->chain != SOT_NO_COLUMN &&
        (is_among(name, turings) || (is_among(name, counters) && is_whole(table, column))))
        return true;
    return found->weight != SOT_NO_COLUMN &&
           (is_among(name, cobayas) || starts_with(name, "minuslogprior__") ||
            starts_with(name, "chi2__"));
}

sot_bookkeeping sot_find_bookkeeping(const sot_table *table, const char *const *names)
{
    const sot_bookkeeping none = {NULL, SOT_NO_COLUMN, SOT_NO_COLUMN};
    if (!names || table->reader->content != SOT_CONTENT_POINTS)
        return none;
    sot_bookkeeping found = none;
    found.names = names;
    found.chain =
        find(table, names, (const char *[]){"chain", ".chain", "chain__", "walker", NULL});
    if (found.chain != SOT_NO_COLUMN && !is_whole(table, found.chain))
        found.chain = SOT_NO_COLUMN;
    /* A weight alone may well be a coordinate, as beside a height. */
    if (find(table, names, (const char *[]){"minuslogpost", NULL}) != SOT_NO_COLUMN)
        found.weight = find(table, names, (const char *[]){"weight", NULL});
    for (size_t k = 0; k < table->width; k++)
        if (sot_is_bookkeeping(table, &found, k))
            return sot_reader_heeds(table->reader, "its sampler's own columns") ? found : none;
    return none;
}

static bool rises_evenly(const sot_table *table)
{
    const sot_text_line *end = table->preview->lines + table->preview->count;
    double last = NAN, rise = NAN;
    for (const sot_text_line *line = table->first; line < end; line++) {
        const double value = sot_meaning_of(sot_cell_at(table, line, 0).text).value;
        rise = isnan(rise) ? value - last : rise;
        /* Times are often rounded to a few digits. */
        if (line > table->first && !(fabs(value - last - rise) < 0.01 * rise))
            return false;
        last = value;
    }
    return table->rows >= SOT_CONVINCING;
}

static bool holds_warm_up(const sot_table *table)
{
    const char *start = table->reader->bytes->next;
    const size_t length = (size_t)(table->first->text.start - start);
    static const char *const statements[] = {"save_warmup = 1", "save_warmup = true",
                                             "save_warmup=1"};
    for (size_t i = 0; i < SOT_COUNT_OF(statements); i++)
        if (memmem(start, length, statements[i], strlen(statements[i])))
            return true;
    return false;
}

void sot_question_columns(const sot_table *table, const char *const *names, const int32_t *roles)
{
    static const char *const clocks[] = {"time", "timestep", "step",  "iteration", "iter",
                                         "draw", "frame",    "index", "id",        NULL};
    const sot_reader *reader = table->reader;
    if (reader->content != SOT_CONTENT_POINTS || reader->most_columns > 0)
        return;
    if (holds_warm_up(table) && reader->options.burn_in == 0)
        sot_reader_notify(reader, "it holds Stan's warm-up too; ⟦burn-in⟧ drops that");
    if (reader->options.columns || table->width < 2)
        return;
    const size_t weight = find(table, names, (const char *[]){"weight", "weights", NULL});
    if (weight != SOT_NO_COLUMN && roles[weight] >= 0 && !reader->options.weight_column &&
        !reader->has_weight)
        sot_reader_notify(reader,
                          "reading column %zu as a coordinate; to weigh the rows by it, "
                          "give " SOT_WEIGHT_FLAGS " %s",
                          weight + 1, names[weight]);
    const bool is_named = names && is_among(names[0], clocks);
    if (roles[0] == 0 && !sot_column_is_counter(table, table->first, 0) &&
        (is_named || rises_evenly(table)))
        sot_reader_notify(reader,
                          "reading column 1%s%s, though it may be a time or an index; to leave it "
                          "out, give " SOT_COLUMN_FLAGS " 2-",
                          names ? ", " : "",
                          names ? sot_excerpt_of(sot_span_of(names[0])).text : "");
}
