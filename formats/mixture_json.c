#include "formats/mixture_json.h"

#include "formats/bytes.h"
#include "formats/limits.h"

#include <jansson.h>
#include <locale.h>
#include <string.h>

static sot_status check_nesting(const char *text, const char *end)
{
    int depth = 0;
    bool in_string = false;
    for (; text < end; text++) {
        if (*text == '"')
            in_string = !in_string;
        else if (in_string)
            text += *text == '\\';
        else if (*text == ']' || *text == '}')
            depth--;
        else if ((*text == '[' || *text == '{') && ++depth > SOT_MAX_NESTING)
            return SOT_FAIL(SOT_ERROR_INPUT, "the JSON is nested deeper than the limit of %d",
                            SOT_MAX_NESTING);
    }
    return SOT_OK;
}

static sot_status parse(sot_bytes **bytes, json_t **root)
{
    const bool too_long = (*bytes)->is_seekable && (*bytes)->size > SOT_MAX_JSON_BYTES;
    if (!too_long) {
        SOT_TRY(sot_bytes_decode_text(bytes));
        SOT_TRY(sot_bytes_need(*bytes, SOT_MAX_JSON_BYTES + 1));
    }
    if (too_long || sot_bytes_held(*bytes) > SOT_MAX_JSON_BYTES)
        return SOT_FAIL(SOT_ERROR_INPUT, "the JSON is longer than the limit of %d bytes",
                        SOT_MAX_JSON_BYTES);
    if (sot_bytes_held(*bytes) == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the file is empty");
    SOT_TRY(check_nesting((*bytes)->next, (*bytes)->end));

    /* Jansson goes through the locale's decimal point, and aborts on one of several bytes. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    const locale_t host = uselocale(plain);
    json_error_t error;
    *root = json_loadb((*bytes)->next, sot_bytes_held(*bytes),
                       JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);
    uselocale(host);
    freelocale(plain);
    if (!*root)
        return SOT_FAIL(SOT_ERROR_INPUT, "line %d, column %d: not valid JSON: %s", error.line,
                        error.column, error.text);
    return SOT_OK;
}

static sot_status check_keys(json_t *root)
{
    if (!json_is_object(root))
        return SOT_FAIL(SOT_ERROR_INPUT, "a mixture is a JSON object with the keys \"weights\", "
                                         "\"means\" and \"covariances\"");
    for (void *at = json_object_iter(root); at; at = json_object_iter_next(root, at)) {
        const char *key = json_object_iter_key(at);
        if (strcmp(key, "weights") != 0 && strcmp(key, "means") != 0 &&
            strcmp(key, "covariances") != 0)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "unknown key \"%.60s\": a mixture has \"weights\", \"means\" and "
                            "\"covariances\"",
                            key);
    }
    return SOT_OK;
}

/* The list under `key`, of `components` items unless that is 0. */
static sot_status get_list(const json_t *root, const char *key, size_t components, json_t **list)
{
    *list = json_object_get(root, key);
    if (!*list)
        return SOT_FAIL(SOT_ERROR_INPUT, "the key \"%s\" is missing", key);
    const size_t items = json_array_size(*list);
    if (items == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "\"%s\" must be a list with an item for each component",
                        key);
    if (components && items != components)
        return SOT_FAIL(SOT_ERROR_INPUT, "\"%s\" has %zu items, but \"means\" has %zu", key, items,
                        components);
    return SOT_OK;
}

/* A list of `count` numbers, where a lone one needs no brackets. `out` may be NULL. */
static bool get_numbers(const json_t *item, size_t count, double *out)
{
    if (json_is_array(item) ? json_array_size(item) != count : count != 1)
        return false;
    for (size_t i = 0; i < count; i++) {
        const json_t *number = json_is_array(item) ? json_array_get(item, i) : item;
        if (!json_is_number(number))
            return false;
        if (out)
            out[i] = json_number_value(number);
    }
    return true;
}

/* Returns the number of entries, or 0 for a wrong shape. `out` may be NULL. */
static size_t get_covariance(const json_t *item, size_t dim, double *out)
{
    if (json_is_number(item))
        return get_numbers(item, 1, out);
    if (!json_is_array(json_array_get(item, 0)))
        return get_numbers(item, dim, out) ? dim : 0;
    if (json_array_size(item) != dim)
        return 0;
    for (size_t row = 0; row < dim; row++)
        if (!get_numbers(json_array_get(item, row), dim, out ? out + row * dim : NULL))
            return 0;
    return dim * dim;
}

/* One number may serve all components. */
static const json_t *covariance_of(const json_t *covariances, size_t component)
{
    return json_is_number(covariances) ? covariances : json_array_get(covariances, component);
}

/* Shapes are checked first, so that no more is allocated than the text holds. */
static sot_status check_shapes(const json_t *means, const json_t *covariances, size_t dim,
                               size_t *entries, size_t *all_entries)
{
    for (size_t k = 0; k < json_array_size(means); k++) {
        if (!get_numbers(json_array_get(means, k), dim, NULL))
            return SOT_FAIL(SOT_ERROR_INPUT, "\"means\", component %zu: not a list of %zu numbers",
                            k + 1, dim);
        entries[k] = get_covariance(covariance_of(covariances, k), dim, NULL);
        if (entries[k] == 0)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "\"covariances\", component %zu: not a number, a list of %zu numbers "
                            "or a %zu x %zu matrix",
                            k + 1, dim, dim, dim);
        *all_entries += entries[k];
    }
    return SOT_OK;
}

static sot_status get_weights(const json_t *root, sot_pool *pool, sot_mixture_parameters *mixture)
{
    if (!json_object_get(root, "weights"))
        return SOT_OK;
    json_t *list = NULL;
    SOT_TRY(get_list(root, "weights", mixture->components, &list));
    double *weights = SOT_NEW(pool, double, mixture->components);
    SOT_TRY(sot_pool_status(pool));
    mixture->weights = weights;
    if (!get_numbers(list, mixture->components, weights))
        return SOT_FAIL(SOT_ERROR_INPUT, "\"weights\" must hold numbers only");
    return SOT_OK;
}

static sot_status convert(json_t *root, sot_pool *pool, sot_mixture_parameters *mixture)
{
    json_t *mean_list = NULL, *covariance_list = json_object_get(root, "covariances");
    SOT_TRY(check_keys(root));
    SOT_TRY(get_list(root, "means", 0, &mean_list));
    const size_t components = json_array_size(mean_list);
    const size_t dim = sot_max_size(json_array_size(json_array_get(mean_list, 0)), 1);
    if (!json_is_number(covariance_list))
        SOT_TRY(get_list(root, "covariances", components, &covariance_list));

    size_t *entries = SOT_NEW(pool, size_t, components), all_entries = 0;
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(check_shapes(mean_list, covariance_list, dim, entries, &all_entries));
    double *means = SOT_NEW(pool, double, sot_product(components, dim));
    double *covariances = SOT_NEW(pool, double, all_entries);
    SOT_TRY(sot_pool_status(pool));
    *mixture = (sot_mixture_parameters){dim, components, NULL, means, covariances, entries};
    for (size_t k = 0; k < components; k++) {
        get_numbers(json_array_get(mean_list, k), dim, means + k * dim);
        covariances += get_covariance(covariance_of(covariance_list, k), dim, covariances);
    }
    return get_weights(root, pool, mixture);
}

sot_status sot_read_mixture(const char *path, sot_pool *pool, sot_mixture_parameters *mixture)
{
    int fd = -1;
    SOT_TRY(sot_open_input(path, &fd));
    sot_bytes *bytes = NULL;
    json_t *root = NULL;
    sot_status status = sot_bytes_open(fd, -1, &bytes);
    if (status == SOT_OK)
        status = parse(&bytes, &root);
    sot_bytes_free(bytes);
    if (status == SOT_OK)
        status = convert(root, pool, mixture);
    json_decref(root);
    return status;
}
