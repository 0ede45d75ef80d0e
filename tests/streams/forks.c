/* What a child of fork gets of the library's locks. An alarm ends a child that hangs. */
#include "formats/hdf5_lock.h"
#include "lib/core/blas.h"
#include "tests/streams/fixture.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>

static const char checkpoint[] = "job.h5";

static bool holds_in_child(bool (*claim)(void *), void *data)
{
    enum { HANG_SECONDS = 20 };
    fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
        alarm(HANG_SECONDS);
        _exit(!claim(data));
    }
    int status = -1;
    waitpid(child, &status, 0);
    return status == 0;
}

typedef struct section {
    void (*enter)(void), (*leave)(void);
    atomic_bool is_entered, is_done;
} section;

static void *linger(void *data)
{
    section *self = data;
    self->enter();
    self->is_entered = true;
    poll(NULL, 0, 100);
    self->is_done = true;
    self->leave();
    return NULL;
}

static bool finds_it_left(void *data)
{
    section *self = data;
    self->enter();
    self->leave();
    return self->is_done;
}

static void test_fork_waits_for(section *self, const char *name)
{
    pthread_t thread;
    pthread_create(&thread, NULL, linger, self);
    while (!self->is_entered)
        poll(NULL, 0, 1);
    tap_check(holds_in_child(finds_it_left, self), "a fork waits for a thread in %s", name);
    pthread_join(thread, NULL);
}

static void count_notice(void *count, const char *message)
{
    *(int *)count = 10 * *(int *)count + (*message - '0');
}

static void test_notices_wait(void)
{
    int heard = 0;
    sot_hdf5_enter();
    sot_notify(count_notice, &heard, "1");
    sot_notify(count_notice, &heard, "2");
    const int early = heard;
    sot_hdf5_leave();
    tap_check(early == 0 && heard == 12, "the host hears notices in order, and under no lock");
}

static sot_job *open_saved_job(void)
{
    return open_job(named("normal:1"), three_atoms(), options_for(2, checkpoint));
}

static sot_status try_rival(void)
{
    sot_job *rival = NULL;
    const sot_status status = sot_job_resume(checkpoint, NULL, NULL, NULL, &rival);
    sot_job_free(rival);
    return status;
}

static bool cannot_save(void *job)
{
    const bool is_refused = sot_job_save(job) == SOT_ERROR_BUSY;
    sot_job_free(job);
    return is_refused;
}

static void test_parent_keeps_the_checkpoint(void)
{
    sot_job *job = open_saved_job();
    tap_require(sot_job_save(job));
    tap_check(holds_in_child(cannot_save, job), "a child cannot save over its parent's checkpoint");
    tap_check(try_rival() == SOT_ERROR_BUSY, "freeing the job there leaves the parent's lock");
    sot_job_free(job);
    remove_checkpoint(checkpoint);
}

/* The opener dies, as if killed. Its child waits for word, and then runs the job. */
static void test_child_outlives_the_parent(void)
{
    int go[2], back[2];
    char word = 0;
    if (pipe(go) != 0 || pipe(back) != 0)
        tap_require(SOT_ERROR_IO);
    fflush(stdout);
    const pid_t opener = fork();
    if (opener == 0) {
        sot_job *job = open_saved_job();
        tap_require(sot_job_save(job));
        close(go[1]);
        if (fork() == 0 && write(back[1], "", 1) == 1 && read(go[0], &word, 1) == 0) {
            word = (char)(sot_job_run(job, NULL) == SOT_OK && try_rival() == SOT_ERROR_BUSY);
            sot_job_free(job);
            _exit(write(back[1], &word, 1) != 1);
        }
        _exit(0);
    }
    close(back[1]);
    waitpid(opener, NULL, 0);
    tap_check(read(back[0], &word, 1) == 1 && try_rival() == SOT_OK,
              "a child does not keep the lock of a parent that has died");
    close(go[1]);
    tap_check(read(back[0], &word, 1) == 1 && word, "it takes the lock when it saves the job");
    remove_checkpoint(checkpoint);
}

static bool cannot_read(void *stream)
{
    size_t drawn = 0;
    const sot_status status = sot_measure_sample(stream, 0, 0, 1, &(double){0}, &drawn);
    sot_measure_free(stream);
    return status == SOT_ERROR_SAMPLER && strstr(sot_last_error(), "fork");
}

static void test_parent_keeps_a_stream(void)
{
    enum { BEYOND_BUFFERS = 1 << 20 };
    static double points[BEYOND_BUFFERS];
    sot_measure *stream = named("exec:yes 1");
    tap_check(holds_in_child(cannot_read, stream), "a child is refused its parent's stream");
    size_t drawn = 0;
    tap_require(sot_measure_sample(stream, 0, 0, BEYOND_BUFFERS, points, &drawn));
    tap_check(drawn == BEYOND_BUFFERS, "freeing it there leaves the command running");
    sot_measure_free(stream);
}

int main(void)
{
    enter_scratch_folder();
    test_fork_waits_for(&(section){.enter = sot_hdf5_enter, .leave = sot_hdf5_leave}, "HDF5");
    test_fork_waits_for(&(section){.enter = sot_blas_enter, .leave = sot_blas_leave}, "BLAS");
    test_notices_wait();
    test_parent_keeps_the_checkpoint();
    test_child_outlives_the_parent();
    test_parent_keeps_a_stream();
    leave_scratch_folder();
    return tap_finish();
}
