#include "formats/columns.h"

#include "lib/core/random.h"

#include <string.h>

typedef struct range {
    size_t first, last; /* from 1 */
} range;

/* Returns how many columns have the name, and sets the range to the last of them. */
static size_t find_name(sot_span item, const char *const *names, size_t columns, bool exactly,
                        range *found)
{
    size_t matches = 0;
    for (size_t i = 0; names && i < columns; i++) {
        if (sot_span_is_among(item, (const char *[]){names[i], NULL}) &&
            (!exactly || memcmp(names[i], item.start, sot_span_length(item)) == 0)) {
            *found = (range){i + 1, i + 1};
            matches++;
        }
    }
    return matches;
}

static const char *skip_number(const char *text, const char *end, size_t *number)
{
    for (*number = 0; text < end && *text >= '0' && *text <= '9'; text++)
        *number = sot_min_size(*number * 10 + (size_t)(*text - '0'), UINT32_MAX);
    return text;
}

static bool parse_range(sot_span item, size_t columns, range *found)
{
    const char *rest = skip_number(item.start, item.end, &found->first);
    if (rest == item.start)
        return false;
    found->last = found->first;
    if (rest == item.end)
        return true;
    if (*rest++ != '-')
        return false;
    found->last = columns;
    return rest == item.end || skip_number(rest, item.end, &found->last) == item.end;
}

static sot_status refuse_name(sot_span item, const char *const *names, size_t columns)
{
    if (!names)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "no column is named \"%s\": there is no header, so choose columns by "
                        "number, from 1",
                        sot_excerpt_of(item).text);
    sot_listing known = {0};
    for (size_t i = 0; i < columns; i++)
        sot_listing_add(&known, "\"%s\"", sot_excerpt_of(sot_span_of(names[i])).text);
    return SOT_FAIL(SOT_ERROR_INPUT, "no column is named \"%s\": the header has %s",
                    sot_excerpt_of(item).text, known.text);
}

/* A number is always a position: a header of numbers, as pandas writes, must not shift it. */
static sot_status resolve(sot_span item, const char *const *names, size_t columns, range *found)
{
    if (parse_range(item, columns, found)) {
        if (found->first < 1 || found->first > found->last || found->last > columns)
            return SOT_FAIL(SOT_ERROR_INPUT, "cannot choose column %s: they go from 1 to %zu",
                            sot_excerpt_of(item).text, columns);
        return SOT_OK;
    }
    size_t matches = find_name(item, names, columns, true, found);
    if (matches == 0)
        matches = find_name(item, names, columns, false, found);
    if (matches > 1)
        return SOT_FAIL(SOT_ERROR_INPUT, "%zu columns are named \"%s\": choose by number", matches,
                        sot_excerpt_of(item).text);
    return matches ? SOT_OK : refuse_name(item, names, columns);
}

sot_status sot_choose_columns(const char *list, const char *const *names, size_t columns,
                              sot_pool *pool, size_t **chosen, size_t *count)
{
    *chosen = SOT_NEW(pool, size_t, columns);
    bool *taken = SOT_NEW(pool, bool, columns);
    SOT_TRY(sot_pool_status(pool));
    *count = 0;
    for (const char *next = list; next;) {
        sot_span item = {next + strspn(next, " "), next + strcspn(next, ",")};
        next = *item.end ? item.end + 1 : NULL;
        while (item.end > item.start && item.end[-1] == ' ')
            item.end--;
        if (item.start == item.end)
            return SOT_FAIL(SOT_ERROR_ARGUMENT, "the list of columns \"%.60s\" has an empty item",
                            list);
        range found = {0};
        SOT_TRY(resolve(item, names, columns, &found));
        for (size_t column = found.first - 1; column < found.last; column++) {
            if (taken[column])
                return SOT_FAIL(SOT_ERROR_ARGUMENT, "column %zu is chosen twice", column + 1);
            taken[column] = true;
            (*chosen)[(*count)++] = column;
        }
    }
    return SOT_OK;
}

bool sot_names_a_column(const char *option)
{
    return option && strcmp(option, "none") != 0;
}

sot_status sot_find_column(const char *option, const char *const *names, size_t columns,
                           size_t *column)
{
    range found = {0};
    SOT_TRY(resolve(sot_span_of(option), names, columns, &found));
    if (found.last != found.first)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "\"%.60s\" is several columns, not one", option);
    *column = found.first - 1;
    return SOT_OK;
}

/* FNV-1a, with the bits then spread, so that sums of these tell lists apart too. */
uint64_t sot_hash_name(sot_span name)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (; name.start < name.end; name.start++)
        hash = (hash ^ (unsigned char)*name.start) * 0x100000001b3;
    return sot_mix_bits(hash);
}

sot_likeness sot_compare_names(const char *const *first, const char *const *second, size_t count)
{
    bool agree = true;
    uint64_t balance = 0;
    for (size_t k = 0; first && second && k < count; k++) {
        agree &= strcmp(first[k], second[k]) == 0;
        balance += sot_hash_name(sot_span_of(first[k])) - sot_hash_name(sot_span_of(second[k]));
    }
    return agree ? SOT_NAMES_AGREE : balance == 0 ? SOT_NAMES_SHUFFLED : SOT_NAMES_DIFFER;
}
