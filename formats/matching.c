#include "formats/matching.h"

#include "formats/reader.h"
#include "formats/span.h"
#include "lib/core/number_text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct entry {
    const char *name;
    size_t column;
} entry;

/* Stan writes the indices of an element after dots, and most other tools in brackets. */
static int next_character(const char **name)
{
    const unsigned char character = (unsigned char)*(*name)++;
    if (character == ',' && **name == ' ')
        ++*name;
    return character == ']'                       ? next_character(name)
           : character == '[' || character == ',' ? '.'
                                                  : character;
}

static int compare_names(const char *first, const char *second)
{
    for (;;) {
        const int own = next_character(&first);
        const int other = next_character(&second);
        if (own != other || own == 0)
            return own - other;
    }
}

/* Equal names keep their order. */
static int compare_entries(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    const int by_name = compare_names(a->name, b->name);
    return by_name ? by_name : (a->column > b->column) - (a->column < b->column);
}

static entry *sorted(sot_named_columns columns, sot_pool *pool)
{
    entry *entries = SOT_NEW(pool, entry, columns.count);
    for (size_t k = 0; entries && k < columns.count; k++)
        entries[k] = (entry){columns.names[k], k};
    if (entries)
        qsort(entries, columns.count, sizeof *entries, compare_entries);
    return entries;
}

/* SIZE_MAX for a name that is missing. */
static sot_status find_partners(sot_named_columns wanted, sot_named_columns given, size_t *partners)
{
    SOT_SCOPED_POOL(pool);
    const entry *own = sorted(wanted, &pool);
    const entry *others = sorted(given, &pool);
    SOT_TRY(sot_pool_status(&pool));
    for (size_t k = 0, other = 0; k < wanted.count; k++) {
        while (other < given.count && compare_names(others[other].name, own[k].name) < 0)
            other++;
        const bool is_found =
            other < given.count && compare_names(others[other].name, own[k].name) == 0;
        partners[own[k].column] = is_found ? others[other++].column : SIZE_MAX;
    }
    return SOT_OK;
}

sot_status sot_find_columns(sot_named_columns wanted, sot_named_columns given, size_t *order,
                            bool *is_matched)
{
    *is_matched = wanted.names && given.names;
    if (*is_matched)
        SOT_TRY(find_partners(wanted, given, order));
    for (size_t k = 0; *is_matched && k < wanted.count; k++)
        *is_matched = order[k] != SIZE_MAX;
    for (size_t k = 0; !*is_matched && k < wanted.count; k++)
        order[k] = k;
    return SOT_OK;
}

/* As pandas names the columns of an array. */
static bool are_numbered(sot_named_columns columns)
{
    uint64_t number = 0;
    for (size_t k = 0; k < columns.count; k++)
        if (!sot_parse_whole(columns.names[k], &number) || number != k)
            return false;
    return true;
}

/* Lists the names that `given` lacks, and finds one that it has elsewhere. */
static sot_status compare(sot_named_columns wanted, sot_named_columns given, sot_listing *lacking,
                          const char **misplaced)
{
    SOT_SCOPED_POOL(pool);
    size_t *partners = SOT_NEW(&pool, size_t, wanted.count);
    SOT_TRY(sot_pool_status(&pool));
    SOT_TRY(find_partners(wanted, given, partners));
    for (size_t k = 0; k < wanted.count; k++)
        if (partners[k] == SIZE_MAX)
            sot_listing_add(lacking, "\"%s\"", sot_excerpt_of(sot_span_of(wanted.names[k])).text);
        else if (partners[k] != k && strcmp(wanted.names[k], given.names[partners[k]]) == 0)
            *misplaced = wanted.names[k];
    return SOT_OK;
}

sot_status sot_check_positions(sot_named_columns wanted, sot_named_columns given,
                               sot_notice_fn notice, void *notice_data)
{
    const sot_named_columns both[] = {wanted, given};
    const bool have_names =
        wanted.names && given.names && !are_numbered(wanted) && !are_numbered(given);
    const char *misplaced = NULL;
    char lacks[SOT_MESSAGE_SIZE] = "";
    for (size_t own = 0; have_names && own < 2; own++) {
        sot_listing lacking = {0};
        SOT_TRY(compare(both[own], both[!own], &lacking, &misplaced));
        const size_t length = strlen(lacks);
        if (lacking.items > 0)
            snprintf(lacks + length, sizeof lacks - length, "; only %s has %.300s", both[own].owner,
                     lacking.text);
    }
    if (wanted.count != given.count)
        return SOT_FAIL(SOT_ERROR_INPUT, "the dimensions differ: %s has %zu, and %s has %zu%s",
                        wanted.owner, wanted.count, given.owner, given.count, lacks);
    if (misplaced)
        return SOT_FAIL(
            SOT_ERROR_INPUT,
            "%s and %s match neither by name nor by position, as \"%s\" is in different "
            "places%s; choose the columns of each, in one order",
            wanted.owner, given.owner, sot_excerpt_of(sot_span_of(misplaced)).text, lacks);
    if (*lacks)
        sot_notify(notice, notice_data, "the columns go by position, as their names differ%s",
                   lacks);
    return SOT_OK;
}

sot_status sot_match_columns(const char *const *wanted, size_t dim, const char *const *names,
                             size_t count, const sot_read_options *options, size_t *order)
{
    const sot_named_columns both[] = {{wanted, dim, "the problem"}, {names, count, "the table"}};
    bool is_whole = order;
    for (const sot_named_columns *each = both; each < both + 2; each++)
        for (size_t k = 0; each->names && k < each->count; k++)
            is_whole &= each->names[k] != NULL;
    if (!is_whole)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a name, or the place for the order, is NULL");
    sot_read_options known;
    bool is_matched = false;
    SOT_TRY(sot_adopt_read_options(&known, options));
    SOT_TRY(sot_find_columns(both[0], both[1], order, &is_matched));
    return is_matched ? SOT_OK
                      : sot_check_positions(both[0], both[1], known.notice, known.notice_data);
}
