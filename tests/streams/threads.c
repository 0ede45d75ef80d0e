/* Independent jobs in separate threads. `make check-threads` runs this under Helgrind. */
#include "tests/streams/fixture.h"

#include <pthread.h>

enum { KINDS = 3, JOBS = 2 * KINDS };

typedef struct task {
    outcome found;
    int number;
    bool kept_its_error;
} task;

static sot_job *open_kind(int kind, sot_options options)
{
    if (kind == 0)
        return open_job(named("normal:1"), three_atoms(), options);
    if (kind == 1)
        return open_job(three_atoms(), three_atoms(), options);
    options.features = 16;
    options.batch = 64;
    return open_job(named("normal:1"), named("uniform:1"), options);
}

/* Starts, saves, resumes and maps. */
static void *work(void *data)
{
    task *mine = data;
    char path[32];
    snprintf(path, sizeof path, "job-%d.h5", mine->number);
    sot_job *job = NULL;
    const bool refused = sot_job_load(path, NULL, &job) == SOT_ERROR_INPUT;
    mine->kept_its_error = refused && error_mentions(path);
    sot_options options = options_for(2, path);
    options.seed = (uint64_t)mine->number;
    run_and_finish(open_kind(mine->number % KINDS, options));
    options.max_iterations = 20;
    mine->found = run_and_finish(open_kind(mine->number % KINDS, options));
    remove_checkpoint(path);
    return NULL;
}

int main(void)
{
    task alone[JOBS], together[JOBS];
    pthread_t threads[JOBS];
    enter_scratch_folder();
    for (int i = 0; i < JOBS; i++) {
        alone[i] = together[i] = (task){.number = i};
        work(&alone[i]);
    }
    for (int i = 0; i < JOBS; i++)
        if (pthread_create(&threads[i], NULL, work, &together[i]) != 0)
            tap_require(SOT_ERROR_MEMORY);
    for (int i = 0; i < JOBS; i++) {
        pthread_join(threads[i], NULL);
        tap_check(same(alone[i].found, together[i].found) && together[i].kept_its_error,
                  "job %d gives among others what it gives alone", i);
    }
    leave_scratch_folder();
    return tap_finish();
}
