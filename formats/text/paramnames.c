#include "formats/text/paramnames.h"

#include "formats/text/companion.h"

#include <string.h>

/* Each kind of file has two columns beside the parameters. */
enum { OWN_COLUMNS = 2 };

typedef struct layout {
    const char *ending;
    const char *own[OWN_COLUMNS];
    bool is_numbered; /* a chain's number and its separator come before the ending */
    bool own_are_last;
} layout;

static const layout layouts[] = {
    {".txt", {"weight", "minuslogpost"}, false, false},
    {".txt", {"weight", "minuslogpost"}, true, false},
    {"_equal_weights.txt", {"weight", "minuslogpost"}, false, false},
    {"_dead-birth.txt", {"logL", "logL_birth"}, false, true},
};

static bool find_root(const layout *kind, sot_span *path)
{
    sot_strip_ending(path, ".gz");
    return sot_strip_ending(path, kind->ending) &&
           (!kind->is_numbered || (sot_strip_digits(path) &&
                                   (sot_strip_ending(path, "_") || sot_strip_ending(path, "."))));
}

static const char **join(const layout *kind, const sot_companion *listed, sot_pool *pool)
{
    const char **names = SOT_NEW(pool, const char *, listed->count + OWN_COLUMNS);
    for (size_t k = 0; names && k < OWN_COLUMNS; k++)
        names[k + (kind->own_are_last ? listed->count : 0)] = kind->own[k];
    for (size_t k = 0; names && k < listed->count; k++) {
        char *name = listed->entries[k].name;
        name[strcspn(name, "*")] = '\0'; /* it marks a derived parameter */
        names[k + (kind->own_are_last ? 0 : OWN_COLUMNS)] = name;
    }
    return names;
}

sot_status sot_find_paramnames(const sot_reader *reader, size_t width, sot_pool *pool,
                               const char ***names)
{
    if (reader->content != SOT_CONTENT_POINTS || !reader->path)
        return SOT_OK;
    for (const layout *kind = layouts; kind < layouts + SOT_COUNT_OF(layouts); kind++) {
        sot_span root = sot_span_of(reader->path);
        sot_companion listed = {0};
        if (find_root(kind, &root))
            SOT_TRY(sot_read_companion(root, ".paramnames", pool, &listed));
        if (listed.count == 0)
            continue;
        if (listed.count + OWN_COLUMNS != width)
            sot_reader_notify(reader,
                              "%.300s names %zu parameters, and so does not fit these %zu columns; "
                              "if the first two are a weight and a log density, "
                              "give " SOT_WEIGHT_FLAGS " 1 and " SOT_COLUMN_FLAGS " 3-",
                              listed.path, listed.count, width);
        else if (sot_reader_heeds_since(reader, 2, "the .paramnames beside it"))
            *names = join(kind, &listed, pool);
        break;
    }
    return sot_pool_status(pool);
}
