#include "formats/file_names.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool find_start(const char *name, size_t length, struct stat *about)
{
    char file[PATH_MAX];
    return snprintf(file, sizeof file, "%.*s", (int)length, name) < PATH_MAX &&
           stat(file, about) == 0;
}

size_t sot_file_part(const char *name)
{
    struct stat about;
    if (stat(name, &about) == 0)
        return strlen(name);
    for (const char *colon = strchr(name, ':'); colon; colon = strchr(colon + 1, ':'))
        if (find_start(name, (size_t)(colon - name), &about) && S_ISREG(about.st_mode))
            return (size_t)(colon - name);
    return strlen(name);
}

mode_t sot_file_type(const char *name)
{
    struct stat about;
    return find_start(name, sot_file_part(name), &about) ? about.st_mode & S_IFMT : 0;
}

static sot_status add(sot_pool *pool, sot_file_list *files, const char *file, const char *rest)
{
    if (!files->names ||
        (files->count & (files->count - 1)) == 0) { /* it is full at each power of two */
        const char **wider = SOT_NEW(pool, const char *, 2 * files->count + 1);
        for (size_t i = 0; wider && files->names && i < files->count; i++)
            wider[i] = files->names[i];
        if (!wider)
            return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
        files->names = wider;
    }
    const size_t size = strlen(file) + strlen(rest) + 1;
    char *name = SOT_NEW(pool, char, size);
    SOT_TRY(sot_pool_status(pool));
    snprintf(name, size, "%s%s", file, rest);
    files->names[files->count++] = name;
    return SOT_OK;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

/* In an order that no locale changes. Only `item` is a pattern; `start` is plain text. */
static sot_status add_matches(const char *start, const char *item, size_t length, sot_pool *pool,
                              sot_file_list *files)
{
    char *pattern = SOT_NEW(pool, char, 2 * strlen(start) + length + 1), *end = pattern;
    SOT_TRY(sot_pool_status(pool));
    for (; *start; start++) {
        if (strchr("*?[]{},\\", *start))
            *end++ = '\\';
        *end++ = *start;
    }
    memcpy(end, item, length);
    glob_t found = {0};
    const int code = glob(pattern, GLOB_BRACE | GLOB_NOSORT, NULL, &found);
    sot_status status = code == GLOB_NOSPACE ? SOT_FAIL(SOT_ERROR_MEMORY, "out of memory") : SOT_OK;
    if (code == 0)
        qsort((void *)found.gl_pathv, found.gl_pathc, sizeof *found.gl_pathv, compare_names);
    for (size_t i = 0; code == 0 && status == SOT_OK && i < found.gl_pathc; i++)
        status = add(pool, files, found.gl_pathv[i], item + length);
    globfree(&found);
    return status;
}

/* Adds nothing if there is no such file. A name that exists is never a pattern. */
static sot_status add_item(const char *folder, const char *item, sot_pool *pool,
                           sot_file_list *files)
{
    char start[PATH_MAX + 1] = "";
    if (folder && *item != '/')
        snprintf(start, sizeof start, "%s/", folder);
    const size_t before = files->count;
    SOT_TRY(add(pool, files, start, item));
    if (sot_file_type(files->names[before]))
        return SOT_OK;
    files->count = before;
    if (strpbrk(item, "*?[{"))
        SOT_TRY(add_matches(start, item, strlen(item), pool, files));
    const char *colon = strchr(item, ':');
    for (; colon && files->count == before; colon = strchr(colon + 1, ':'))
        SOT_TRY(add_matches(start, item, (size_t)(colon - item), pool, files));
    return SOT_OK;
}

/* Up to the first comma outside braces. */
static size_t item_length(const char *list)
{
    size_t length = 0;
    for (int depth = 0; list[length] && (depth > 0 || list[length] != ','); length++)
        depth += (list[length] == '{') - (list[length] == '}');
    return length;
}

/* `missing` gets the first item that names no file, if there is one. */
static sot_status add_items(const char *folder, const char *list, sot_pool *pool,
                            sot_file_list *files, const char **missing)
{
    for (const char *next = list; next;) {
        const size_t length = item_length(next), before = files->count;
        char *item = SOT_NEW(pool, char, length + 1);
        SOT_TRY(sot_pool_status(pool));
        memcpy(item, next, length);
        if (length > 0)
            SOT_TRY(add_item(folder, item, pool, files));
        *missing = *missing || files->count > before ? *missing : item;
        next = next[length] ? next + length + 1 : NULL;
    }
    return SOT_OK;
}

sot_status sot_list_files(const char *folder, const char *name, sot_pool *pool,
                          sot_file_list *files)
{
    *files = (sot_file_list){.exists = true};
    if (strcmp(name, "-") == 0)
        return add(pool, files, name, "");
    SOT_TRY(add_item(folder, name, pool, files));
    /* With a colon, what seemed to be a dataset's name may be the rest of a list. */
    const bool is_whole = files->count == 1 && !files->names[0][sot_file_part(files->names[0])];
    if (!is_whole && name[item_length(name)]) {
        sot_file_list items = {.exists = true};
        const char *missing = NULL;
        SOT_TRY(add_items(folder, name, pool, &items, &missing));
        if (!missing)
            *files = items;
        else if (items.count > 0 && files->count == 0)
            return SOT_FAIL(SOT_ERROR_INPUT, "%.400s: there is no file \"%s\"", name, missing);
    }
    files->exists = files->count > 0;
    return files->exists ? SOT_OK : add(pool, files, name, "");
}
