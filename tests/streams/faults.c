/* Fails, one at a time, every allocation and system call on the way to and from a checkpoint.
 * The linker's --wrap sends the library's calls through this file. */
#include "tests/streams/fixture.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>

static const char checkpoint[] = "job.h5";

/* The call to fail, and how many of its kind go through first. */
static const char *doomed_kind;
static int spared;

/* The calls that decide what a power cut leaves, each run of one kind as its first letter. */
static char journal[16];

static void note(const char *kind)
{
    const size_t length = strlen(journal);
    const bool matters =
        !strcmp(kind, "write") || !strcmp(kind, "fsync") || !strcmp(kind, "rename");
    if (matters && length + 1 < sizeof journal && (length == 0 || journal[length - 1] != *kind))
        journal[length] = *kind;
}

static bool fails(const char *kind, int error)
{
    note(kind);
    if (!doomed_kind || strcmp(kind, doomed_kind) != 0 || spared-- > 0)
        return false;
    doomed_kind = NULL;
    errno = error;
    return true;
}

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker sets the names
#define WRAP(type, name, error, failure, parameters, arguments)                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return fails(#name, error) ? (failure) : __real_##name arguments;                          \
    }

WRAP(void *, calloc, ENOMEM, NULL, (size_t count, size_t size), (count, size))
WRAP(char *, realpath, ENOMEM, NULL, (const char *path, char *resolved), (path, resolved))
WRAP(int, open, EMFILE, -1, (const char *path, int flags, mode_t mode), (path, flags, mode))
WRAP(ssize_t, write, ENOSPC, -1, (int file, const void *bytes, size_t count), (file, bytes, count))
WRAP(ssize_t, pread, EIO, -1, (int file, void *bytes, size_t count, off_t at),
     (file, bytes, count, at))
WRAP(int, link, ENOSPC, -1, (const char *from, const char *to), (from, to))
WRAP(int, rename, EROFS, -1, (const char *from, const char *to), (from, to))

/* Its order matters here, and not its effect, for which thousands of saves would wait. */
int __wrap_fsync(int file);
int __wrap_fsync(int file)
{
    (void)file;
    return fails("fsync", EIO) ? -1 : 0;
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

static void doom(const char *kind, int calls_spared)
{
    doomed_kind = kind;
    spared = calls_spared;
}

static bool was_struck(void)
{
    const bool struck = !doomed_kind;
    doomed_kind = NULL;
    return struck;
}

static int count_entries(const char *folder)
{
    DIR *listing = opendir(folder);
    int count = 0;
    while (listing && readdir(listing))
        count++;
    if (listing)
        closedir(listing);
    return count;
}

static uint64_t iterations_saved(void)
{
    sot_job *reader = NULL;
    sot_result result;
    tap_require(sot_job_load(checkpoint, NULL, &reader));
    tap_require(sot_job_result(reader, &result));
    sot_job_free(reader);
    return result.iterations;
}

static bool names_the_cause(sot_status status)
{
    return status == SOT_ERROR_MEMORY ? error_mentions("memory")
                                      : status != SOT_OK && error_mentions(checkpoint);
}

static void test_saving(const char *kind)
{
    sot_job *job = open_job(named("normal:1"), three_atoms(), options_for(0, checkpoint));
    const int descriptors = count_entries("/proc/self/fd");
    tap_require(sot_job_save(job));
    sot_result result;
    uint64_t steps = 0;
    bool sound = true;
    for (bool struck = true; struck; steps++) {
        const uint64_t before = iterations_saved();
        tap_require(sot_job_step(job, &result));
        doom(kind, (int)steps);
        const sot_status status = sot_job_save(job);
        struck = was_struck();
        sound &= struck ? names_the_cause(status) : status == SOT_OK;
        /* Only the sync of the folder comes after the new checkpoint is in place. */
        const uint64_t after = iterations_saved();
        sound &= after == result.iterations || (struck && after == before);
        sound &= access("job.h5.partial", F_OK) != 0;
    }
    sound &= count_entries("/proc/self/fd") == descriptors;
    sot_job_free(job);
    const outcome resumed = run_and_finish(
        open_job(named("normal:1"), three_atoms(), options_for(result.iterations + 2, checkpoint)));
    const outcome whole = run_and_finish(
        open_job(named("normal:1"), three_atoms(), options_for(result.iterations + 2, NULL)));
    tap_check(sound && steps > 1 && same(resumed, whole),
              "saving: each of %d failures of %s is reported, and loses nothing", (int)steps - 1,
              kind);
    remove_checkpoint(checkpoint);
}

static void test_order_of_syncs(void)
{
    sot_job *job = open_job(named("normal:1"), three_atoms(), options_for(0, checkpoint));
    memset(journal, 0, sizeof journal);
    tap_require(sot_job_save(job));
    tap_check(strcmp(journal, "wfrf") == 0, "a save writes, syncs, renames and syncs again");
    sot_job_free(job);
    remove_checkpoint(checkpoint);
}

static void test_resuming(const char *kind)
{
    const outcome saved =
        run_and_finish(open_job(named("normal:1"), three_atoms(), options_for(3, checkpoint)));
    const int descriptors = count_entries("/proc/self/fd");
    const int files = count_entries(".");
    sot_measure *source = named("normal:1");
    int failures = 0;
    bool sound = true;
    for (bool struck = true; struck; failures += struck) {
        sot_job *job = NULL;
        doom(kind, failures);
        const sot_status status = sot_job_resume(checkpoint, source, NULL, NULL, &job);
        struck = was_struck();
        sound &= struck ? names_the_cause(status) && !job : status == SOT_OK;
        sound &= !job || same(finish(job), saved);
        sound &= count_entries("/proc/self/fd") == descriptors && count_entries(".") == files;
    }
    tap_check(sound && failures > 0,
              "resuming: each of %d failures of %s is reported, and leaks nothing", failures, kind);
    sot_measure_free(source);
    remove_checkpoint(checkpoint);
}

int main(void)
{
    enter_scratch_folder();
    test_order_of_syncs();
    for (const char *const *kind = (const char *const[]){"calloc", "realpath", "open", "write",
                                                         "fsync", "link", "rename", NULL};
         *kind; kind++)
        test_saving(*kind);
    for (const char *const *kind =
             (const char *const[]){"calloc", "realpath", "open", "write", "pread", NULL};
         *kind; kind++)
        test_resuming(*kind);
    leave_scratch_folder();
    return tap_finish();
}
