#include "samplers/stream.h"

#include "formats/reader.h"
#include "lib/core/openmp.h"
#include "samplers/child.h"
#include "samplers/fingerprint.h"
#include "samplers/kind.h"
#include "samplers/ring.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    PIPE_BYTES = 1 << 20, /* by default, the most that Linux grants without privileges */
    MOST_NOTICES = 8      /* later ones are dropped; each holds room for a whole message */
};

typedef struct stream {
    sot_reader *reader;
    sot_child child;
    sot_ring ring;
    int cancel_fd;
    pthread_t thread;
    pid_t process; /* a child of fork has no such thread, and may have got the ring locked */
    bool is_started, has_thread;

    /* How the thread ended; valid once it has closed the ring. */
    sot_status outcome;
    char message[SOT_MESSAGE_SIZE];

    /* The host hears notices in its own thread. */
    sot_notice_fn notice;
    void *notice_data;
    char notices[MOST_NOTICES][SOT_MESSAGE_SIZE];
    atomic_size_t notices_kept;
    size_t notices_given;
} stream;

static void keep_notice(void *data, const char *message)
{
    stream *self = data;
    if (self->notices_kept < MOST_NOTICES) {
        snprintf(self->notices[self->notices_kept], SOT_MESSAGE_SIZE, "%s", message);
        self->notices_kept++;
    }
}

static void give_notices(stream *self)
{
    while (self->notices_given < self->notices_kept)
        sot_notify(self->notice, self->notice_data, "%s", self->notices[self->notices_given++]);
}

static sot_status check_child(void *data)
{
    stream *self = data;
    return sot_child_wait(&self->child, self->cancel_fd);
}

static sot_status pump(stream *self)
{
    sot_reader *reader = self->reader;
    if (!self->is_started)
        SOT_TRY(sot_reader_start(reader));
    if (reader->is_weighted)
        return SOT_FAIL(SOT_ERROR_INPUT, "%s: a stream cannot have weights: save it to a file",
                        reader->name);
    if (reader->dim != self->ring.dim)
        return SOT_FAIL(SOT_ERROR_INPUT, "%s: its points have dimension %zu, but %zu is needed",
                        reader->name, reader->dim, self->ring.dim);
    double *place = NULL;
    for (size_t room = 0; (room = sot_ring_claim(&self->ring, &place)) > 0;) {
        size_t count = 0;
        const sot_status status = sot_reader_read_some(reader, room, place, &count);
        sot_ring_publish(&self->ring, count);
        SOT_TRY(status);
        if (count == 0)
            break;
    }
    return reader->row > 0 ? SOT_OK : sot_about(reader->name, sot_refuse_empty());
}

static void *read_ahead(void *data)
{
    stream *self = data;
    self->outcome = pump(self);
    snprintf(self->message, sizeof self->message, "%s", sot_last_error());
    sot_ring_close(&self->ring);
    return NULL;
}

/* Ctrl-C and schedulers signal the writer as well as the job, in any order. An end that comes of
 * that is neither a failure nor the end of the work. */
static bool is_job_signalled(const stream *self, const atomic_int *wake)
{
    /* In milliseconds. Longer waits are surer on a busy machine, and delay every end. */
    enum { AFTER_END = 20, AFTER_DEATH = 500, GLANCE = 5 };
    const int patience = self->outcome == SOT_ERROR_SAMPLER ? AFTER_DEATH : AFTER_END;
    for (int waited = 0; waited < patience && !*wake; waited += GLANCE)
        poll(NULL, 0, GLANCE);
    return *wake;
}

static sot_status draw_from_ring(sot_measure *measure, const sot_draw *draw, double *points,
                                 sot_drawn *drawn)
{
    stream *self = measure->state;
    if (getpid() != self->process)
        return SOT_FAIL(SOT_ERROR_SAMPLER, "a stream cannot be read in a child of fork");
    *drawn = sot_ring_take(&self->ring, draw, points);
    give_notices(self);
    if (drawn->ended && draw->wake && is_job_signalled(self, draw->wake))
        drawn->ended = false;
    if (!drawn->ended || self->outcome == SOT_OK)
        return SOT_OK;
    drawn->ended = false;
    return SOT_FAIL(self->outcome, "%s", self->message);
}

