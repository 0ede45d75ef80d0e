#include "streams/checkpoint/archive.h"

#include <assert.h>
#include <string.h>
#include <unistd.h>

void sot_archive_add(sot_archive *archive, sot_entry entry)
{
    sot_pool *pool = &archive->pool;
    assert(archive->path || !sot_archive_find(archive, entry.name));
    entry.name = sot_pool_copy(pool, entry.name, strlen(entry.name) + 1, 1);
    if (entry.kind != SOT_ENTRY_ARRAY)
        entry.data = sot_pool_copy(pool, entry.data, entry.count, sot_field_size(entry.type));
    entry.total = entry.count;
    entry.next = NULL;
    sot_entry *added = sot_pool_copy(pool, &entry, 1, sizeof entry);
    if (!added)
        return;
    *(archive->last ? &archive->last->next : &archive->first) = added;
    archive->last = added;
}

void sot_archive_add_text(sot_archive *archive, const char *name, const char *text)
{
    if (text)
        sot_archive_add(archive, (sot_entry){.name = name,
                                             .kind = SOT_ENTRY_TEXT,
                                             .type = SOT_FIELD_BYTES,
                                             .count = strlen(text) + 1,
                                             .data = text});
}

static void add_number(sot_archive *archive, const char *name, sot_field_type type,
                       const void *value)
{
    sot_archive_add(
        archive,
        (sot_entry){
            .name = name, .kind = SOT_ENTRY_NUMBER, .type = type, .count = 1, .data = value});
}

void sot_archive_add_real(sot_archive *archive, const char *name, double value)
{
    add_number(archive, name, SOT_FIELD_FLOAT64, &value);
}

void sot_archive_add_whole(sot_archive *archive, const char *name, uint64_t value)
{
    add_number(archive, name, SOT_FIELD_UINT64, &value);
}

void sot_archive_free(sot_archive *archive)
{
    if (archive->path && !archive->image)
        close(archive->file);
    sot_pool_free(&archive->pool);
    *archive = (sot_archive){0};
}

const sot_entry *sot_archive_find(const sot_archive *archive, const char *name)
{
    for (const sot_entry *entry = archive->first; entry; entry = entry->next)
        if (strcmp(entry->name, name) == 0)
            return entry;
    return NULL;
}

sot_status sot_archive_require(const sot_archive *archive, const char *name)
{
    if (!sot_archive_find(archive, name))
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s is damaged: it lacks %s", archive->path, name);
    return SOT_OK;
}

static const void *attribute(const sot_archive *archive, const char *name, sot_entry_kind kind,
                             sot_field_type type)
{
    const sot_entry *entry = sot_archive_find(archive, name);
    return entry && entry->kind == kind && entry->type == type ? entry->data : NULL;
}

const char *sot_archive_text(const sot_archive *archive, const char *name)
{
    return attribute(archive, name, SOT_ENTRY_TEXT, SOT_FIELD_BYTES);
}

double sot_archive_real(const sot_archive *archive, const char *name)
{
    const double *value = attribute(archive, name, SOT_ENTRY_NUMBER, SOT_FIELD_FLOAT64);
    return value ? *value : 0;
}

uint64_t sot_archive_whole(const sot_archive *archive, const char *name)
{
    const uint64_t *value = attribute(archive, name, SOT_ENTRY_NUMBER, SOT_FIELD_UINT64);
    return value ? *value : 0;
}

size_t sot_archive_count(const sot_archive *archive, const char *name)
{
    const sot_entry *entry = sot_archive_find(archive, name);
    return entry ? entry->total : 0;
}