static void release(sot_measure *measure)
{
    stream *self = measure->state;
    if (getpid() != self->process)
        return;
    if (self->has_thread) {
        sot_ring_close(&self->ring);
        eventfd_write(self->cancel_fd, 1);
        pthread_join(self->thread, NULL);
    }
    sot_child_stop(&self->child);
    sot_reader_free(self->reader);
    sot_ring_destroy(&self->ring);
    if (self->cancel_fd >= 0)
        close(self->cancel_fd);
}

static sot_status start_thread(stream *self)
{
    /* The thread inherits the mask, and so leaves every signal to the host's threads. */
    sigset_t all, hosts;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &hosts);
    cpu_set_t own;
    const bool was_pinned = sot_unpin(&own);
    const int code = pthread_create(&self->thread, NULL, read_ahead, self);
    sot_pin_again(was_pinned, &own);
    pthread_sigmask(SIG_SETMASK, &hosts, NULL);
    self->has_thread = code == 0;
    errno = code;
    return code ? SOT_FAIL(SOT_ERROR_MEMORY, "cannot start a thread to read ahead: %m") : SOT_OK;
}

static sot_status open_pipe(stream *self, const char *name, const char *command,
                            const sot_read_options *options, int *fd)
{
    self->cancel_fd = eventfd(0, EFD_CLOEXEC);
    if (self->cancel_fd < 0)
        return SOT_FAIL(SOT_ERROR_IO, "cannot open: %m");
    if (!command && options->ranks > 1)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "several ranks cannot share one pipe: give each its own with exec:");
    if (!command)
        return sot_open_input(name, fd);
    SOT_TRY(sot_child_start(&self->child, command, options->rank, options->ranks));
    *fd = fcntl(self->child.output, F_DUPFD_CLOEXEC, 0);
    return *fd < 0 ? SOT_FAIL(SOT_ERROR_IO, "cannot open: %m") : SOT_OK;
}

static sot_status set_up(sot_measure *measure, const char *name, const char *command,
                         sot_read_options options)
{
    stream *self = measure->state;
    self->process = getpid();
    int fd = -1;
    SOT_TRY(sot_about(sot_input_name(name), open_pipe(self, name, command, &options, &fd)));
    fcntl(fd, F_SETPIPE_SZ, PIPE_BYTES); /* for fewer wake-ups, where it is allowed */
    self->notice = options.notice;
    self->notice_data = options.notice_data;
    options.notice = keep_notice;
    options.notice_data = self;
    SOT_TRY(sot_reader_create(sot_input_name(name), fd, self->cancel_fd, &options, &self->reader));
    self->reader->keeps_unfit = true; /* the job names the sample */
    self->reader->bytes->check_end = command ? check_child : NULL;
    self->reader->bytes->check_end_data = self;

    self->is_started =
        options.dim == 0 || (options.encoding >= SOT_ENCODING_FLOAT32 && options.columns);
    if (self->is_started)
        SOT_TRY(sot_reader_start(self->reader));
    give_notices(self);
    measure->dim = self->is_started ? self->reader->dim : options.dim;
    measure->fingerprint = sot_fingerprint_name("stream", measure->dim);
    measure->resumes_exactly = false;
    SOT_TRY(sot_ring_init(&self->ring, &measure->pool, measure->dim));
    return start_thread(self);
}

sot_status sot_measure_stream(const char *name, const char *command,
                              const sot_read_options *options, sot_measure **measure)
{
    static const sot_measure_kind kind = {.draw = draw_from_ring, .release = release};
    SOT_TRY(sot_measure_create(&kind, 1, sizeof(stream), measure));
    return sot_measure_settle(set_up(*measure, name, command, *options), measure);
}
